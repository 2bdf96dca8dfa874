"""Audio comes in blocks, so that a long recording needs no more memory than its float32 samples."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.formats import limits
from kaldi_maskrecon.formats.files.kind import BadEntry, Value

FULL_SCALE = 32768


class Audio(NamedTuple):
    """``samples`` (channels, N) as float32 on the scale of 16-bit integers."""

    samples: Floats
    sample_rate: int


Keep = Callable[[Iterable[Floats], int, int], Value]
"""Makes a recording of blocks of interleaved samples, the number of channels and the sample rate."""


def in_memory(blocks: Iterable[Floats], channels: int, sample_rate: int) -> Audio:
    # A bytearray grows by realloc, so memory follows the data that is there and nothing is copied to join it.
    interleaved = bytearray()
    for block in blocks:
        interleaved += block.data
    length = len(interleaved) // (4 * channels)
    check_audio(length, sample_rate)
    return Audio(
        np.frombuffer(interleaved, np.float32, length * channels).reshape(-1, channels).T, sample_rate
    )


def check_audio(length: int, sample_rate: int) -> None:
    limits.SAMPLE_RATE.check(sample_rate, f"a rate of {sample_rate} Hz")
    if sample_rate <= 0:
        raise BadEntry(f"the header gives a sample rate of {sample_rate} Hz; the file is damaged")
    if length == 0:
        raise BadEntry("the audio has no samples; remove it from the list")


def decode_pcm16(blocks: Iterable[bytes], byte_order: str) -> Iterator[Floats]:
    count, odd = 0, b""
    for block in blocks:
        block = odd + block
        count, odd = count + len(block) // 2, block[len(block) // 2 * 2 :]
        limits.AUDIO_SAMPLES.check(count, "the audio")
        yield np.frombuffer(block, byte_order + "i2", len(block) // 2).astype(np.float32)


def on_kaldis_scale(block: Floats) -> Floats:
    """Scales, in place, samples whose full scale is 1."""
    with np.errstate(all="ignore"):
        block *= FULL_SCALE
    if not np.isfinite(block).all():
        raise BadEntry("the audio holds NaN or infinity; check the program that made it")
    return block


def warn_short(name: str) -> None:
    log.warning(f"{name}: the audio is shorter than its header says, so it may be truncated")
