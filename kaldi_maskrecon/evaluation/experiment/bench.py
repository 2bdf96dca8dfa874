"""One system on one recogniser in one condition: enhance, decode, score, and keep the result."""

from __future__ import annotations

import shutil
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options
from kaldi_maskrecon.evaluation.context import CorpusContext, for_training
from kaldi_maskrecon.evaluation.distances import paper_sums
from kaldi_maskrecon.evaluation.experiment.conditions import Condition, Mixtures
from kaldi_maskrecon.evaluation.experiment.config import RECOGNISERS, Experiment
from kaldi_maskrecon.evaluation.experiment.counts import decode_and_count
from kaldi_maskrecon.evaluation.experiment.levels import at_tuned_level
from kaldi_maskrecon.evaluation.experiment.system_config import System
from kaldi_maskrecon.evaluation.experiment.systems import AudioSystem, FeatureSystem
from kaldi_maskrecon.evaluation.gmm.options import GmmOptions
from kaldi_maskrecon.evaluation.gmm.recogniser import EmbeddedGmm, Treatment
from kaldi_maskrecon.formats.cache import Arrays, cached_arrays, fingerprint
from kaldi_maskrecon.frontend.resample import resampled
from kaldi_maskrecon.recognisers.interface import FrontEnd, Recogniser
from kaldi_maskrecon.recognisers.stored import renew_key

_SCORING = 3
"""Part of every result's name. Raise it when the same texts come to give other counts."""


class Job(NamedTuple):
    recogniser: str
    system: str
    condition: Condition


class Bench:
    """An experiment's data and models in one process. All that is slow to make comes from the cache."""

    def __init__(
        self, experiment: Experiment, out_dir: Path, cache: Path, skip_unfit: Collection[str] = ()
    ) -> None:
        """``skip_unfit`` names the entries that are dropped, with a warning, if they cannot be set up."""
        self.experiment, self.out_dir = experiment, out_dir.absolute()
        design = experiment.design
        corpus = for_training(experiment.task.load(), design.train_utterances, design.band)
        self.context = CorpusContext.of(corpus, experiment.fbank, cache.absolute())
        self.recognisers: dict[str, Recogniser[Any]] = {}
        for name, (kind, options) in experiment.recognisers.items():
            with concerning(f"recogniser {name}"):
                self.recognisers[name] = RECOGNISERS[kind](options, self.context)
                renew_key(self.recognisers[name], self.context.cache)
        self.mixtures = Mixtures(experiment, self.context)
        # Systems that need no training come first, so that their faults show at once.
        names = sorted(
            experiment.systems, key=lambda name: isinstance(experiment.systems[name].prior, Options)
        )
        self.systems: dict[tuple[str, str], FeatureSystem | AudioSystem] = {}
        self._own_recognisers: dict[tuple[str, str], EmbeddedGmm] = {}
        for name in names:
            try:
                self.systems |= {(each, name): self._set_up(each, name) for each in self.recognisers}
            except MaskreconError as error:
                if (experiment.systems[name].family or name) not in skip_unfit:
                    raise
                log.warning(f"Leaving out {error}")
                kept = {key: each for key, each in self.experiment.systems.items() if key != name}
                self.experiment = replace(self.experiment, systems=kept)

    @property
    def jobs(self) -> list[Job]:
        return [
            Job(recogniser, system, condition)
            for recogniser in self.recognisers
            for system in self.experiment.systems
            for condition in self.mixtures.conditions
        ]

    def result_path(self, job: Job) -> Path:
        key = fingerprint(
            self.mixtures.key(job.condition),
            self._recogniser(job).key,
            _SCORING,
            bool(self.experiment.papers),
        )
        return self.out_dir / "results" / self.systems[job.recogniser, job.system].key / f"{key}.npz"

    def result(self, job: Job) -> Arrays:
        """Arrays with a row for each utterance."""
        with concerning(self.title(job.recogniser, job.system)):
            return cached_arrays(self.result_path(job), lambda: self._measure(job))

    def title(self, recogniser: str, system: str) -> str:
        return f"system {system}" + f" on {recogniser}" * (len(self.recognisers) > 1)

    def forget(self, name: str) -> None:
        """Drop a system's results and audio. Decodes stay, since they are named after what was decoded."""
        for recogniser in self.recognisers:
            system = self.systems[recogniser, name]
            audio = [system.folder] if isinstance(system, AudioSystem) else []
            for folder in filter(Path.exists, [self.out_dir / "results" / system.key, *audio]):
                shutil.rmtree(folder)

    def _set_up(self, recogniser: str, name: str) -> FeatureSystem | AudioSystem:
        front_end = self.recognisers[recogniser].front_end
        with concerning(self.title(recogniser, name)):
            system = at_tuned_level(
                self.experiment.systems[name], self.experiment.design.tuned, recogniser, name
            )
            built: FeatureSystem | AudioSystem
            if front_end is None or system.is_rival or system.audio:
                built = AudioSystem(system, self.context)
            else:
                built = FeatureSystem(system, self.context, front_end)
            if system.retrain or system.recogniser:
                self._own_recognisers[recogniser, name] = self._own_recogniser(recogniser, system, built)
            return built

    def _own_recogniser(self, name: str, system: System, built: FeatureSystem | AudioSystem) -> EmbeddedGmm:
        _, options = self.experiment.recognisers[name]
        if not isinstance(options, GmmOptions) or not isinstance(built, FeatureSystem):
            raise MaskreconError("retrain and recogniser are for features on the embedded GMM; remove them")
        treatment = Treatment(built.key, built.of_clean) if system.retrain else None
        return EmbeddedGmm(replace(options, **system.recogniser), self.context, treatment)

    def _recogniser(self, job: Job) -> Recogniser[Any]:
        return self._own_recognisers.get((job.recogniser, job.system), self.recognisers[job.recogniser])

    def _measure(self, job: Job) -> Arrays:
        recogniser, system = self._recogniser(job), self.systems[job.recogniser, job.system]
        front_end, rate = recogniser.front_end or FrontEnd(self.experiment.fbank), self.mixtures.sample_rate
        output = system(self.mixtures, job.condition)
        features = inputs = output.values
        if isinstance(system, AudioSystem):
            features = inputs = [front_end(each, rate) for each in output.values]
            if recogniser.front_end is None:
                inputs = [resampled(each, rate, recogniser.sample_rate) for each in output.values]
        counts = decode_and_count(recogniser, self.mixtures.recordings, inputs, self.context.cache)
        pairs = list(zip(features, self.mixtures.clean_features(job.condition, front_end), strict=True))
        squares = [np.square(ours - clean)[:, front_end.fbank.mel_columns] for ours, clean in pairs]
        frames = np.array([len(each) for each in features])
        result = {
            **counts,
            "squared_error": np.array([each.mean(axis=1).sum(dtype=float) for each in squares]),
            "frames": frames,
            "cpu_seconds": output.seconds * frames / max(1, frames.sum()),
            "warning": np.array(output.warnings),
        }
        if self.experiment.papers:
            result["paper_sums"] = self._paper_sums(job, front_end, pairs, output.noises)
        return result

    def _paper_sums(
        self,
        job: Job,
        front_end: FrontEnd,
        pairs: list[tuple[Floats, Floats]],
        noises: list[Floats | None] | None,
    ) -> Floats:
        """From each utterance's enhanced and clean features, and its estimated noise."""
        law = self.experiment.systems[job.system].recogniser.get("power_law", self.experiment.gmm.power_law)
        true_noises = self.mixtures.noise_features(job.condition, front_end)
        rows = zip(pairs, noises or [None] * len(pairs), true_noises, strict=True)
        return np.array(
            [paper_sums(*speech, ours, true, front_end.fbank, law) for speech, ours, true in rows]
        )
