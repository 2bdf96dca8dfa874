"""The native model file: an .npz of the parameter arrays and a JSON header, without pickles."""

from __future__ import annotations

import io
import json
import math
import re
import zipfile
from itertools import accumulate
from typing import IO, Any

import numpy as np

from kaldi_maskrecon.base.errors import MaskreconError

FORMAT = "kaldi-maskrecon"
VERSION = 1
MAX_BYTES = 1 << 30
"""Of the file, and of its arrays together."""
MAX_ARRAYS = 1000
MAX_HEADER_CHARACTERS = 1 << 16
MAX_NESTING = 16
_FREE_BYTES, _MAX_RATIO = 1 << 28, 200  # Beyond this size, arrays may be that many times the file's.
_ENTRY = b"PK\x01\x02"
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"?', re.DOTALL)
_LAYOUT = re.compile(rb"{'descr': '(\S+)', 'fortran_order': (True|False), 'shape': \(([\d, ]*)\), }\s*")
MAGIC = b"PK\x03\x04"
FOREIGN = "not a maskrecon model or a Kaldi DiagGmm; make one with train-prior"


def pack(header: dict[str, Any], arrays: dict[str, Any]) -> bytes:
    """The same content always gives the same bytes."""
    text, buffer = json.dumps({"format": FORMAT, "version": VERSION, **header}), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in {"header": text, **arrays}.items():
            entry = zipfile.ZipInfo(name + ".npy")
            entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(data: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays. Nothing is expanded before its size has passed the limits."""
    # zipfile makes an object of every entry. The slack is for the mark turning up among the data.
    if data.count(_ENTRY) > MAX_ARRAYS + 50:
        raise _beyond(f"{MAX_ARRAYS} arrays")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
            if "header" not in entries:
                raise MaskreconError(FOREIGN)
            _check_sizes(entries, len(data))
            header = _parse_header(_load_array(archive, entries.pop("header")))
            return header, {name: _load_array(archive, entry) for name, entry in entries.items()}
    except MaskreconError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy each have their own kinds
        raise MaskreconError(f"the model file is truncated or damaged ({error}); copy it again") from None


def _beyond(limit: str) -> MaskreconError:
    return MaskreconError(f"the model is beyond the limit of {limit}; copy it again, or train a smaller one")


def _check_sizes(entries: dict[str, zipfile.ZipInfo], file_size: int) -> None:
    if len(entries) > MAX_ARRAYS:
        raise _beyond(f"{MAX_ARRAYS} arrays")
    if entries["header"].file_size > 4 * MAX_HEADER_CHARACTERS + 128:
        raise _beyond(f"{MAX_HEADER_CHARACTERS} characters in its header")
    limit = min(max(_FREE_BYTES, _MAX_RATIO * file_size), MAX_BYTES)
    if sum(entry.file_size for entry in entries.values()) > limit:
        raise _beyond(f"{limit} bytes of arrays in a file of its size")


def _parse_header(array: Any) -> dict[str, Any]:
    if array.dtype.kind != "U":
        raise MaskreconError(FOREIGN)
    # NumPy's own conversion lets through numbers that are no characters.
    text = array.astype(array.dtype.newbyteorder("<")).tobytes().decode("utf-32-le").rstrip("\0")
    steps = ((mark in "[{") - (mark in "]}") for mark in _JSON_STRING.sub("", text))
    if max(accumulate(steps), default=0) > MAX_NESTING:
        raise _beyond(f"{MAX_NESTING} levels of nesting in its header")
    try:
        header = json.loads(text)
    except ValueError:
        header = None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise MaskreconError(FOREIGN)
    return header


def _load_array(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Any:
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise MaskreconError(FOREIGN)  # zipfile expands the other kinds without bound.
    with archive.open(entry) as member:
        if np.lib.format.read_magic(member) != (1, 0):
            raise MaskreconError(FOREIGN)
        shape, fortran_order, dtype = _read_layout(member)
        if dtype.hasobject:
            raise MaskreconError(f"the file holds a pickle, which is never loaded: {FOREIGN}")
        if dtype.kind not in "fiubU" or not dtype.itemsize:
            raise ValueError(f"an array of {dtype.name}")
        if math.prod(shape) * dtype.itemsize != entry.file_size - member.tell():
            raise ValueError("an array does not hold the data that it claims")
        values = bytearray()  # It grows only by what is really there.
        while piece := member.read(1 << 20):
            values += piece
    return np.frombuffer(values, dtype).reshape(shape, order="F" if fortran_order else "C")


def _read_layout(member: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """NumPy's own reader calls Python's parser, which in 3.11 fails at random if another thread is in it."""
    found = _LAYOUT.fullmatch(member.read(int.from_bytes(member.read(2), "little")))
    if not found:
        raise ValueError("an array's header is not that of plain numbers or text")
    shape = tuple(map(int, found[3].replace(b",", b" ").split()))
    return shape, found[2] == b"True", np.dtype(found[1].decode())
