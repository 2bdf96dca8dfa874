"""Audio as a table entry. 16-bit WAV is read here; soundfile decodes everything else.

The WAV header is always read here, since only it tells where an archive's entry ends, and since
libsndfile takes a placeholder length at its word.
"""

from __future__ import annotations

import os
import re
import struct
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon import log
from kaldi_maskrecon.arrays import Floats
from kaldi_maskrecon.errors import MaskreconError
from kaldi_maskrecon.kaldi.kind import BadEntry, Kind, Pieces, Reader, read_exactly, truncated, unexpected

FULL_SCALE = 32768
MAX_SAMPLE_RATE = 1_000_000

_BYTE_ORDERS = {b"RIFF": "<", b"RIFX": ">"}
_PCM, _EXTENSIBLE = 1, 0xFFFE
_PLACEHOLDERS_FROM = 0x7FFF0000  # SoX, arecord and FFmpeg each write a different length of about 2 or 4 GiB.
_MAX_CHUNK_BYTES = 1 << 26
_BLOCK = 1 << 20


class Audio(NamedTuple):
    """``samples`` (channels, N) as float32 on the scale of 16-bit integers."""

    samples: Floats
    sample_rate: int


def _read_entry(stream: Reader) -> Audio:
    magic = stream.read(4)
    if magic not in _BYTE_ORDERS:
        raise unexpected("WAV audio", magic + stream.peek(1)[:80]) if len(magic) == 4 else truncated()
    return _read_wav(stream, magic, None)


def _read_file(stream: Reader, name: str) -> Audio:
    magic = stream.read(4)
    if magic in _BYTE_ORDERS:
        return _read_wav(stream, magic, name)
    if not magic:
        raise MaskreconError("there is no audio, not even a header; check the file or command")
    data = stream.read()
    audio = _decode([magic, data])
    declared = re.search(rb"\nsample_count -i (\d{1,18})\s", data[:1024]) if magic == b"NIST" else None
    if declared and int(declared[1]) > audio.samples.size:
        _warn_short(name)
    return audio


def _read_wav(stream: Reader, magic: bytes, file_name: str | None) -> Audio:
    """``file_name`` is None inside an archive, where the entry's length must be right."""
    order = _BYTE_ORDERS[magic]
    riff_size, form = struct.unpack(order + "I4s", read_exactly(stream, 8))
    if form != b"WAVE":
        raise _damaged()
    layout, data_size, header_size = _read_chunks(stream, order)
    if riff_size in (0, 0xFFFFFFFF) or data_size == 0 or data_size >= _PLACEHOLDERS_FROM:
        data = _read_up_to(stream, 1 << 62)
        if file_name is None and re.search(rb"(?s) RIF[FX]....WAVE", data):
            raise MaskreconError(
                "a WAV of unknown length hides the entries after it; list the files in an scp"
            )
    else:
        data = _read_up_to(stream, data_size)
        if len(data) < data_size:
            if file_name is None:
                raise truncated()
            _warn_short(file_name)
        elif file_name is None:
            trailer = riff_size - header_size - data_size
            if trailer > _MAX_CHUNK_BYTES:
                raise _damaged()
            read_exactly(stream, max(trailer, 0))
    return _decode_wav(magic, layout, data)


def _read_chunks(stream: Reader, order: str) -> tuple[bytes, int, int]:
    """The "fmt " chunk, the size that the "data" chunk claims, and the part of the RIFF size read so far."""
    layout, consumed = b"", 4
    while True:
        tag, size = struct.unpack(order + "4sI", read_exactly(stream, 8))
        consumed += 8
        if tag == b"data" and len(layout) >= 16:
            return layout, size, consumed
        if tag == b"data" or size > _MAX_CHUNK_BYTES:
            raise _damaged()
        body = read_exactly(stream, size)
        consumed += size
        if size % 2 and stream.peek(1)[:1] == b"\0":  # Not every writer pads a chunk to an even size.
            consumed += len(stream.read(1))
        if tag == b"fmt ":
            layout = body


def _read_up_to(stream: Reader, count: int) -> bytearray:
    """Memory follows the data that is there, whatever the header claims."""
    data = bytearray()
    while len(data) < count and (block := stream.read(min(count - len(data), _BLOCK))):
        data += block
    return data


def _decode_wav(magic: bytes, layout: bytes, data: bytearray) -> Audio:
    order = _BYTE_ORDERS[magic]
    code, channels, rate, byte_rate, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", layout)
    if code == _EXTENSIBLE and len(layout) >= 40:
        (code,) = struct.unpack_from(order + "H", layout, 24)
    if code == _PCM and not (0 < frame_bytes == channels * -(-bits // 8) and byte_rate == rate * frame_bytes):
        raise _damaged()
    if code == _PCM and bits == 16:
        frames = np.frombuffer(data, order + "i2", len(data) // frame_bytes * channels).reshape(-1, channels)
        return _checked(np.ascontiguousarray(frames.T, np.float32), rate)
    if len(data) >= 0xFFFF0000:
        raise BadEntry("the WAV is longer than its header can express; split the recording")
    return _decode([_wav_header(magic, layout, len(data)), memoryview(data)])


def _decode(pieces: Pieces) -> Audio:
    import tempfile

    import soundfile

    blocks = []
    # A real file, because libsndfile seeks, and a signal's exception is lost in its Python callbacks.
    with tempfile.TemporaryFile() as file:
        file.writelines(pieces)
        file.flush()
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        try:
            with soundfile.SoundFile(os.dup(file.fileno())) as sound:
                # soundfile seeks after each read of a seekable file, which fails on FLAC of unknown length.
                sound.seekable = lambda: False
                while len(block := sound.read(_BLOCK // sound.channels, "float32", always_2d=True)):
                    blocks.append(block.T)
                rate, channels, declared = sound.samplerate, sound.channels, sound.frames
                exact = sound.format == "FLAC" and declared < 1 << 36
        except soundfile.SoundFileError as error:
            raise _undecodable(b"".join(piece[:1024] for piece in pieces), error) from None
    samples = np.empty((channels, sum(block.shape[1] for block in blocks)), np.float32)
    if exact and samples.shape[1] < declared:
        raise truncated()
    if blocks:
        np.concatenate(blocks, axis=1, out=samples)
    with np.errstate(all="ignore"):
        samples *= FULL_SCALE
    if not np.isfinite(samples).all():
        raise BadEntry("the audio holds NaN or infinity; check the program that made it")
    return _checked(samples, rate)


def _undecodable(head: bytes, error: Exception) -> MaskreconError:
    if head.startswith(b"NIST") and b"shorten" in head:
        return BadEntry("this SPHERE file is compressed; read it through 'sph2pipe -f wav FILE |'")
    if head.startswith((b"\0B", b"\x1f\x8b")):
        return unexpected("audio", head)
    cause = str(getattr(error, "error_string", error)).rstrip(".")
    return BadEntry(f"cannot decode the audio ({cause}); give WAV, FLAC or SPHERE, or convert it in a pipe")


def _checked(samples: Floats, sample_rate: int) -> Audio:
    if not 0 < sample_rate <= MAX_SAMPLE_RATE:
        raise BadEntry(f"the header gives a sample rate of {sample_rate} Hz; the file is damaged")
    if samples.size == 0:
        raise BadEntry("the audio has no samples; remove it from the list")
    return Audio(samples, sample_rate)


def _damaged() -> MaskreconError:
    return MaskreconError("the WAV header is damaged; make the file again")


def _warn_short(name: str) -> None:
    log.warning(f"{name}: the audio is shorter than its header says, so it may be truncated")


def _wav_header(magic: bytes, layout: bytes, data_size: int) -> bytes:
    size = struct.Struct(_BYTE_ORDERS[magic] + "I").pack
    chunks = b"WAVEfmt " + size(len(layout)) + layout + b"data" + size(data_size)
    return magic + size(len(chunks) + data_size) + chunks


def _encode(audio: Audio, binary: bool) -> Pieces:
    """16-bit WAV, rounded to the nearest value and clipped."""
    if not binary:
        raise MaskreconError("audio has no text form; drop the t flag")
    samples, rate = np.atleast_2d(audio.samples), round(audio.sample_rate)
    if not 0 < 2 * samples.size < _PLACEHOLDERS_FROM or not np.isfinite(samples).all():
        raise MaskreconError("cannot write audio that is empty, over 2 GiB or not finite; check the input")
    rounded = np.rint(samples.T)
    if clipped := np.count_nonzero((rounded < -FULL_SCALE) | (rounded >= FULL_SCALE)):
        log.warning(f"clipped {clipped} of {samples.size} samples to 16 bits; lower the level")
    frames = np.ascontiguousarray(rounded.clip(-FULL_SCALE, FULL_SCALE - 1), "<i2")
    channels = len(samples)
    layout = struct.pack("<HHIIHH", _PCM, channels, rate, 2 * channels * rate, 2 * channels, 16)
    return [_wav_header(b"RIFF", layout, frames.nbytes), frames.data.cast("B")]


WAVE = Kind(_read_entry, _encode, _read_file)
