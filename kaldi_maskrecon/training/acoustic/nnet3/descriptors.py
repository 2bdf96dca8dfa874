"""The descriptors that join an nnet3 network's nodes, such as ``Append(Offset(input, -1), input)``."""

from __future__ import annotations

import re
from typing import NamedTuple

from kaldi_maskrecon.base.errors import MaskreconError

IVECTOR = "ivector"


class Term(NamedTuple):
    node: str
    offset: int = 0
    scale: float = 1.0


Descriptor = list[list[Term]]
"""Sums, which lie side by side."""


def parse_descriptor(text: str) -> Descriptor:
    name, bracket, rest = text.strip().partition("(")
    if not bracket:
        return [[Term(name)]]
    arguments = _arguments(rest[:-1])
    if name == "Append":
        return [part for each in arguments for part in parse_descriptor(each)]
    if name == "Sum":
        left, right = map(parse_descriptor, arguments)
        return [first + second for first, second in zip(left, right, strict=True)]
    if name == "Scale":
        return moved(parse_descriptor(arguments[1]), scale=float(arguments[0]))
    if name == "Offset":
        return moved(parse_descriptor(arguments[0]), offset=int(arguments[1]))
    if name in ("ReplaceIndex", "Round"):  # These choose an i-vector, and here each frame brings its own.
        inner = parse_descriptor(arguments[0])
        if all(term.node == IVECTOR for part in inner for term in part):
            return inner
    raise MaskreconError(f"the descriptor {name} in {text} is not supported; give a TDNN or TDNN-F model")


def moved(descriptor: Descriptor, offset: int = 0, scale: float = 1.0) -> Descriptor:
    return [[Term(node, at + offset, by * scale) for node, at, by in part] for part in descriptor]


def _arguments(text: str) -> list[str]:
    depth, cuts = 0, [-1]
    for mark in re.finditer("[(),]", text):
        depth += {"(": 1, ")": -1, ",": 0}[mark[0]]
        if mark[0] == "," and not depth:
            cuts.append(mark.start())
    return [text[start + 1 : end] for start, end in zip(cuts, [*cuts[1:], len(text)], strict=True)]
