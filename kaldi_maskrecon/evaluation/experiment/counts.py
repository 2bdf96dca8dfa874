"""Word errors as an experiment keeps them: by utterance, by LM weight if several are tried, and by part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats, Ints
from kaldi_maskrecon.evaluation.corpora.corpus import Recording
from kaldi_maskrecon.evaluation.report.statistics import Row
from kaldi_maskrecon.evaluation.report.stretches import by_stretch
from kaldi_maskrecon.formats.cache import Arrays
from kaldi_maskrecon.formats.files.text import split_words
from kaldi_maskrecon.recognisers.interface import Recogniser, SetRecogniser
from kaldi_maskrecon.recognisers.scoring.errors import as_spoken, count_errors
from kaldi_maskrecon.recognisers.scoring.parts import LONG, PARTS, errors_by_part, part_bounds
from kaldi_maskrecon.recognisers.stored import decode_once


def decode_and_count(
    recogniser: Recogniser[Any],
    recordings: Sequence[Recording],
    inputs: Sequence[Floats],
    store: Path,
) -> Arrays:
    """Gives "errors" (utterances, 4) and, if any is long, "parts" (utterances, PARTS).

    Those of a recogniser with weights have a first axis for these.
    """

    @cache
    def count(words: tuple[str, ...], text: str) -> tuple[tuple[int, ...], Ints]:
        truth, heard = as_spoken(recogniser.respell(words), recogniser.respell(split_words(text)))
        errors = count_errors(truth, heard)
        return astuple(errors), errors_by_part(truth, heard) if len(truth) > LONG else _first(errors.total)

    by_key = {each.key: values for each, values in zip(recordings, inputs, strict=True)}
    if isinstance(recogniser, SetRecogniser):
        outputs = recogniser.decode_set(by_key, {each.key: each.speaker for each in recordings})
    else:
        outputs = [decode_once(recogniser, by_key, store)]
    counts = [[count(tuple(each.words), texts[each.key]) for each in recordings] for texts in outputs]
    errors, parts = (np.array([[each[at] for each in row] for row in counts]) for at in (0, 1))
    arrays = {"errors": errors} | ({"parts": parts} if errors[..., 0].max() > LONG else {})
    return arrays if isinstance(recogniser, SetRecogniser) else {name: arrays[name][0] for name in arrays}


def at_best_weight(result: Arrays, recogniser: Recogniser[Any]) -> tuple[Arrays, Row]:
    """A system's results in all its conditions, at the one weight with the fewest errors; and that weight."""
    if not isinstance(recogniser, SetRecogniser):
        return result, {}
    best = int(result["errors"][..., 1:].sum(axis=(0, 2, 3)).argmin())
    chosen = {name: result[name][:, best] for name in ("errors", "parts") if name in result}
    return {**result, **chosen}, {"lm_weight": str(recogniser.weights[best])}


def by_source(result: Arrays, chosen: Bools, sources: Sequence[int]) -> Row:
    """A source counts once, summed over its copies and chosen mixtures. A long one is cut into stretches."""
    words, errors = result["errors"][0, :, 0], result["errors"][..., 1:].sum(axis=-1, keepdims=True)
    sums, lengths = np.zeros((2, max(sources) + 1, PARTS), int), np.zeros(max(sources) + 1, int)
    if "parts" in result:
        errors = result["parts"]
        np.maximum.at(lengths, sources, words)
    spread = np.array([np.diff(part_bounds(each)) if each > LONG else _first(each) for each in words])
    np.add.at(sums[0, :, : errors.shape[-1]], sources, (errors * chosen[..., None]).sum(axis=0))
    np.add.at(sums[1], sources, spread * chosen.sum(axis=0)[:, None])
    return by_stretch(sums[0], sums[1], lengths.tolist())


def _first(count: int) -> Ints:
    """A short utterance's count lies in its first part."""
    parts = np.zeros(PARTS, int)
    parts[0] = count
    return parts
