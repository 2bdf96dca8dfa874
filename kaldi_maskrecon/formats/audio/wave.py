"""Audio as a table's entry or a file. Every verb reads audio through here."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import IO

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats import limits
from kaldi_maskrecon.formats.audio import espnet, ffmpeg, lossless, riff
from kaldi_maskrecon.formats.audio.samples import IN_MEMORY, Audio, Keep, decode_linear
from kaldi_maskrecon.formats.audio.spool import SPOOLED, Spool, append_sparingly
from kaldi_maskrecon.formats.audio.writing import encode_entry, encode_file, spooled
from kaldi_maskrecon.formats.files.inputs import Name, is_regular_file, scratch_file
from kaldi_maskrecon.formats.files.kind import BadEntry, Kind, Reader, Value, truncated, unexpected
from kaldi_maskrecon.formats.files.recordings import RECORDING
from kaldi_maskrecon.formats.files.script import ObjectReader
from kaldi_maskrecon.formats.tables.matrix import cut_range

_PROBE_BYTES = 1 << 24
_SNDFILE_CODES = (riff.PCM, riff.FLOAT, 2, 6, 7, 0x11, 0x31)  # and ADPCM, A-law, mu-law and GSM
_LOSSLESS = re.compile(rb"(?s)fLaC|NIST|FORM|riff|MATL| paf|fap |.{8}\0\x02\0\0")  # The last is HTK's.


def _read_entry(keep: Keep[Value], stream: Reader, is_listed: bool = False) -> Value:
    magic, name = stream.read(4), "an archive's entry"
    if magic == espnet.FRAMED:
        return _decode_copy(keep, espnet.framed_blocks(stream, keep.copy_limit), name)
    if magic == espnet.FLAC:
        return _decode_copy(keep, espnet.bare_flac_blocks(stream, is_listed), name)
    if magic not in riff.BYTE_ORDERS:
        raise unexpected("WAV audio", magic + stream.peek(1)[:80]) if len(magic) == 4 else truncated()
    header = riff.read_header(stream, magic, is_file=False, keep=keep)
    return _decode_wav(keep, header, riff.entry_blocks(stream, header), name)


def _read_file(keep: Keep[Value], stream: Reader, name: str) -> Value:
    start = stream.read(4)
    if start == espnet.FRAMED:
        return _decode_copy(keep, espnet.framed_blocks(stream, keep.copy_limit), name)
    if not start:
        raise MaskreconError("there is no audio, not even a header; check the file or command")
    start += stream.read(8)
    if start[:4] in riff.BYTE_ORDERS and start[8:] != b"AVI ":
        header = riff.read_header(stream, start, is_file=True, keep=keep)
        return _decode_wav(keep, header, riff.file_blocks(stream, header, name, keep), name)
    if is_regular_file(name):
        return _decode(keep, stream, name)
    return _decode_copy(keep, chain([start], riff.to_end(stream)), name)


def _decode_wav(keep: Keep[Value], header: riff.Header, blocks: Iterable[bytes], name: str) -> Value:
    """Any encoding but plain integers and floats goes to a library, under a header that tells the truth."""
    code, bits, channels, rate = header.encoding
    if channels and bits in riff.LINEAR_BITS.get(code, ()):
        samples = decode_linear(blocks, riff.BYTE_ORDERS[header.magic], bits // 8, code == riff.FLOAT)
        return keep(samples, channels, rate)
    with scratch_file() as file:
        start = file.write(riff.wav_header(header.magic, header.layout, 0))
        for block in blocks:
            limits.AUDIO_BYTES.check(file.tell() + len(block), "the audio")
            append_sparingly(file, block)
        size = file.tell() - start
        file.seek(0)
        file.write(riff.wav_header(header.magic, header.layout, size))
        file.flush()
        decode = lossless.decode if code in _SNDFILE_CODES else ffmpeg.decode
        return decode(keep, file, name)


def _decode_copy(keep: Keep[Value], blocks: Iterable[bytes], name: str) -> Value:
    """Through a temporary file, since the decoders seek."""
    with scratch_file() as file:
        for block in blocks:
            if file.tell() < _PROBE_BYTES <= file.tell() + len(block):
                _check_start(file)
            keep.copy_limit.check(file.tell() + len(block), "the audio")
            append_sparingly(file, block)
        return _decode(keep, file, name)


def _check_start(file: IO[bytes]) -> None:
    """Refuse a file that is still arriving, if no more of it could make it audio."""
    head = os.pread(file.fileno(), 16, 0)
    if not (RECORDING.match(head) or _LOSSLESS.match(head)):
        with ffmpeg.opened(file):
            os.lseek(file.fileno(), 0, os.SEEK_END)


def _decode(keep: Keep[Value], file: IO[bytes], name: str) -> Value:
    head = os.pread(file.fileno(), 1024, 0)
    if head.startswith((b"\0B", b"\x1f\x8b")) or re.match(rb"[^\0- ]+ (\0B|RIFF)", head):
        raise BadEntry(str(unexpected("audio", head)))
    if _LOSSLESS.match(head):
        audio = lossless.decode(keep, file, name)
        # libsndfile stops at the length in the header. FFmpeg reads on, or shows how much is left.
        if len(os.read(file.fileno(), 8)) < 8:
            return audio
        del audio
    return ffmpeg.decode(keep, file, name)


def _cut(audio: Audio, part: str) -> Audio:
    """Rows are samples and columns are channels, as in kaldiio."""
    return Audio(cut_range(audio.samples.T, part).T, audio.sample_rate)


def _cut_spool(audio: Spool, part: str) -> Spool:
    IN_MEMORY.check(audio.length * audio.channels, audio.channels, "audio from which a range is cut")
    cut = _cut(IN_MEMORY(audio, audio.channels, audio.sample_rate), part)
    return Spool([cut.samples.T], len(cut.samples), cut.sample_rate)


def _kind(
    keep: Keep[Value], spool: Callable[[Value], Spool], cut: Callable[[Value, str], Value]
) -> Kind[Value]:
    return Kind(
        read=partial(_read_entry, keep),
        encode=lambda audio, binary: encode_entry(spool(audio), binary),
        read_file=partial(_read_file, keep),
        cut=cut,
        read_listed=partial(_read_entry, keep, is_listed=True),
        encode_file=lambda audio, name: encode_file(spool(audio), name),
    )


def spool_file(stream: Reader, name: str) -> Spool:
    """The recording in an open file or pipe, which remembers what it was warned of."""
    with log.collected() as lines:
        audio = _read_file(SPOOLED, stream, name)
    audio.warnings = [message.removeprefix(f"{name}: ") for level, message in lines if level == "WARNING"]
    return audio


WAVE = _kind(IN_MEMORY, spooled, _cut)
SPOOLED_WAVE = replace(_kind(SPOOLED, lambda audio: audio, _cut_spool), read_file=spool_file)


def read_audio(rxfilename: Name) -> Audio:
    with closing(ObjectReader(WAVE)) as objects:
        return objects.read(os.fspath(rxfilename))
