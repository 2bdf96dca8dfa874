"""Error counts for every system in every condition, and what is missing from them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.comparison.decodes import Decode, Texts
from kaldi_maskrecon.evaluation.comparison.naming import Source
from kaldi_maskrecon.evaluation.comparison.scorers import Scored
from kaldi_maskrecon.evaluation.comparison.totals import Totals, read_totals
from kaldi_maskrecon.recognisers.kaldi_logs import Weight
from kaldi_maskrecon.recognisers.scoring.errors import Errors

_Gathered = dict[str, dict[str, Sequence[Any]]]
"""``Texts`` by condition."""


@dataclass(frozen=True)
class Cell:
    """One system in one condition. Its counts mean nothing unless ``status`` is "complete"."""

    status: str
    detail: str = ""
    errors: Errors = field(default_factory=Errors)
    utterances: Mapping[str, Scored] | None = None
    """None if only totals are known."""

    @property
    def complete(self) -> bool:
        return self.status == "complete"


class Grid:
    """A condition's utterances are all those that any system has a reference for, or that utt2cond lists."""

    def __init__(
        self,
        sources: Sequence[Source],
        decodes: Sequence[Decode],
        utt2cond: Mapping[str, str] | None,
        score: Callable[[Any, Any], Scored],
    ) -> None:
        """``score`` takes an utterance's reference and hypothesis."""
        self.systems = list(dict.fromkeys(source.system for source in sources))
        self._utt2cond = utt2cond
        self._decodes = list(zip(sources, decodes, strict=True))
        self._references: _Gathered = {}
        self._listed: dict[str, set[str]] = {}
        self._sizes: dict[tuple[str, str], int] = {}
        """The most words or utterances that any decode has in each condition."""
        self._totals = cache(read_totals)
        self._count = cache(score)
        self._rows: dict[tuple[str, Weight | None], dict[str, Cell]] = {}
        self._warned: set[Source] = set()
        self.lost = [source for source, decode in self._decodes if not decode.outputs]
        """Decodes that are absent or were never scored."""
        if len(self.lost) == len(sources):
            raise MaskreconError(
                f"{sources[0].path}: no hypotheses, wer_* files, scoring_kaldi/ or sclite's score_*/*.sys "
                "there, nor in any other decode; check the paths, or run local/score.sh (for CER, "
                "steps/scoring/score_kaldi_cer.sh)"
            )
        self._gather_conditions()
        self.conditions = list(self._references)

    @property
    def weights(self) -> list[set[Weight]]:
        """Those of each decode that has any."""
        return [decode.weights for _, decode in self._decodes if decode.weights]

    def has_weights(self, system: str) -> bool:
        return any(decode.weights for source, decode in self._decodes if source.system == system)

    def row(self, system: str, weight: Weight | None) -> dict[str, Cell]:
        if (system, weight) not in self._rows:
            self._rows[system, weight] = self._score(system, weight)
        return self._rows[system, weight]

    def _condition(self, source: Source, key: str) -> str:
        if self._utt2cond is None:
            return source.condition
        if key not in self._utt2cond:
            raise MaskreconError(f"{source.path}: {key} is not in --utt2cond; add it there")
        return self._utt2cond[key]

    def _gather_conditions(self) -> None:
        for source, decode in self._decodes:
            if self._utt2cond is None:
                self._references.setdefault(source.condition, {})
            for key, words in (decode.references or {}).items():
                known = self._references.setdefault(self._condition(source, key), {})
                if known.setdefault(key, words) != words:
                    raise MaskreconError(
                        f"{source.path}: the reference of {key} differs from another decode's; score them "
                        "alike, or name their conditions as SYSTEM:CONDITION=PATH"
                    )
            if decode.references is None and decode.outputs:
                if self._utt2cond is not None:
                    raise MaskreconError(
                        f"{source.path}: has totals only, which --utt2cond cannot split; score it with "
                        "steps/score_kaldi.sh"
                    )
                for totals in filter(None, map(self._totals, decode.outputs.values())):
                    self._note_size(source.condition, *totals.size)
        for key, condition in (self._utt2cond or {}).items():
            self._references.setdefault(condition, {})
            self._listed.setdefault(condition, set()).add(key)
        for condition, known in self._references.items():
            self._note_size(condition, "words", sum(map(len, known.values())))

    def _note_size(self, condition: str, unit: str, count: int) -> None:
        self._sizes[condition, unit] = max(self._sizes.get((condition, unit), 0), count)

    def _score(self, system: str, weight: Weight | None) -> dict[str, Cell]:
        heard: _Gathered = {}
        totals: dict[str, Cell] = {}
        for source, decode in self._decodes:
            output = decode.output(weight) if source.system == system else None
            if output is None:
                continue
            if source.condition in totals or (decode.references is None and source.condition in heard):
                raise _twice(source, source.condition)
            if decode.references is None:
                totals[source.condition] = self._total(source.condition, self._totals(output))
            else:
                self._sort_hypotheses(source, decode.read(output), decode.references, heard)
        return {name: totals.get(name) or self._cell(name, heard.get(name, {})) for name in self._references}

    def _sort_hypotheses(
        self, source: Source, hypotheses: Texts, references: Texts, heard: _Gathered
    ) -> None:
        strays = hypotheses.keys() - references.keys()
        if strays and source not in self._warned:
            self._warned.add(source)
            log.warning(f"{source.path}: {len(strays)} hypotheses have no reference, such as {min(strays)}")
        for key in filter(references.__contains__, hypotheses):
            known = heard.setdefault(self._condition(source, key), {})
            if key in known:
                raise _twice(source, key)
            known[key] = hypotheses[key]

    def _total(self, condition: str, totals: Totals | None) -> Cell:
        if totals is None:
            return Cell("missing", "its scorer left no result")
        if totals.marked_partial:
            return Cell("partial", "compute-wer marks it [PARTIAL]")
        (unit, count), most = totals.size, self._sizes[condition, totals.size[0]]
        if count < most:
            return Cell("partial", f"{count} of {most} {unit} were scored")
        if not totals.errors.words:
            return Cell("missing", "no reference words")
        scored = {key: Scored(each) for key, each in (totals.utterances or {}).items()}
        return Cell("complete", totals.note, totals.errors, scored or None)

    def _cell(self, condition: str, hypotheses: Texts) -> Cell:
        references = self._references[condition]
        if not hypotheses:
            return Cell("missing", "no hypotheses")
        expected = self._listed.get(condition, references.keys())
        if absent := expected - hypotheses.keys():
            detail = f"{len(absent)} of {len(expected)} utterances have no hypothesis, such as {min(absent)}"
            return Cell("partial", detail)
        counts = {key: self._count(words, hypotheses[key]) for key, words in references.items()}
        errors = sum((each.errors for each in counts.values()), Errors())
        cell = self._total(condition, Totals(errors, ("words", sum(map(len, references.values())))))
        return replace(cell, utterances=counts)


def _twice(source: Source, what: str) -> MaskreconError:
    return MaskreconError(
        f"{source.path}: system {source.system} already has a result for {what}; name each decode as "
        "SYSTEM:CONDITION=PATH, or give --pattern"
    )
