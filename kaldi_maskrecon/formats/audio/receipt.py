"""What an output in a folder was made from. It lies in the file's own tags, so the two never disagree."""

from __future__ import annotations

import hashlib
import json
import os
import re
import struct
from typing import Any, NamedTuple

from kaldi_maskrecon.formats.audio.writing import tags
from kaldi_maskrecon.formats.files.recordings import has_our_tag

_COMMENT = re.compile(rb"(?s)ICMT....(\{[^\0]*\})\0")
_HEAD_BYTES = 1 << 14


class Receipt(NamedTuple):
    """Names are kept as digests, since an output may be passed on."""

    source: str
    """The recording's name."""
    folder: str
    """The way from the output folder to the input folder."""
    content: str
    settings: str
    row: dict[str, Any] | None
    """The recording's figures, if a report was asked for."""

    def as_tags(self) -> bytes:
        return tags(json.dumps(self._asdict(), separators=(",", ":")).encode())


class Stored(NamedTuple):
    is_ours: bool
    receipt: Receipt | None = None
    is_whole: bool = False


def digest(*texts: str) -> str:
    return hashlib.sha256(b"\0".join(map(os.fsencode, texts))).hexdigest()[:16]


def stored_at(path: str) -> Stored | None:
    """What has this name, or None if nothing would be lost in writing there."""
    if not os.path.isfile(path):
        return Stored(False) if os.path.lexists(path) else None
    try:
        with open(path, "rb", buffering=0) as file:
            head, size = file.read(_HEAD_BYTES), os.fstat(file.fileno()).st_size
    except OSError:
        return Stored(False)
    if not has_our_tag(head):
        return Stored(False) if size else None
    try:
        receipt = Receipt(**json.loads(found[1])) if (found := _COMMENT.search(head)) else None
    except (ValueError, TypeError):  # Another program has changed the comment.
        receipt = None
    return Stored(True, receipt, struct.unpack_from("<I", head, 4)[0] + 8 == size)
