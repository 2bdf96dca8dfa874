"""Reads what Kaldi's scoring leaves in a decode directory, or a file of hypotheses."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.comparison.filters import Filters
from kaldi_maskrecon.evaluation.comparison.labels import label_reader
from kaldi_maskrecon.evaluation.comparison.totals import sclite_summary
from kaldi_maskrecon.formats.timed import first_reading, is_timed, read_ctm
from kaldi_maskrecon.formats.transcripts import Transcripts, read_transcripts
from kaldi_maskrecon.recognisers.kaldi_logs import NUMBER, Weight, by_weight, data_in_logs

Texts = Mapping[str, Sequence[Any]]
"""Each utterance's words; or each recording's lines of an STM, or its words of a CTM."""


@dataclass(frozen=True)
class Decode:
    """A file of hypotheses has one output, under None. A decode that is missing has none."""

    outputs: dict[Weight | None, Path] = field(default_factory=dict)
    references: Texts | None = None
    """None where the outputs hold counts, not hypotheses."""
    read: Callable[[Path], Texts] = read_transcripts
    free_text: Transcripts | None = None
    """The words of a file of hypotheses, which any recogniser may have written in any style."""

    @property
    def weights(self) -> set[Weight]:
        return {weight for weight in self.outputs if weight}

    def output(self, weight: Weight | None) -> Path | None:
        return self.outputs.get(weight, self.outputs.get(None))


def find_decode(path: Path, references: Transcripts | None, filters: Filters) -> Decode:
    """``references``, filtered and split, serve wherever the decode does not hold its own."""
    if not path.exists():
        return Decode()
    if not path.is_dir():
        if references is None:
            raise MaskreconError(f"{path}: hypotheses need references; give --ref=TEXT or --ref=STM")
        heard = filters.filtered(_words_in(path, references), "hyp")
        return Decode({None: path}, references, lambda file: filters.split(heard), heard)
    scoring = path / "scoring_kaldi"
    if (
        filters.characters
        and (ready := _hypotheses(scoring, ".chars.txt"))
        and (scoring / "test_filt.chars.txt").is_file()
    ):
        return Decode(ready, read_transcripts(scoring / "test_filt.chars.txt"))

    def read(file: Path) -> Transcripts:
        return filters.split(read_transcripts(file))

    if (scoring / "test_filt.txt").is_file():
        references = read(scoring / "test_filt.txt")
    if (outputs := _hypotheses(scoring, ".txt")) and references is not None:
        return Decode(outputs, references, read)
    if (numbered := _from_labels(path, filters)) is not None:
        return numbered
    if outputs := by_weight(path, "cer" if filters.characters else "wer"):
        return Decode(outputs)
    summaries = (
        (weight, sclite_summary(each, filters.characters))
        for weight, each in by_weight(path, "score").items()
    )
    return Decode({weight: summary for weight, summary in summaries if summary})


def recordings_of(decode: Path) -> Path | None:
    """The ``utt2uniq`` of the data directory that was decoded, if it has one."""
    data = data_in_logs(decode, "log/decode.*.log")
    return data / "utt2uniq" if data and (data / "utt2uniq").is_file() else None


def _words_in(path: Path, references: Transcripts) -> Transcripts:
    """Lines of text, or a CTM of utterances, which has no line for one without words."""
    if not is_timed(path, "ctm"):
        return read_transcripts(path)
    heard: Transcripts = {}
    for (key, _), words in read_ctm(path, keep_case=True).items():
        if key in heard or key not in references:
            raise MaskreconError(f"{path}: {key} is not one utterance of --ref; give --ref the STM")
        heard[key] = tuple(first_reading(tuple(word.item for word in words)))
    if heard and (silent := references.keys() - heard.keys()):
        log.warning(f"{path}: has no words for {len(silent)} utterances, such as {min(silent)}")
    return heard and dict.fromkeys(references, ()) | heard


def _from_labels(path: Path, filters: Filters) -> Decode | None:
    name, listed = re.compile(rf"(\d+)(?:\.{NUMBER})?\.tra"), path / "scoring" / "test_filt.txt"
    files = ((name.fullmatch(file.name), file) for file in path.glob("scoring/*.tra"))
    labels = {Weight(float(found[1]), float(found[2] or 0)): file for found, file in files if found}
    totals = by_weight(path, "wer")
    if not (totals and listed.is_file() and totals.keys() <= labels.keys()):
        return None
    outputs: dict[Weight | None, Path] = {weight: labels[weight] for weight in totals if weight}
    references, pairs = read_transcripts(listed), {outputs[weight]: totals[weight] for weight in outputs}
    read = label_reader(path, pairs, references, lambda heard: filters.filtered(heard, "hyp"))
    return read and Decode(outputs, filters.split(references), lambda file: filters.split(read(file)))


def _hypotheses(scoring: Path, ending: str) -> dict[Weight | None, Path]:
    name = re.compile(rf"penalty_{NUMBER}/{NUMBER}{re.escape(ending)}")
    files = (
        (name.fullmatch(f"{file.parent.name}/{file.name}"), file) for file in scoring.glob("penalty_*/*")
    )
    return {Weight(float(found[2]), float(found[1])): file for found, file in files if found}
