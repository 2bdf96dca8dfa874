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
from kaldi_maskrecon.evaluation.experiment.conditions import Condition, Mixtures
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
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.features import utterance_of
from kaldi_maskrecon.pipeline.plan import Given, resolve
from kaldi_maskrecon.recognisers.interface import FrontEnd


@dataclass(frozen=True)
class Output:
    values: list[Floats]
    """Each utterance's features or samples."""
    seconds: float
    """CPU time."""
    warnings: list[str]


class FeatureSystem:
    """``enhance``, on a recogniser's own log-Mel features."""

    def __init__(self, system: System, context: CorpusContext, front_end: FrontEnd) -> None:
        self._pool, self._front_end = system.pool, front_end
        prior, model_key = _model(system, context, front_end)
        self.enhancer = Enhancer(resolve(system.settings, Given(prior, front_end.fbank, has_audio=True)))
        plan, rate = self.enhancer.plan, round(front_end.fbank.sample_frequency)
        self.settings = asdict(plan.options) | asdict(plan.method_options) | {"preset": ""}
        speech, noise = _probe(rate)
        sides = {"clean": front_end(speech, rate), "noise": front_end(noise, rate), "samples": speech + noise}
        known: dict[str, Any] = {name: sides[name] for name in plan.side_inputs if name in sides}
        response = self.enhancer(
            Utterance(front_end(speech + noise, rate), **known), from_audio=True
        ).features
        self.key = fingerprint(self.settings, model_key, system.pool, front_end, response)

    def __call__(self, mixtures: Mixtures, condition: Condition) -> Output:
        """A method is shown the truth only if it asks for it."""
        groups: dict[str, list[int]] = {}
        for index, recording in enumerate(mixtures.recordings):
            groups.setdefault(recording.speaker if self._pool else recording.key, []).append(index)
        shown = mixtures.utterances(condition, self._front_end, self.enhancer.plan.side_inputs)
        results: dict[int, Enhanced] = {}
        plan, rate = self.enhancer.plan, mixtures.sample_rate
        audio = mixtures.audio(condition) if plan.room_share else []
        start = time.process_time()
        for index, samples in enumerate(audio):
            filtered = utterance_of(plan, samples, rate, lambda each: self._front_end(each, rate))
            shown[index] = replace(shown[index], features=filtered.features)
        for title, members in groups.items():
            with concerning(title):
                enhanced = self.enhancer.enhance_group([shown[index] for index in members], from_audio=True)
            results.update(zip(members, enhanced, strict=True))
        seconds, ordered = time.process_time() - start, [results[index] for index in range(len(shown))]
        warnings = [each.warnings[0] if each.warnings else "" for each in ordered]
        return Output([each.features for each in ordered], seconds, warnings)


class AudioSystem:
    """``enhance-wav`` or a rival. Its audio is kept, to serve every recogniser and a rival's every mix."""

    def __init__(self, system: System, context: CorpusContext) -> None:
        self.settings, rate = dict(system.settings), context.corpus.sample_rate
        self._mix = 0.0
        self._process: Callable[[Floats, int], tuple[Floats, float]] | None = None
        if system.is_rival:
            options = RivalOptions.with_tuned_mix(system.settings)
            self._process = rival = Rival(replace(options, mix=0))
            self._mix, self.settings = options.mix, asdict(options)
            audio_key = fingerprint(options.rival, rival.version)
        elif MethodOptions.from_settings(system.settings).method == "none":
            audio_key = "none"
        elif system.pool:
            raise MaskreconError("audio is enhanced one utterance at a time; remove pool")
        else:
            prior, model_key = _model(system, context, FrontEnd(context.fbank))
            self._process = partial(_enhance_wav, prior, system)
            audio_key = fingerprint(self.settings, model_key, self._process(np.add(*_probe(rate)), rate)[0])
        self.folder, self.key = context.cache / "audio" / audio_key, fingerprint(audio_key, self._mix)

    def __call__(self, mixtures: Mixtures, condition: Condition) -> Output:
        noisy, process = mixtures.audio(condition), self._process
        if process is None:
            return Output(noisy, 0.0, [""] * len(noisy))

        def compute() -> Arrays:
            results = []
            for recording, samples in zip(mixtures.recordings, noisy, strict=True):
                with concerning(recording.key):
                    results.append(process(samples, mixtures.sample_rate))
            audio, seconds = zip(*results, strict=True)
            return {**join_matrices(audio), "seconds": sum(seconds)}

        arrays = cached_arrays(self.folder / f"{mixtures.key(condition)}.npz", compute)
        pairs = zip(split_matrices(arrays), noisy, strict=True)
        mixed = [((1 - self._mix) * output + self._mix * given).astype(np.float32) for output, given in pairs]
        return Output(mixed, float(arrays["seconds"]), [""] * len(noisy))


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


def _enhance_wav(
    prior: Prior | None, system: System, samples: Floats, sample_rate: int
) -> tuple[Floats, float]:
    start = time.process_time()
    enhanced = kaldi_maskrecon.enhance_wav(samples, sample_rate, prior, **system.settings)
    return np.asarray(enhanced, np.float32), time.process_time() - start


def _probe(sample_rate: int) -> tuple[Floats, Floats]:
    """A second of a buzz that comes and goes, and of noise.

    A system's output for them is part of its key, so that results follow a change in its defaults or code.
    """
    seconds = np.arange(sample_rate) / sample_rate
    buzz = (seconds * (110 + 30 * seconds) % 1 - 0.5) * np.maximum(-np.sin(5 * np.pi * seconds), 0)
    floor, noise = np.random.default_rng(0).standard_normal((2, sample_rate))
    return (8000 * buzz + 10 * floor).astype(np.float32), (300 * noise).astype(np.float32)
