"""Takes out of a transcript what is a matter of writing and not of hearing."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import cache, lru_cache

from kaldi_maskrecon.recognisers.scoring.numerals import readings

MARKUP = re.compile(r"<.*>|\[.*\]|!SIL")
_UNSPACED = (
    "\u0e00-\u0eff\u0f00-\u109f\u1780-\u17ff\u3005\u3040-\u30ff"
    "\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
)
"""Thai, Lao, Tibetan, Burmese, Khmer, Japanese and Chinese, which put no spaces between words."""
_CHARACTER, _RUN = re.compile(f"([{_UNSPACED}])"), re.compile(f"[{_UNSPACED}]+")
_THOUSANDS = re.compile(r"(?<=[0-9]),(?=[0-9]{3}(?![0-9]))")
_IN_A_NUMERAL = re.compile(r"((?<=[0-9])(?:\.(?=[0-9])|%))")
_RESTYLED_SHARE = 0.01
_LONGEST_WORD = 5  # characters on average, beyond which text has not been split into words


def normalised(words: Sequence[str]) -> list[str]:
    """Without case, punctuation and tokens such as <unk>. An unspaced script is split into characters."""
    return [unit for word in words for unit in _units(word)]


def characters_of(words: Sequence[str]) -> tuple[str, ...]:
    """Tokens such as <unk> stay whole."""
    return tuple(unit for word in words for unit in ([word] if MARKUP.search(word) else word))


def differ_in_style(
    references: Collection[Sequence[str]], hypotheses: Collection[Sequence[str]], characters: bool
) -> bool:
    """Whether counting the words or their ``characters`` as they stand would count ways of writing.

    A decode through a lexicon spells its words as the references do, and so never does.
    """
    if _is_unsplit(references) or _is_unsplit(hypotheses):
        if not characters:
            return True
        references, hypotheses = (
            [_CHARACTER.sub(r" \1 ", " ".join(words)).split() for words in each]
            for each in (references, hypotheses)
        )
    spelt = {word for words in references for word in words}
    known = set(normalised(list(spelt)))
    known |= {unit for word in known for reading in readings(word) for unit in reading}

    @cache
    def is_restyled(word: str) -> bool:
        units = _units(word)
        if word in spelt or MARKUP.fullmatch(word) or (_RUN.fullmatch(word)):
            return False
        return all(unit in known or any(map(known.issuperset, readings(unit))) for unit in units)

    heard = [word for words in hypotheses for word in words]
    return sum(map(is_restyled, heard)) > _RESTYLED_SHARE * len(heard)


def _is_unsplit(transcripts: Iterable[Sequence[str]]) -> bool:
    words = [word for each in transcripts for word in each]
    sizes = [len(word) for word in words if _RUN.search(word)]
    return 2 * len(sizes) > len(words) and sum(sizes) > _LONGEST_WORD * len(sizes)


@lru_cache(maxsize=1 << 16)
def _units(word: str) -> tuple[str, ...]:
    if MARKUP.fullmatch(word):
        return ()
    text = _THOUSANDS.sub("", unicodedata.normalize("NFKC", word).casefold().replace("\u2019", "'"))
    parts = _IN_A_NUMERAL.split(text)
    parts[::2] = (
        "".join(" " if c != "'" and unicodedata.category(c)[0] == "P" else c for c in part)
        for part in parts[::2]
    )
    return tuple(filter(None, (unit.strip("'") for unit in _CHARACTER.sub(r" \1 ", "".join(parts)).split())))
