"""Finds the recordings in a folder that holds other things too, quickly and without decoding them."""

from __future__ import annotations

import mimetypes
import os
from dataclasses import dataclass, field
from pathlib import PurePath

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio import ffmpeg
from kaldi_maskrecon.formats.files.recordings import AUDIO_ENDINGS, RECORDING, ending

_VIDEO_ENDINGS = (".mp4", ".mov", ".mkv", ".webm", ".3gp", ".m4v", ".avi", ".wmv", ".mpg", ".mpeg", ".flv")
_TYPES = mimetypes.MimeTypes().types_map[True]  # Python's own, which are the same on every system


@dataclass
class Tree:
    """Paths are relative to the root."""

    root: str
    recordings: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    """Files without sound."""
    folders: dict[str, str] = field(default_factory=dict)
    """Each that was searched, with its real path."""
    unreadable: dict[str, str] = field(default_factory=dict)
    """Folders, with the cause."""


def recordings_under(root: str) -> list[str]:
    """At any depth and in order, with the root before each. A folder that two links lead to counts once."""
    tree = search(root)
    for folder, cause in tree.unreadable.items():
        raise MaskreconError(f"cannot read {os.path.join(root, folder)}: {cause}; check its permissions")
    if not tree.recordings:
        raise MaskreconError(f"{root}: has no recordings; give a folder of audio files")
    if others := tree.others:
        log.info(f"{root}: no audio was found in {len(others)} files, such as {min(others)}")
    firsts = set({real: folder for folder, real in sorted(tree.folders.items(), reverse=True)}.values())
    names = sorted(map(os.path.split, tree.recordings), key=lambda pair: (PurePath(pair[0]).parts, pair[1]))
    return [os.path.join(root, folder, name) for folder, name in names if folder in firsts]


def search(root: str, left_out: str = os.sep) -> Tree:
    """Links are followed, but not back up. Hidden names and the folder ``left_out`` are passed over."""
    tree, left_out = Tree(root), os.path.realpath(left_out)
    holds_root = PurePath(os.path.realpath(root)).is_relative_to(left_out)
    waiting: list[tuple[str, tuple[PurePath, ...]]] = [("", ())]
    while waiting:
        folder, above = waiting.pop()
        real = PurePath(os.path.realpath(os.path.join(root, folder)))
        if any(each.is_relative_to(real) for each in above) or (
            real.is_relative_to(left_out) and not holds_root
        ):
            continue
        try:
            names = sorted(os.listdir(os.path.join(root, folder)))
        except OSError as error:
            tree.unreadable[folder] = str(error.strerror)
            continue
        tree.folders[folder] = str(real)
        for name in (os.path.join(folder, name) for name in names if not name.startswith(".")):
            if os.path.isdir(path := os.path.join(root, name)):
                waiting.append((name, (*above, real)))
            else:
                (tree.recordings if _is_recording(path) else tree.others).append(name)
    tree.recordings.sort()
    return tree


def _is_recording(path: str) -> bool:
    """What is named as one counts even if it cannot be read, so that the attempt says why."""
    kind = ending(path)
    is_named = kind in AUDIO_ENDINGS or kind in _VIDEO_ENDINGS
    if not os.path.isfile(path):
        return is_named and not os.path.exists(path)
    if is_named and kind not in _VIDEO_ENDINGS:
        return True
    family = _TYPES.get(kind, "").partition("/")[0]
    if family == "image":  # FFmpeg would decode each picture.
        return False
    try:
        with open(path, "rb", buffering=0) as file:
            # FFmpeg would guess at documents, and takes some binary data for MP3.
            is_likely = is_named or RECORDING.match(file.read(16))
            if not (is_likely or family in ("", "audio", "video")):
                return False
            return ffmpeg.format_with_sound(file) not in ("", "" if is_likely else "mp3")
    except (OSError, MaskreconError):
        return is_named
