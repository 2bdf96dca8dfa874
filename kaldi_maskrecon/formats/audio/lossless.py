"""Decodes WAV, FLAC, SPHERE and AIFF with libsndfile, which starts and runs faster than FFmpeg."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.formats.audio.samples import Keep, on_kaldis_scale, warn_short
from kaldi_maskrecon.formats.files.kind import BadEntry, Value, truncated

_BLOCK_SAMPLES = 1 << 17
_UNKNOWN_FROM = 1 << 36
"""FLAC counts in 36 bits, and libsndfile gives a larger number where a header has no length."""


def decode(keep: Keep[Value], file: IO[bytes], name: str) -> Value:
    """libsndfile gets a real file, because it seeks, and a signal's exception is lost in its callbacks."""
    with _opened(file) as sound:
        if sound.frames < _UNKNOWN_FROM:
            claimed = sound.frames * sound.channels
            keep.check(claimed, sound.channels, f"a header that claims {claimed} samples")
            declared = re.match(
                rb"(?s)NIST.*?\nsample_count -i (\d{1,18})\s", os.pread(file.fileno(), 1024, 0)
            )
            if declared and int(declared[1]) > claimed:
                warn_short(name)
            return keep(map(on_kaldis_scale, _blocks(sound)), sound.channels, sound.samplerate)
        # A few kilobytes can hold days of silence, so none is kept until the length is known.
        for _ in keep.counted(_blocks(sound), sound.channels):
            pass
    with _opened(file) as sound:
        return keep(map(on_kaldis_scale, _blocks(sound)), sound.channels, sound.samplerate)


@contextmanager
def _opened(file: IO[bytes]) -> Iterator[Any]:
    import soundfile

    os.lseek(file.fileno(), 0, os.SEEK_SET)
    try:
        with soundfile.SoundFile(os.dup(file.fileno())) as sound:
            # soundfile seeks after each read of a seekable file, which fails on FLAC of unknown length.
            sound.seekable = lambda: False
            yield sound
    except soundfile.SoundFileError as error:
        head, cause = os.pread(file.fileno(), 1024, 0), str(getattr(error, "error_string", error)).rstrip(".")
        if head.startswith(b"NIST") and b"shorten" in head:
            raise BadEntry(
                "this SPHERE file is compressed; read it through 'sph2pipe -f wav FILE |'"
            ) from None
        raise BadEntry(f"the audio is truncated or damaged ({cause}); copy it again") from None


def _blocks(sound: Any) -> Iterator[Floats]:
    """No more than the header's length is asked for, since other data may follow."""
    left = sound.frames
    while left > 0 and len(block := sound.read(min(left, _BLOCK_SAMPLES // sound.channels), "float32")):
        left -= len(block)
        yield block
    if sound.format == "FLAC" and left and sound.frames < _UNKNOWN_FROM:
        raise BadEntry(str(truncated()))
