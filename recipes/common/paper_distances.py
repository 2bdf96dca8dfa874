"""How far a paper's systems lie from the true speech and noise of a test set.

The recipes store only cepstra, so the systems run again here. As in González and others (2017), the true
noise is the noisy recording less the clean one.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.evaluation.distances import paper_sums
from kaldi_maskrecon.evaluation.papers.paper import BASELINE, Paper
from kaldi_maskrecon.formats.files.text import read_token_map
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions, MfccOptions
from kaldi_maskrecon.frontend.utterances import WaveLookup, WaveOptions
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.methods.interface import Utterance
from kaldi_maskrecon.methods.presets import with_preset
from kaldi_maskrecon.models.prior import read_prior
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.plan import Given, resolve


def sums_by_condition(
    paper: Paper, systems: Sequence[str], priors: Path, data: str, job: int, jobs: int
) -> dict[tuple[str, str], Floats]:
    """By system and condition, for one job's share of the conditions. The front end is the baseline's."""
    front_end = paper.front_end(BASELINE)
    fbank, power_law = FbankOptions.from_settings(front_end), MfccOptions.from_settings(front_end).power_law
    enhancers = {system: _enhancer(paper, system, priors, fbank) for system in systems}
    conditions, cleans = (read_token_map(f"{data}/{name}") for name in ("utt2cond", "utt2clean"))
    share = sorted(set(conditions.values()))[job::jobs] if systems else []
    sums: dict[tuple[str, str], Floats] = {}
    with WaveLookup(f"scp:{data}/wav.scp", WaveOptions(), fbank.sample_frequency) as waves:
        for key in (key for key, condition in conditions.items() if condition in share):
            samples, speech = waves[key], waves[cleans[key]]
            if len(samples) != len(speech):
                raise MaskreconError(f"{key} and {cleans[key]} differ in length; copy the corpus again")
            noisy, clean, noise = (compute_fbank(each, fbank) for each in (samples, speech, samples - speech))
            for system, enhancer in enhancers.items():
                with concerning(f"{system}, {key}"):
                    result = enhancer(Utterance(noisy, samples, clean), from_audio=True)
                found = paper_sums(result.features, clean, result.noise, noise, fbank, power_law)
                sums[system, conditions[key]] = found + sums.get((system, conditions[key]), 0)
    return sums


def _enhancer(paper: Paper, system: str, priors: Path, fbank: FbankOptions) -> Enhancer:
    settings = paper.settings(system)
    kind = methods.prior_type(with_preset(settings))
    prior = read_prior(str(priors / f"{kind}.npz")) if kind else None
    return Enhancer(resolve(settings, Given(prior, fbank, has_audio=True)))
