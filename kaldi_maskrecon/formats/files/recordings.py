"""Knows recordings by their names and their first bytes, so that no output replaces or poses as one."""

from __future__ import annotations

import os
import re

SOFTWARE = "maskrecon"
"""The recordings that this program stores name it in their tags, as the software that wrote them."""
RECORDING = re.compile(
    rb"(?s)RIF[FX]....(WAVE|AVI )|(RF|BW)64....WAVE|riff\x2e\x91|fLaC[\0\x80]|NIST_1A\n|OggS\0|ID3[\2-\4]"
    rb"|FORM....AIF"
    rb"|\.snd\0|caff\0|\0...(ftyp|moov|mdat|wide)|\x1a\x45\xdf\xa3|\x30\x26\xb2\x75|#!AMR|wvpk..\0|FLV\x01|\xff[\xe0-\xfd]"
)
AUDIO_ENDINGS = (
    *(".wav", ".flac", ".sph", ".aif", ".aiff", ".au", ".caf", ".w64", ".mp3", ".ogg", ".oga", ".opus"),
    *(".m4a", ".aac", ".wma", ".amr", ".webm", ".mka", ".mkv", ".mp4", ".mov", ".3gp"),
)
_ARCHIVE_OF_AUDIO = re.compile(rb"(?s)[^\0- ]+ (RIF[FX]....WAVE|fLaC[\0\x80]|AUDIO[\1-\x08])")
_NOT_AUDIO = re.compile(rb"([^\0- ]+ )?(\0B| ?\[)|PK\x03\x04|<DiagGMM>")
_OURS = re.compile(rb"(?si)(ISFT....|software=)" + SOFTWARE.encode())
_HEAD_BYTES = 8192
_LEAST_RAW_BYTES = 1024


def ending(name: str) -> str:
    return os.path.splitext(name)[1].lower()


def has_our_tag(head: bytes) -> bool:
    return bool(_OURS.search(head, 0, _HEAD_BYTES))


def is_foreign_recording(path: str) -> bool:
    """Whether a regular file is a recording, or an archive of them, that this program did not write."""
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    if has_our_tag(head):
        return False
    headerless = ending(path) in (*AUDIO_ENDINGS, ".raw", ".pcm") and len(head) >= _LEAST_RAW_BYTES
    headerless = headerless and not _NOT_AUDIO.match(head)
    return bool(RECORDING.match(head) or _ARCHIVE_OF_AUDIO.match(head) or headerless)
