"""Finds a corpus on disk, or downloads it and checks its sums."""

from __future__ import annotations

import csv
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.sources import SOURCES, Archive, Clip, File, Source, VoicesText
from kaldi_maskrecon.evaluation.corpora.voices import RECORDINGS, sentence_of
from kaldi_maskrecon.formats.cache import file_sum

VARIABLE = "MASKRECON_CORPORA"
_TIMEOUT_SECONDS = 60
_CHUNK = 1 << 20
_CLIP_RATE, _CLIP_PEAK = 16000, 0.9


def find_corpus(name: str) -> Path:
    """The folder ``$MASKRECON_CORPORA/name``; without that variable, a download in the user's cache."""
    if os.environ.get(VARIABLE):
        folder = Path(os.environ[VARIABLE]).expanduser().absolute() / name
        if not folder.is_dir():
            other_fix = f", or unset {VARIABLE} to download it" if name in SOURCES else ""
            raise MaskreconError(f"{folder}: no such folder; put the corpus there{other_fix}")
        return folder
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache.absolute() / "kaldi-maskrecon" / "corpora" / name
    if not folder.is_dir():
        if name not in SOURCES:
            raise MaskreconError(f"{name} has no pinned download; put it in {folder} or under ${VARIABLE}")
        log.info(f"Downloading {name} into {folder} ({SOURCES[name].credit})")
        download(SOURCES[name], folder)
    return folder


def download(source: Source, folder: Path) -> None:
    """Create ``folder`` whole and checked, or not at all."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=f".{folder.name}-", dir=folder.parent) as scratch:
        staged, fetched = Path(scratch, "corpus"), Path(scratch, "fetched")
        staged.mkdir()
        for part in source.parts:
            _fetch(part.url, fetched)
            if isinstance(part, Archive):
                found = listing_sum(staged, _unpack(part, fetched, staged))
            else:
                found = file_sum(fetched)
            if found != part.sha256:
                raise MaskreconError(
                    f"{part.url}: its SHA-256 sum is {found}, not {part.sha256}; try again or set {VARIABLE}"
                )
            if isinstance(part, File):
                fetched.rename(staged / part.name)
            elif isinstance(part, Clip):
                _convert(part, fetched, staged / part.name)
            elif isinstance(part, VoicesText):
                _transcribe(fetched, staged / part.name)
        try:
            staged.rename(folder)
        except OSError:
            if not folder.is_dir():  # Otherwise another process finished first.
                raise


def listing_sum(folder: Path, names: Iterable[str]) -> str:
    listing = "".join(f"{file_sum(folder / name)}  {name}\n" for name in sorted(names))
    return hashlib.sha256(listing.encode(errors="surrogateescape")).hexdigest()


def _fetch(url: str, path: Path) -> None:
    from http.client import HTTPException
    from urllib.request import urlopen

    with path.open("wb") as stream:
        try:
            with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
                for chunk in log.progress(iter(lambda: response.read(_CHUNK), b""), unit="MB"):
                    stream.write(chunk)
        except (OSError, HTTPException) as error:
            raise MaskreconError(f"{url}: download failed ({error}); try again or set {VARIABLE}") from None


def _convert(clip: Clip, source: Path, target: Path) -> None:
    import numpy as np
    import soundfile

    from kaldi_maskrecon.formats.audio.wave import read_audio
    from kaldi_maskrecon.frontend.resample import resampled

    channels, rate = read_audio(source)
    samples = resampled(channels[:, : clip.seconds * rate].mean(axis=0), rate, _CLIP_RATE)
    soundfile.write(target, _CLIP_PEAK * samples / np.abs(samples).max(), _CLIP_RATE, "PCM_16")


def _transcribe(table: Path, target: Path) -> None:
    """The table lacks some microphones, so a recording gets the words of any other of its sentence."""
    with table.open(encoding="utf-8", newline="") as stream:
        words = {sentence_of(row["fileName"]): row["trnscrpt"] for row in csv.DictReader(stream)}
    lines = [f"{key} {words[sentence_of(key)].strip()}\n" for key in RECORDINGS]
    target.write_text("".join(lines), encoding="utf-8")


def _unpack(archive: Archive, path: Path, folder: Path) -> list[str]:
    import tarfile
    import zlib

    names = []
    try:
        with tarfile.open(path, "r:gz") as members:
            for member in members:
                name = member.name.partition("/")[2]
                if member.isfile() and _is_wanted(name, archive.patterns):
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    with (folder / name).open("wb") as stream:
                        shutil.copyfileobj(members.extractfile(member), stream)  # type: ignore[arg-type]
                    names.append(name)
    except (tarfile.TarError, zlib.error, EOFError) as error:
        raise MaskreconError(
            f"{archive.url}: broken archive ({error}); try again or set {VARIABLE}"
        ) from None
    return names


def _is_wanted(name: str, patterns: Sequence[str]) -> bool:
    stays_inside = not name.startswith("/") and ".." not in PurePosixPath(name).parts
    return stays_inside and any(fnmatchcase(name, pattern) for pattern in patterns)
