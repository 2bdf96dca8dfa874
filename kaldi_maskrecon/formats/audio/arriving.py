"""Audio that is used while its writer is still at work: a WAV stream, or headerless samples."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio import riff
from kaldi_maskrecon.formats.audio.samples import check_audio, decode_linear
from kaldi_maskrecon.formats.audio.spool import SPOOLED
from kaldi_maskrecon.formats.files.kind import Reader, reader_of

_START_BYTES = 12
_HEADER = re.compile(rb"(?s)RIF[FX]....WAVE|fLaC[\0\x80]|NIST_1A\n|OggS\0|\0...ftyp|ID3[\2-\4]\0")


class Arriving(NamedTuple):
    blocks: Iterator[Floats]
    """(n, channels), each as soon as it has come."""
    channels: int
    sample_rate: int
    length: int | None
    """What the header says, if anything."""


def arriving_raw(stream: Reader, sample_rate: int) -> Arriving:
    """One channel of 16-bit little-endian integers."""
    if _HEADER.match(start := stream.read(_START_BYTES)):
        raise MaskreconError("this audio has a header; remove --raw-rate")
    samples = decode_linear(chain([start], riff.to_end(stream)), "<", 2, is_float=False)
    return Arriving(_in_frames(samples, 1, sample_rate), 1, sample_rate, None)


def arriving_wav(stream: Reader, name: str) -> Arriving | Reader:
    """What is not WAV of plain integers or floats comes back as a stream, from its start."""
    start = stream.read(_START_BYTES)
    if start[:4] not in riff.BYTE_ORDERS or start[8:] != b"WAVE":
        return reader_of(chain([start], riff.to_end(stream)))
    header = riff.read_header(stream, start, is_file=True, keep=SPOOLED)
    (code, bits, channels, rate), data = header.encoding, riff.file_blocks(stream, header, name, SPOOLED)
    if not channels or bits not in riff.LINEAR_BITS.get(code, ()):
        return reader_of(chain([riff.wav_header(header.magic, header.layout, 0)], data))
    samples = decode_linear(data, riff.BYTE_ORDERS[header.magic], bits // 8, code == riff.FLOAT)
    length = None if header.size is None else header.size // (channels * bits // 8)
    return Arriving(_in_frames(samples, channels, rate), channels, rate, length)


def _in_frames(interleaved: Iterable[Floats], channels: int, sample_rate: int) -> Iterator[Floats]:
    rest, length = np.empty(0, np.float32), 0
    for block in interleaved:
        held = np.concatenate([rest, block])
        count = len(held) // channels
        rest, length = held[count * channels :], length + count
        if count:
            yield held[: count * channels].reshape(count, channels)
    check_audio(length, sample_rate)
