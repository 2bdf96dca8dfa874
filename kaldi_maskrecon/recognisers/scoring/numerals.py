"""The ways in which an English numeral or abbreviation is spoken."""

from __future__ import annotations

import re

_UNITS = (
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen"
)
_SMALL = f"{_UNITS} seventeen eighteen nineteen".split()
_TENS = ["", "", "twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"]
_SCALES = ((10**9, "billion"), (10**6, "million"), (1000, "thousand"), (100, "hundred"))
_ORDINALS = {"one": "first", "two": "second", "three": "third", "five": "fifth", "eight": "eighth"}
_ORDINALS |= {"nine": "ninth", "twelve": "twelfth"}
_SIGNS = {"$": "dollar", "£": "pound", "€": "euro"}
_SHORT = {"mr": ["mister"], "mrs": ["missus"], "dr": ["doctor"], "st": ["saint", "street"], "ok": ["okay"]}
_NUMERAL = re.compile(r"([$£€]?)([0-9]{1,24})(?:\.([0-9]{1,24}))?(%|st|nd|rd|th|'?s)?")


def readings(token: str) -> list[tuple[str, ...]]:
    """Those of a token in lower case; none if it is an ordinary word."""
    if not (found := _NUMERAL.fullmatch(token)):
        return [(word,) for word in _SHORT.get(token, ())]
    sign, whole, fraction, suffix = found.groups()
    texts = _whole(whole)
    if sign:
        cents = _whole(fraction) if fraction else [""]
        names = [f" {_SIGNS[sign]}{plural} " for plural in ("s", "")]
        parts = ["{}", "and {} cents", "{} cents"] if fraction else ["{}"]
        texts = [text + name + part.format(cents[0]) for text in texts for name in names for part in parts]
    elif fraction:
        texts = [f"{text} point {rest}" for text in texts for rest in _whole(fraction)]
    if suffix == "%":
        texts = [f"{text} {name}" for text in texts for name in ("percent", "per cent")]
    elif suffix in ("s", "'s"):
        texts = [re.sub("y$", "ie", text) + "s" for text in texts]
    elif suffix:
        texts = [re.sub(r"\w+$", lambda last: _ordinal(last[0]), text) for text in texts]
    return [tuple(text.split()) for text in dict.fromkeys(texts)]


def _whole(digits: str) -> list[str]:
    """As a number, digit by digit, and in pairs as years are."""
    pairs = [digits[max(end - 2, 0) : end] for end in range(2 - len(digits) % 2, len(digits) + 1, 2)]
    texts = [_number(int(digits), glue) for glue in (" ", " and ") if len(digits) <= 12]
    texts += [re.sub("^one (?=hundred|thousand|million)", "a ", text) for text in texts]
    for zero in ("zero", "oh"):
        texts.append(" ".join(_SMALL[int(digit)] if digit != "0" else zero for digit in digits))
        texts.append(" ".join(_pair(pair, zero) for pair in pairs))
    if len(digits) == 4:
        rest = (
            [f"{glue}{_number(int(digits[2:]), ' ')}" for glue in (" ", " and ")] if int(digits[2:]) else [""]
        )
        texts += [f"{_number(int(digits[:2]), ' ')} hundred{each}" for each in rest]
    return texts + ["o'clock"] * (digits == "00")


def _pair(pair: str, zero: str) -> str:
    if pair[0] != "0":
        return _number(int(pair), " ")
    return " ".join(_SMALL[int(digit)] if digit != "0" else zero for digit in pair)


def _number(value: int, glue: str) -> str:
    """``glue`` comes before the last two digits."""
    if value < 20:
        return _SMALL[value]
    if value < 100:
        return _TENS[value // 10] + f" {_SMALL[value % 10]}" * (value % 10 > 0)
    scale, name = next(each for each in _SCALES if value >= each[0])
    high, low = divmod(value, scale)
    return f"{_number(high, glue)} {name}" + (
        (glue if low < 100 else " ") + _number(low, glue) if low else ""
    )


def _ordinal(word: str) -> str:
    return _ORDINALS.get(word, re.sub("y$", "ie", word) + "th")
