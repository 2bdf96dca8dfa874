"""Decodes whose hypotheses are numbers, as many recipes' ``local/score.sh`` leaves in ``scoring/*.tra``."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

from kaldi_maskrecon.base import log
from kaldi_maskrecon.evaluation.comparison.totals import read_totals
from kaldi_maskrecon.formats.transcripts import Transcripts, read_transcripts
from kaldi_maskrecon.recognisers.kaldi_logs import named_in_logs
from kaldi_maskrecon.recognisers.nnet3_folder import read_words
from kaldi_maskrecon.recognisers.scoring.errors import Errors, count_errors
from kaldi_maskrecon.recognisers.scoring.normalising import MARKUP

Rewrite = Callable[[Transcripts], Transcripts]


def label_reader(
    decode: Path, totals: Mapping[Path, Path], references: Transcripts, recipes_filter: Rewrite
) -> Callable[[Path], Transcripts] | None:
    """What reads a ``.tra`` as the words that were scored; None if they cannot be had.

    Scripts filter the words in ways of their own. A way is taken only if it gives the counts of every
    ``wer_*`` file, which ``totals`` has for each ``.tra``.
    """
    named = named_in_logs(decode, "scoring/log/*.log", r"""([^\s='"]*words\.txt)""")
    tables = [named] if named else sorted(decode.absolute().parent.glob("graph*/words.txt"))
    count = cache(count_errors)
    ways = (_without("(?!)"), _without("<UNK>|<unk>"), _without(MARKUP.pattern), recipes_filter)
    for vocabulary in map(read_words, tables):
        spelling = {str(label): word for label, word in vocabulary.items()}
        for way in ways:

            def read(path: Path, way: Rewrite = way, spelling: dict[str, str] = spelling) -> Transcripts:
                lines = read_transcripts(path).items()
                return way({key: tuple(spelling.get(each, each) for each in labels) for key, labels in lines})

            def agrees(path: Path, read: Callable[[Path], Transcripts] = read) -> bool:
                known, heard = read_totals(totals[path]), read(path)
                counts = (count(references[key], words) for key, words in heard.items() if key in references)
                return known is None or sum(counts, Errors()) == known.errors

            if all(map(agrees, totals)):
                return read
    cause = "do not give the counts of its wer_* files" if tables else "have no words.txt where its logs say"
    log.warning(
        f"{decode}: has no paired test, since scoring/*.tra {cause}; score it with steps/score_kaldi.sh"
    )
    return None


def _without(pattern: str) -> Rewrite:
    is_dropped = re.compile(pattern).fullmatch
    return lambda heard: {key: tuple(w for w in words if not is_dropped(w)) for key, words in heard.items()}
