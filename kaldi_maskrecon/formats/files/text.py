"""Text as users save it. Every reader of text decodes it here.

Kaldi treats text as bytes, so bytes that are not UTF-8 pass through keys and paths unchanged.
"""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.formats import limits
from kaldi_maskrecon.formats.files.inputs import Name, open_input
from kaldi_maskrecon.formats.files.kind import (
    Kind,
    Pieces,
    Reader,
    check_new_key,
    known_format,
    no_utterances,
    read_before,
    reader_of,
    unexpected,
)
from kaldi_maskrecon.formats.files.protected import protect
from kaldi_maskrecon.formats.files.specifiers import is_specifier, parse_rspecifier

SPACE = " \t\r\n\v\f"

_LINE_END = re.compile(rb"[\r\n\0]")
_SPACES = re.compile(f"[{SPACE}]+")
_TOKEN = re.compile(r"[^\0- \x7f\ud800-\udc7f\udd00-\udfff]+")  # The surrogates between stand for bytes.
_WIDE_ENCODINGS = (
    (re.compile(rb"\xff\xfe\0\0|\0\0\xfe\xff"), "utf-32"),
    (re.compile(rb"\xff\xfe|\xfe\xff"), "utf-16"),
)


def decode(data: bytes) -> str:
    """A key or a line, less the byte-order mark, which ``cat`` also leaves in the middle of files."""
    return data.decode("utf-8", "surrogateescape").lstrip("\ufeff")


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def as_path(text: str) -> str:
    """A path or command from a file, in the form that gives the system the same bytes under any locale."""
    return text if text.isascii() else os.fsdecode(encode(text))


def as_utf8(stream: Reader) -> Reader:
    """The stream past any byte-order mark, or its text as UTF-8 if that is a mark of UTF-16 or UTF-32."""
    head = stream.peek(6)
    if head.startswith(codecs.BOM_UTF8):
        stream.read(len(codecs.BOM_UTF8))
    for signature, encoding in _WIDE_ENCODINGS:
        if signature.match(head):
            return reader_of(_transcoded(stream, encoding))
    return stream


def _transcoded(stream: Reader, encoding: str) -> Iterator[bytes]:
    try:
        yield from map(str.encode, codecs.iterdecode(iter(stream.read1, b""), encoding))
    except UnicodeError:
        raise MaskreconError(f"the text is damaged {encoding.upper()}; save it as UTF-8") from None


def split_words(line: str, limit: int = 0) -> list[str]:
    """Split at ASCII white space only, as Kaldi does; at most ``limit`` times, if that is not 0."""
    line = line.strip(SPACE)
    return _SPACES.split(line, maxsplit=limit) if line else []


def check_token(token: str, role: str) -> str:
    if not _TOKEN.fullmatch(token):
        raise MaskreconError(f"{token!r} cannot be a {role}: it must be one word with no control characters")
    return token


def check_key_length(key: str) -> None:
    if 4 * len(key) > limits.KEY_BYTES.most:
        limits.KEY_BYTES.check(len(encode(key)), "the key")


def read_lines(rxfilename: Name, whole: limits.Limit | None = None) -> Iterator[tuple[int, str]]:
    """Each line with its number, without its line end, as it arrives. ``whole`` limits the file's bytes."""
    name = os.fspath(rxfilename)
    with open_input(name) as opened, concerning(name):
        number = size = 0
        stream, longest = as_utf8(opened), (whole or limits.LINE_BYTES).most
        while data := stream.readline(longest + 1):
            if b"\0" in data:
                raise _not_text(data, number + 1)
            if whole is not None:
                size += len(data)
                whole.check(size, "the file")
            if len(data) > longest:
                limits.LINE_BYTES.check(len(data), f"line {number + 1}")
            for line in data.splitlines():
                number += 1
                yield number, decode(line)


def _not_text(data: bytes, number: int) -> MaskreconError:
    found = (number == 1 and known_format(data)) or "binary data"
    fix = "read an archive with ark:" if b" \0B" in data else "check the file, or save it as UTF-8"
    return MaskreconError(f"line {number} is {found}, not text; {fix}")


def read_token_map(specifier: Name) -> dict[str, str]:
    """A table of one word a key, such as ``utt2spk``, given as ``ark:FILE`` or as a bare file name."""
    name = os.fspath(specifier)
    if is_specifier(name):
        table = parse_rspecifier(name)
        if table.archive is None:
            raise MaskreconError(f"{name}: a table of words is an archive; write ark:{table.script}")
        name = table.archive or "-"
    protect(name)
    tokens: dict[str, str] = {}
    for number, line in read_lines(name):
        words = split_words(line)
        if len(words) not in (0, 2):
            raise MaskreconError(
                f"{name}: line {number} has {len(words) - 1} words after the key {words[0]}; "
                "write 'KEY WORD', as in utt2spk"
            )
        if words:
            with concerning(f"{name}: line {number}"):
                check_key_length(words[0])
                check_new_key(words[0], tokens)
            tokens[words[0]] = words[1]
    if not tokens:
        raise no_utterances(name)
    return tokens


def _read_tokens(stream: Reader) -> list[str]:
    line = read_before(stream, _LINE_END, limits.LINE_BYTES.most)
    limits.LINE_BYTES.check(len(line), "the text")
    if stream.peek(1)[:1] == b"\0":
        raise unexpected("a line of text", line + stream.peek(1))
    return split_words(decode(line))


def _encode_tokens(tokens: list[str], binary: bool) -> Pieces:
    return [encode(" ".join(check_token(token, "word") for token in tokens) + "\n")]


TOKENS = Kind(_read_tokens, _encode_tokens)
"""The words of a line, as in ``text`` and ``utt2spk``."""
