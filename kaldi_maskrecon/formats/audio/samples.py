"""Audio comes in blocks, so that a long recording needs no more memory than its float32 samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats import limits
from kaldi_maskrecon.formats.files.kind import BadEntry, Value

FULL_SCALE = 32768


class Audio(NamedTuple):
    """``samples`` (channels, N) as float32 on the scale of 16-bit integers."""

    samples: Floats
    sample_rate: int


@dataclass(frozen=True)
class Keep(Generic[Value]):
    """What becomes of decoded audio, and how much of it there may be."""

    make: Callable[[Iterable[Floats], int, int], Value]
    """Makes a recording of blocks of interleaved samples, the number of channels and the sample rate."""
    in_memory: bool

    def __call__(self, blocks: Iterable[Floats], channels: int, sample_rate: int) -> Value:
        return self.make(self.counted(blocks, channels), channels, sample_rate)

    @property
    def copy_limit(self) -> limits.Limit:
        """That of a temporary copy of audio that is not yet decoded."""
        return limits.AUDIO_BYTES if self.in_memory else limits.SPOOLED_BYTES

    def check(self, samples: int, channels: int, subject: str) -> None:
        """``samples`` are those of all channels."""
        if self.in_memory:
            limits.AUDIO_SAMPLES.check(samples, subject)
        else:
            limits.SPOOLED_SAMPLES.check(samples // max(channels, 1), subject)
            limits.SPOOLED_BYTES.check(4 * samples, subject)

    def counted(self, blocks: Iterable[Floats], channels: int) -> Iterator[Floats]:
        count = 0
        for block in blocks:
            count += block.size
            self.check(count, channels, "the audio")
            yield block


def _joined(blocks: Iterable[Floats], channels: int, sample_rate: int) -> Audio:
    # A bytearray grows by realloc, so memory follows the data that is there and nothing is copied to join it.
    interleaved = bytearray()
    for block in blocks:
        interleaved += block.data
    length = len(interleaved) // (4 * channels)
    check_audio(length, sample_rate)
    return Audio(
        np.frombuffer(interleaved, np.float32, length * channels).reshape(-1, channels).T, sample_rate
    )


IN_MEMORY = Keep(_joined, in_memory=True)


def check_audio(length: int, sample_rate: int) -> None:
    limits.SAMPLE_RATE.check(sample_rate, f"a rate of {sample_rate} Hz")
    if sample_rate <= 0:
        raise BadEntry(f"the header gives a sample rate of {sample_rate} Hz; the file is damaged")
    if length == 0:
        raise BadEntry("the audio has no samples; remove it from the list")


def channel_slice(channel: int, channels: int) -> slice:
    """What ``--channel`` takes of so many channels."""
    if channel >= channels:
        raise MaskreconError(f"there is no channel {channel}; --channel may be 0 to {channels - 1}")
    return slice(None) if channel < 0 else slice(channel, channel + 1)


def decode_linear(blocks: Iterable[bytes], byte_order: str, width: int, is_float: bool) -> Iterator[Floats]:
    """A WAV's integers or floats of ``width`` bytes, in blocks that may end inside a sample."""
    rest = b""
    for block in blocks:
        block = rest + block
        count = len(block) // width
        rest = block[count * width :]
        if is_float:
            with np.errstate(over="ignore", invalid="ignore"):
                samples = np.frombuffer(block, f"{byte_order}f{width}", count).astype(np.float32)
            yield on_kaldis_scale(samples)
        else:
            yield _integers(block, byte_order, width, count)


def _integers(block: bytes, byte_order: str, width: int, count: int) -> Floats:
    if width == 1:
        return (np.frombuffer(block, np.uint8).astype(np.float32) - 128) * 256
    if width == 2:
        return np.frombuffer(block, byte_order + "i2", count).astype(np.float32)
    # Each sample is read as the top of four bytes, and what that takes from its neighbour is cleared.
    padded = b"\0" * (4 - width) + block if byte_order == "<" else block + b"\0"
    wide = np.ndarray(count, byte_order + "i4", padded, strides=width) & (-1 << 8 * (4 - width))
    samples: Floats = wide.astype(np.float32) / 65536
    return samples


def on_kaldis_scale(block: Floats) -> Floats:
    """Scales, in place, samples whose full scale is 1."""
    with np.errstate(all="ignore"):
        block *= FULL_SCALE
    if not np.isfinite(block).all():
        raise BadEntry("the audio holds NaN or infinity; check the program that made it")
    return block


def warn_short(name: str) -> None:
    log.warning(f"{name}: the audio is shorter than its header says, so it may be truncated")
