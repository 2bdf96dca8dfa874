"""Decodes the lossy formats and the containers with FFmpeg."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from typing import IO, Any

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.formats.audio.samples import Keep, on_kaldis_scale
from kaldi_maskrecon.formats.files.kind import BadEntry, Value

_INDEX_BYTES, _INDEX_BYTES_A_PACKET = 4096, 32  # what tags and an index may take after the last packet


def decode(keep: Keep[Value], file: IO[bytes], name: str) -> Value:
    """The main audio stream, at the rate and in the channels that it starts with, as ``ffmpeg`` gives it."""
    with opened(file) as container:
        frames = _frames(container, os.fstat(file.fileno()).st_size, name)
        if (first := next(frames, None)) is None:
            raise BadEntry("the audio has no samples; remove it from the list")
        return keep(_blocks(chain([first], frames), first), len(first.layout.channels), first.rate)


def format_with_sound(file: IO[bytes]) -> str:
    """FFmpeg's name for the format, or "" if the file has no audio stream."""
    with opened(file) as container:
        return str(container.format.name) if container.streams.audio else ""


@contextmanager
def opened(file: IO[bytes]) -> Iterator[Any]:
    """FFmpeg gets the descriptor and no other protocol, so a playlist cannot make it open files or URLs."""
    import av

    os.lseek(file.fileno(), 0, os.SEEK_SET)
    only_this = {"fd": str(file.fileno()), "protocol_whitelist": "fd"}
    try:
        with av.open("fd:", container_options=only_this, metadata_errors="replace") as container:
            yield container
    except av.FFmpegError as error:
        raise BadEntry(
            f"cannot decode the audio ({error.strerror}); if the file is whole, convert it in a pipe to WAV"
        ) from None


def _frames(container: Any, file_bytes: int, name: str) -> Iterator[Any]:
    import av

    if (stream := container.streams.best("audio")) is None:
        raise BadEntry("the file has no sound; remove it from the list")
    damaged = reached = packets = 0
    for packet in container.demux():
        reached, packets = max(reached, packet.pos or 0) + packet.size, packets + 1
        try:
            yield from packet.decode() if packet.stream.index == stream.index else ()
        except av.InvalidDataError:  # FFmpeg goes on too. It may be only the tag of a second file.
            damaged += 1
    if file_bytes - reached > max(_INDEX_BYTES + _INDEX_BYTES_A_PACKET * packets, reached // 4):
        raise BadEntry(
            f"FFmpeg stops at byte {reached} of {file_bytes}, so the file is damaged or is several joined; "
            "give each part, or take the first with 'ffmpeg -i FILE -f wav - |'"
        )
    if damaged:
        log.warning(f"{name}: passed over {damaged} of {packets} packets, which are damaged or hold no audio")


def _blocks(frames: Iterator[Any], first: Any) -> Iterator[Floats]:
    import av

    for _, run in groupby(frames, lambda frame: (frame.format.name, frame.layout.name, frame.rate)):
        converter = av.AudioResampler("flt", first.layout, first.rate)
        for frame in chain.from_iterable(map(converter.resample, chain(run, [None]))):
            yield on_kaldis_scale(np.array(frame.to_ndarray()[0], np.float32))
