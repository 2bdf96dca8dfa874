"""Files named after everything that they depend on, so that none is ever stale or half written."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import os
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.version import __version__
from kaldi_maskrecon.formats.files.publishing import locked
from kaldi_maskrecon.formats.files.streams import open_output

Arrays = Mapping[str, Any]


def fingerprint(*parts: object) -> str:
    """A short name for JSON values, dataclasses and arrays, under this version of the package."""

    def plain(value: Any) -> object:
        if isinstance(value, np.ndarray):
            return hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
        return dataclasses.asdict(value)

    text = json.dumps([__version__, *parts], sort_keys=True, default=plain)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def file_sum(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while chunk := stream.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()


def folder_sums(folder: Path, *patterns: str) -> list[str]:
    return named_file_sums(sorted(path for pattern in patterns for path in folder.glob(pattern)))


def named_file_sums(names: Iterable[str | Path]) -> list[str]:
    """The sums of those of ``names`` that are files."""
    return [file_sum(Path(name)) for name in names if os.path.isfile(name)]


def ensure(path: Path, create: Callable[[Path], None]) -> Path:
    """Have ``create`` write ``path``, atomically, unless it exists. Other processes wait for the first."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with locked(path):
            if not path.exists():
                create(path)
    return path


def cached_arrays(path: Path, compute: Callable[[], Arrays]) -> Arrays:
    def create(path: Path) -> None:
        arrays = compute()
        with open_output(str(path)) as stream:
            np.savez(stream, **arrays)

    return read_arrays(ensure(path, create))


def read_arrays(path: Path) -> Arrays:
    try:
        with path.open("rb") as stream, np.load(stream) as archive:
            return dict(archive)
    except (zipfile.BadZipFile, ValueError, EOFError):
        raise MaskreconError(f"{path}: this cache file is damaged; delete it and run again") from None


def cached_matrices(path: Path, compute: Callable[[], Sequence[Floats]]) -> list[Floats]:
    return split_matrices(cached_arrays(path, lambda: join_matrices(compute())))


def join_matrices(matrices: Sequence[Floats]) -> Arrays:
    return {"rows": np.concatenate(matrices), "ends": np.cumsum([len(each) for each in matrices])}


def split_matrices(arrays: Arrays) -> list[Floats]:
    arrays["rows"].flags.writeable = False
    return np.split(arrays["rows"], arrays["ends"][:-1])
