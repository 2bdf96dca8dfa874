"""A system at work on a condition: one of our methods on features or on audio, or a rival."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import kaldi_maskrecon
from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.evaluation.context import CorpusContext
from kaldi_maskrecon.evaluation.experiment import probes
from kaldi_maskrecon.evaluation.experiment.conditions import Condition, Mixtures, Take, cut_up
from kaldi_maskrecon.evaluation.experiment.system_config import SHIPPED, System
from kaldi_maskrecon.evaluation.rivals import Rival, RivalOptions
from kaldi_maskrecon.formats.cache import (
    Arrays,
    cached_arrays,
    ensure,
    fingerprint,
    folder_sums,
    join_matrices,
    named_file_sums,
    split_matrices,
)
from kaldi_maskrecon.methods.interface import Enhanced, Utterance
from kaldi_maskrecon.methods.table import MethodOptions
from kaldi_maskrecon.models import shipped, training
from kaldi_maskrecon.models.prior import Prior, read_prior
from kaldi_maskrecon.pipeline.audio_plan import resolve_audio
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.features import heard
from kaldi_maskrecon.pipeline.plan import EnhancerOptions, Given, Plan, resolve
from kaldi_maskrecon.recognisers.interface import FrontEnd


@dataclass(frozen=True)
class Output:
    values: list[Floats]
    """Each utterance's features or samples."""
    seconds: float
    """CPU time."""
    warnings: list[str]
    noises: list[Floats | None] | None = None
    """Each utterance's estimate of the noise, if the method makes one."""


class FeatureSystem:
    """``compute-enhanced-fbank``, or ``enhance``, on a recogniser's own log-Mel features."""

    def __init__(self, system: System, context: CorpusContext, front_end: FrontEnd) -> None:
        self._pool, self._front_end = system.pool, front_end
        prior, model_key = _model(system, context, front_end)
        self.enhancer = Enhancer(resolve(system.settings, Given(prior, front_end.fbank, has_audio=True)))
        plan, rate = self.enhancer.plan, round(front_end.fbank.sample_frequency)
        self.settings = asdict(plan.options) | asdict(plan.method_options) | {"preset": ""}
        self._sides = {*plan.side_inputs, *["samples"] * plan.takes_samples}
        speech, noise = probes.dry(rate)
        sides = {"clean": front_end(speech, rate), "noise": front_end(noise, rate), "samples": speech + noise}
        known: dict[str, Any] = {name: sides[name] for name in self._sides if name in sides}
        response = self.enhancer(
            Utterance(front_end(speech + noise, rate), **known), from_audio=True
        ).features
        self.key = fingerprint(
            self.settings, model_key, system.pool, front_end, response, _filters_key(plan, rate)
        )

    def __call__(self, mixtures: Mixtures, condition: Condition) -> Output:
        """A method is shown the truth only if it asks for it."""
        groups: dict[str, list[int]] = {}
        for index, recording in enumerate(mixtures.recordings):
            groups.setdefault(recording.speaker if self._pool else recording.key, []).append(index)
        plan, results = self.enhancer.plan, dict[int, Enhanced]()
        audio, filtering = _filtered(plan, mixtures, condition) if plan.room_share else ([], 0.0)
        shown = mixtures.utterances(condition, self._front_end, self._sides, audio)
        start = time.process_time()
        for title, members in groups.items():
            with concerning(title):
                enhanced = self.enhancer.enhance_group([shown[index] for index in members], from_audio=True)
            results.update(zip(members, enhanced, strict=True))
        seconds, ordered = time.process_time() - start, [results[index] for index in range(len(shown))]
        warnings = [each.warnings[0] if each.warnings else "" for each in ordered]
        noises = [each.noise for each in ordered]
        return Output([each.features for each in ordered], filtering + seconds, warnings, noises)

    def of_clean(self, samples: Floats) -> Floats:
        """Its features for speech without noise, at the front end's rate."""
        plan, front_end = self.enhancer.plan, self._front_end
        rate = round(front_end.fbank.sample_frequency)
        samples = heard(plan, samples, rate)[:]
        features = front_end(samples, rate)
        return self.enhancer(Utterance(features, samples=samples, clean=features), from_audio=True).features


class AudioSystem:
    """``enhance-wav``, ``beamform`` or a rival.

    Its audio is kept, to serve every recogniser, a rival's every mix, and the systems that come after it.
    """

    def __init__(self, system: System, context: CorpusContext) -> None:
        self.settings, rate = dict(system.settings), context.corpus.sample_rate
        self._mix, several = 0.0, slice(system.microphones or None)
        self._microphones: slice | int = several if system.beamform else 0
        self._before = AudioSystem(system.after, context) if system.after else None
        self._process: Callable[..., tuple[Floats, float]] | None = None
        self._filters: Plan | None = None
        if system.is_rival:
            options = RivalOptions.with_tuned_mix(system.settings)
            self._process = rival = Rival(replace(options, mix=0))
            self._mix, self.settings = options.mix, asdict(options)
            self._microphones = several if rival.is_spatial else 0
            made_by = fingerprint(options.rival, rival.version)
        elif _is_idle(system):
            made_by = "none"
        elif system.pool:
            raise MaskreconError("audio is enhanced one utterance at a time; remove pool")
        else:
            prior, model_key = _model(system, context, FrontEnd(context.fbank))
            self._process = partial(_enhance, prior, system)
            plan = resolve_audio(system.settings, Given(prior), rate)
            self._filters = plan if plan.room_share and not (system.beamform or system.after) else None
            probe = probes.reverberant(rate)[several] if system.beamform else np.add(*probes.dry(rate))
            made_by = fingerprint(
                self.settings, model_key, self._process(probe, rate)[0], _filters_key(plan, rate)
            )
        audio_key: str = fingerprint(made_by, system.microphones, self._before and self._before.key)
        self.folder = context.cache / "audio" / audio_key
        self.key: str = fingerprint(audio_key, self._mix)

    def __call__(self, mixtures: Mixtures, condition: Condition) -> Output:
        takes, seconds = self._treat(mixtures.takes(condition), mixtures, condition)
        audio = cut_up(takes, [each.samples[0] for each in takes])
        return Output(audio, seconds, [""] * len(audio))

    def _treat(self, takes: list[Take], mixtures: Mixtures, condition: Condition) -> tuple[list[Take], float]:
        takes, earlier = self._before._treat(takes, mixtures, condition) if self._before else (takes, 0.0)
        if (process := self._process) is None:
            return takes, earlier

        def compute() -> Arrays:
            inputs, filtering, rest = [each.samples[self._microphones] for each in takes], 0.0, process
            if self._filters and mixtures.is_segmented(condition):
                inputs, filtering = _filtered(self._filters, mixtures, condition)
                rest = partial(process, dereverberate=False)
            results = []
            for take, samples in zip(takes, inputs, strict=True):
                with concerning(mixtures.recordings[min(take.utterances)].key):
                    results.append(rest(samples, mixtures.sample_rate))
            audio, seconds = zip(*results, strict=True)
            return {**join_matrices(audio), "seconds": filtering + sum(seconds)}

        arrays = cached_arrays(self.folder / f"{mixtures.key(condition)}.npz", compute)
        mixed = [
            take._replace(
                samples=((1 - self._mix) * output + self._mix * take.samples[:1]).astype(np.float32)
            )
            for output, take in zip(split_matrices(arrays), takes, strict=True)
        ]
        return mixed, earlier + float(arrays["seconds"])


def prior_path(system: System, context: CorpusContext, front_end: FrontEnd) -> Path | None:
    """The system's model file, which is trained first if need be; None where it names none."""
    options, corpus, fbank = system.prior, context.corpus, front_end.fbank
    if options is None or options == SHIPPED:
        return None
    if isinstance(options, str):
        if not Path(options).is_file():
            raise MaskreconError(f"{options}: no such file; prior is a model file, {SHIPPED}, or options")
        return Path(options).absolute()

    def create(path: Path) -> None:
        log.info(f"Training a {options.type} prior on {len(corpus.train)} utterances into {path}")
        log_mel = (front_end(each.read(), corpus.sample_rate)[:, fbank.mel_columns] for each in corpus.train)
        training.train(log_mel, options, fbank).save(path)

    name = f"{options.type}-{fingerprint(corpus.train_key, front_end, options)}.npz"
    return ensure(context.cache / "priors" / name, create)


def _model(system: System, context: CorpusContext, front_end: FrontEnd) -> tuple[Prior | None, str]:
    """The system's own model, if any, and a key for every file that it may read."""
    path = prior_path(system, context, front_end)
    files = named_file_sums(
        each for each in (path, *system.settings.values()) if isinstance(each, str | Path)
    )
    if system.prior == SHIPPED or system.settings.get("mask") == "learned":
        files += folder_sums(Path(shipped.FOLDER), "*")
    return read_prior(str(path)) if path else None, fingerprint(files)


def _is_idle(system: System) -> bool:
    settings = system.settings
    filters = system.beamform or (
        "dereverberate" in settings and EnhancerOptions.from_settings(settings).dereverberate
    )
    return MethodOptions.from_settings(settings).method == "none" and not filters


def _enhance(
    prior: Prior | None, system: System, samples: Floats, sample_rate: int, **changes: bool
) -> tuple[Floats, float]:
    if system.beamform and len(samples) < 2:
        raise MaskreconError("beamform needs several microphones; give it a variant with a room")
    start, enhance = (
        time.process_time(),
        kaldi_maskrecon.beamform if system.beamform else kaldi_maskrecon.enhance_wav,
    )
    settings: dict[str, Any] = {**system.settings, **changes}
    enhanced = enhance(samples, sample_rate, prior, **settings)
    return np.asarray(enhanced, np.float32), time.process_time() - start


def _filtered(plan: Plan, mixtures: Mixtures, condition: Condition) -> tuple[list[Floats], float]:
    """The utterances behind the plan's filters, which learn from the recording around each; and the time."""
    listen = mixtures.listener(condition)
    start = time.process_time()
    return listen(partial(heard, plan)), time.process_time() - start


def _filters_key(plan: Plan, rate: int) -> str:
    return fingerprint(heard(plan, probes.reverberant(rate)[0], rate)[:]) if plan.room_share else ""
