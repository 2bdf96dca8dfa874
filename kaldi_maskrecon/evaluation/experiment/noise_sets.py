"""An experiment's noises, in sets that each have their own band."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.evaluation.experiment import sections
from kaldi_maskrecon.evaluation.experiment.noises import named_noises
from kaldi_maskrecon.evaluation.mixing import SnrOptions

CLEAN = "clean"
ALL_NOISES = "all"
UNNAMED = ""


@dataclass(frozen=True)
class NoiseSet:
    noises: Mapping[str, str]
    """Each one's entry, by its name in the reports."""
    band: str


def parse_sets(given: Mapping[str, Any], noise_corpus: str, band: str, is_noisy: bool) -> dict[str, NoiseSet]:
    """A plain list of ``noises`` is one set without a name. In the set A, the noise cafe is named A_cafe."""
    if "sets" not in given:
        return {UNNAMED: NoiseSet(_noises(given.get("noises"), noise_corpus) if is_noisy else {}, band)}
    if "noises" in given:
        raise MaskreconError("noises and sets both name the noises; keep one")
    sets = {}
    for title, entry in sections.named(given["sets"], "sets").items():
        with concerning(f"set {title}"):
            if title in (CLEAN, ALL_NOISES) or not title.isalnum():
                raise MaskreconError(f"name it by letters or digits, but not {CLEAN} or {ALL_NOISES}")
            own = sections.settings(entry, ["noises", "band"])
            noises = _noises(own.get("noises"), noise_corpus) if is_noisy else {}
            named = {f"{title}_{name}": each for name, each in noises.items()}
            sets[title] = NoiseSet(named, SnrOptions(band=own.get("band", band)).band)
    return sets


def _noises(listed: object, noise_corpus: str) -> dict[str, str]:
    with concerning("noises"):
        noises = named_noises([str(each) for each in sections.items(listed)], noise_corpus)
        for taken in {ALL_NOISES, CLEAN}.intersection(noises):
            raise MaskreconError(f"{taken!r} is a name that the reports use; rename that file")
    return noises
