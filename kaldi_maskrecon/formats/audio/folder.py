"""The recordings under a folder."""

from __future__ import annotations

import os

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio.wave import read_audio
from kaldi_maskrecon.formats.files.recordings import AUDIO_ENDINGS, ending


def recordings_under(folder: str) -> list[str]:
    """At any depth, in order. Hidden files and those that are not audio are left out."""
    found: list[str] = []
    seen = set()
    for parent, folders, names in os.walk(folder, onerror=_fail, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        found += filter(_is_audio, (os.path.join(parent, name) for name in sorted(names) if name[0] != "."))
    if not found:
        raise MaskreconError(f"{folder}: has no recordings; give a folder of audio files")
    return found


def _is_audio(path: str) -> bool:
    """A file that is named as audio counts even if it is damaged, so that reading it says so."""
    if ending(path) in AUDIO_ENDINGS:
        return True
    try:
        return os.path.isfile(path) and read_audio(path).samples.size > 0
    except MaskreconError:
        log.info(f"Passing over {path}, which is not audio")
        return False


def _fail(error: OSError) -> None:
    raise error
