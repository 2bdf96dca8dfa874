"""Writes audio in 16 bits, which is all that Kaldi reads: as WAV, or as FLAC where a file's name says so."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from itertools import chain

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio import lossless
from kaldi_maskrecon.formats.audio.level import headroom_gain
from kaldi_maskrecon.formats.audio.riff import NO_LENGTH, PCM, PLACEHOLDERS_FROM, to_end, wav_header
from kaldi_maskrecon.formats.audio.samples import Audio, Keep
from kaldi_maskrecon.formats.audio.spool import Spool
from kaldi_maskrecon.formats.files.inputs import scratch_file
from kaldi_maskrecon.formats.files.kind import Pieces
from kaldi_maskrecon.formats.files.recordings import AUDIO_ENDINGS, SOFTWARE, ending

_OTHER_ENDINGS = (
    *AUDIO_ENDINGS,
    ".raw",
    ".nist",
    ".htk",
    ".rf64",
    ".ark",
    ".scp",
    ".npy",
    ".npz",
    ".gz",
    ".flc",
)
_UNWRITABLE = "cannot write audio that is empty or not finite; check the input"
_WAV_BYTES = (1 << 32) - (1 << 16)
_ENTRY_BYTES = PLACEHOLDERS_FROM - 1  # A longer entry would be read as one of unknown length.
_FLAC_CHANNELS = 8
_LENGTH = Keep(lambda blocks, *_: sum(map(len, blocks)), in_memory=False)


def spooled(audio: Audio) -> Spool:
    samples = np.atleast_2d(audio.samples)
    if not samples.size or not np.isfinite(samples).all():
        raise MaskreconError(_UNWRITABLE)
    return Spool([samples.T], len(samples), round(audio.sample_rate))


def encode_entry(audio: Spool, binary: bool) -> Pieces:
    if not binary:
        raise MaskreconError("audio has no text form; drop the t flag")
    check_size("", audio.channels, audio.length)
    return encode_wav(audio)


def encode_wav(audio: Spool, chunks: bytes = b"") -> Pieces:
    check_size("-", audio.channels, audio.length)
    return chain([pcm_header(audio.channels, audio.sample_rate, audio.length, chunks)], encode_raw(audio))


def encode_raw(audio: Spool) -> Pieces:
    return (block.data.cast("B") for block in _in_16_bits(audio))


def pcm_header(channels: int, rate: int, length: int | None, chunks: bytes = b"") -> bytes:
    """A length that is unknown, or too great, gets the placeholder that FFmpeg writes to a pipe."""
    width = 2 * channels
    layout = struct.pack("<HHIIHH", PCM, channels, rate, width * rate, width, 16)
    return wav_header(
        b"RIFF", layout, NO_LENGTH if length is None else min(width * length, NO_LENGTH), chunks
    )


def tags(comment: bytes = b"") -> bytes:
    """The chunk of a WAV file that names this program."""
    body = b"INFO"
    for name, text in ((b"ISFT", SOFTWARE.encode()), (b"ICMT", comment)):
        padded = text + b"\0" * (2 - len(text) % 2)
        body += name + struct.pack("<I", len(padded)) + padded if text else b""
    return b"LIST" + struct.pack("<I", len(body)) + body


def encode_file(audio: Spool, name: str) -> Pieces:
    """With the tag by which a later run knows that it may replace the file."""
    check_name(name)
    check_size(name, audio.channels, audio.length)
    return _encode_flac(audio) if ending(name) == ".flac" else encode_wav(audio, tags())


def check_name(name: str) -> None:
    """Refuses the ending of another format. One that means nothing, as from ``mktemp``, gets WAV."""
    if ending(name) not in ("", ".wav", ".flac") and not name.startswith("|") and _is_a_format(ending(name)):
        raise MaskreconError(f"{name}: only WAV and FLAC files are written; end the name in .wav or .flac")


def check_size(name: str, channels: int, length: int) -> None:
    """Refuses what does not fit the file or pipe of this name, or with no name an archive's entry."""
    size = 2 * channels * length
    if ending(name) == ".flac" and not name.startswith("|"):
        if channels > _FLAC_CHANNELS:
            fix = "write WAV" if size <= _WAV_BYTES else "give fewer channels at a time"
            raise MaskreconError(f"FLAC holds {_FLAC_CHANNELS} channels, not {channels}; {fix}")
    elif size > (most := _WAV_BYTES if name else _ENTRY_BYTES):
        holder = "WAV" if name else "an archive's entry"
        fix = "write a file whose name ends in .flac" if channels <= _FLAC_CHANNELS else "give fewer channels"
        raise MaskreconError(
            f"the output would take {size / 1e9:.2f} GB, and {holder} holds {most / 1e9:.2f}; {fix}, "
            "or split the recording"
        )


def _is_a_format(ending: str) -> bool:
    import mimetypes

    import av

    known = (av.ContainerFormat(name).extensions for name in av.formats_available)
    others = (*_OTHER_ENDINGS, *mimetypes.MimeTypes().types_map[True])
    return ending in others or any(ending[1:] in each for each in known)


def _encode_flac(audio: Spool) -> Iterator[bytes]:
    """Through a file, since the encoder goes back to complete the header."""
    import soundfile

    with scratch_file() as file:
        layout = (audio.sample_rate, audio.channels, "PCM_16")
        try:
            sound = soundfile.SoundFile(os.dup(file.fileno()), "w", *layout, format="FLAC")
        except soundfile.SoundFileError as error:
            raise MaskreconError(f"cannot encode this audio as FLAC ({error}); write WAV") from None
        try:
            with sound:
                sound.software = SOFTWARE
                for block in _in_16_bits(audio):
                    sound.write(block)
            # libsndfile does not report a write that fails as the file is closed.
            is_whole = lossless.decode(_LENGTH, file, "") == audio.length
        except (soundfile.SoundFileError, MaskreconError, AssertionError):
            is_whole = False
        if not is_whole:
            raise MaskreconError(
                "cannot write all of the temporary FLAC file; set TMPDIR to a place with room"
            )
        file.seek(0)
        yield from to_end(file)


def _in_16_bits(audio: Spool) -> Iterator[Ints]:
    if (gain := headroom_gain(audio)) < 1:
        log.info(
            f"{audio.name or 'The audio'} is turned down by {-20 * np.log10(gain):.2f} dB, so as not to clip"
        )
    return (np.rint(block if gain == 1 else block * gain).astype("<i2") for block in audio)
