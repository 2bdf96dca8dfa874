"""The test set in each of an experiment's conditions."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import concerning
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.context import CorpusContext
from kaldi_maskrecon.evaluation.corpora.corpus import spread
from kaldi_maskrecon.evaluation.experiment.config import CLEAN, Experiment
from kaldi_maskrecon.evaluation.experiment.noises import load_noise
from kaldi_maskrecon.evaluation.gmm.recogniser import EmbeddedGmm
from kaldi_maskrecon.formats.cache import cached_matrices, fingerprint
from kaldi_maskrecon.methods.interface import Utterance
from kaldi_maskrecon.recognisers.interface import FrontEnd


@dataclass(frozen=True)
class Condition:
    """One pass over the test set."""

    variant: str
    snrs: tuple[float | None, ...]
    """Each utterance's."""
    noises: tuple[str, ...]
    """Each utterance's; ``CLEAN`` without an SNR."""


class Mixtures:
    def __init__(self, experiment: Experiment, context: CorpusContext) -> None:
        self._experiment, self._context = experiment, context
        self._folder, self.sample_rate = context.cache / "features", context.corpus.sample_rate
        self.recordings = spread(context.corpus.test, experiment.design.utterances)
        self._speech = [each.read() for each in self.recordings]
        self._noises = {
            name: load_noise(entry, experiment.design.noise_corpus, context.corpus, context.cache)
            for name, entry in experiment.noises.items()
        }
        self.noise_names = list(self._noises)
        described = [(each.key, each.speaker, each.words) for each in self.recordings]
        self._speech_key = fingerprint(described, self._speech, experiment.fbank)

    @cached_property
    def conditions(self) -> list[Condition]:
        experiment, count = self._experiment, len(self.recordings)
        found = []
        for variant in experiment.variants:
            for step, snr in enumerate(experiment.snrs):
                if snr is None:
                    found.append(self._clean(variant))
                elif experiment.design.deal:
                    found.append(self._dealt(variant))
                else:
                    found += [Condition(variant, (snr,) * count, each) for each in self._assignments(step)]
        return list(dict.fromkeys(found))

    def key(self, condition: Condition) -> str:
        variant = self._experiment.variants[condition.variant]
        aligner = self._aligner.key if variant.cut_silence else None
        noises = [(name, self._noises[name].key) for name in condition.noises if name != CLEAN]
        seed = self._experiment.design.seed if noises or variant.rt60 else None
        return fingerprint(self._speech_key, variant, aligner, condition.snrs, noises, seed)

    def utterances(
        self, condition: Condition, front_end: FrontEnd, sides: Collection[str]
    ) -> list[Utterance]:
        """The noisy features, with those of the side inputs ``sides`` that are known."""
        columns = {"features": self._features(condition, "mixture", front_end)}
        if "clean" in sides:
            columns["clean"] = self.clean_features(condition, front_end)
        if "noise" in sides:
            columns["noise"] = self._features(condition, "noise", front_end)
        if "samples" in sides:
            columns["samples"] = [
                front_end.resampled(each, self.sample_rate) for each in self.audio(condition)
            ]
        rows = zip(*columns.values(), strict=True)
        return [Utterance(**dict(zip(columns, row, strict=True))) for row in rows]

    def clean_features(self, condition: Condition, front_end: FrontEnd) -> list[Floats]:
        return self._features(self._clean(condition.variant), "mixture", front_end)

    def audio(self, condition: Condition, part: str = "mixture") -> list[Floats]:
        """The "mixture" or the "noise" in it. A variant treats the very samples that the others treat."""
        variant = self._experiment.variants[condition.variant]
        rate, seed, audio = self.sample_rate, self._experiment.design.seed, []
        for index, (name, snr) in enumerate(zip(condition.noises, condition.snrs, strict=True)):
            recording = self.recordings[index]
            speech = variant.spoken(self._speech[index], rate, mixing.seeded(seed, recording.key, "room"))
            noise = np.zeros_like(speech)
            if snr is not None:
                source = self._noises[name].behind(recording.speaker)
                with concerning(name):
                    rng = mixing.seeded(seed, recording.key, name, snr)
                    noise = mixing.scaled_noise(speech, source, snr, rate, rng)
            samples = variant.filtered(noise if part == "noise" else speech + noise, rate)
            audio.append(samples[self._spoken[index]] if variant.cut_silence else samples)
        return audio

    def _clean(self, variant: str) -> Condition:
        return Condition(variant, (None,) * len(self.recordings), (CLEAN,) * len(self.recordings))

    def _dealt(self, variant: str) -> Condition:
        """The SNRs go round, and the noises move on so that each meets each SNR equally often."""
        snrs, names = [snr for snr in self._experiment.snrs if snr is not None], self.noise_names
        turns = [divmod(index, len(snrs)) for index in range(len(self.recordings))]
        return Condition(
            variant,
            tuple(snrs[step] for _, step in turns),
            tuple(names[(turn + step) % len(names)] for turn, step in turns),
        )

    def _assignments(self, step: int) -> list[tuple[str, ...]]:
        """Every noise for everyone, or a few for each speaker that move on with the SNR's ``step``."""
        names, rotations = self.noise_names, self._experiment.design.rotations
        if not rotations:
            return [(name,) * len(self.recordings) for name in names]
        speakers = sorted({each.speaker for each in self.recordings})
        return [
            tuple(names[(speakers.index(each.speaker) + turn) % len(names)] for each in self.recordings)
            for turn in range(step * rotations, (step + 1) * rotations)
        ]

    def _features(self, condition: Condition, part: str, front_end: FrontEnd) -> list[Floats]:
        return cached_matrices(
            self._folder / f"{part}-{fingerprint(self.key(condition), front_end)}.npz",
            lambda: [front_end(each, self.sample_rate) for each in self.audio(condition, part)],
        )

    @cached_property
    def _aligner(self) -> EmbeddedGmm:
        with concerning("cut_silence"):
            return EmbeddedGmm(self._experiment.gmm, self._context)

    @cached_property
    def _spoken(self) -> list[slice]:
        """The samples from the first word to the last, by forced alignment of the clean speech."""
        fbank, spans = self._experiment.fbank, []
        for recording, speech in zip(self.recordings, self._speech, strict=True):
            frames = np.flatnonzero(self._aligner.speech_frames(speech, recording.words))
            overhang = fbank.window_size if fbank.snip_edges else fbank.window_shift
            spans.append(slice(frames[0] * fbank.window_shift, frames[-1] * fbank.window_shift + overhang))
        return spans
