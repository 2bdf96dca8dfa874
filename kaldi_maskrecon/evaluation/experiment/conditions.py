"""The test set in each of an experiment's conditions."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import concerning
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.bands import FULL, in_band
from kaldi_maskrecon.evaluation.context import CorpusContext
from kaldi_maskrecon.evaluation.corpora.corpus import spread
from kaldi_maskrecon.evaluation.experiment.config import Experiment
from kaldi_maskrecon.evaluation.experiment.noise_sets import CLEAN, UNNAMED
from kaldi_maskrecon.evaluation.experiment.noises import load_noise
from kaldi_maskrecon.evaluation.experiment.variants import Variant
from kaldi_maskrecon.evaluation.gmm.recogniser import EmbeddedGmm
from kaldi_maskrecon.evaluation.rooms import measured, shoebox
from kaldi_maskrecon.evaluation.rooms.scene import Room, Scene
from kaldi_maskrecon.formats.cache import cached_matrices, fingerprint
from kaldi_maskrecon.frontend.utterances import Channel, Hearing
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
    noise_set: str = UNNAMED


class Take(NamedTuple):
    """What a system is given at once: an utterance, or several that follow one another in a room."""

    samples: Floats
    """(microphones, n)"""
    utterances: dict[int, slice]
    """Where they lie, by their index in the test set."""


def cut_up(takes: Sequence[Take], channels: Sequence[Channel]) -> list[Floats]:
    """The utterances in order, from one channel for each take."""
    pairs = zip(takes, channels, strict=True)
    found = {index: channel[span] for take, channel in pairs for index, span in take.utterances.items()}
    return [found[index] for index in sorted(found)]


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
        described = [(each.key, each.speaker, each.words) for each in self.recordings]
        self._speech_key = fingerprint(described, self._speech, experiment.fbank)
        self._rooms, self._source = cache(self._load_rooms), cache(self._noise_in_band)
        self._played = lru_cache(1)(self._play)

    @cached_property
    def conditions(self) -> list[Condition]:
        experiment, count = self._experiment, len(self.recordings)
        found = []
        for variant, (title, group) in product(experiment.variants, experiment.sets.items()):
            for step, snr in enumerate(experiment.snrs):
                if snr is None:
                    found.append(self._clean(variant, title))
                elif experiment.design.deal:
                    found.append(Condition(variant, *self._dealt(list(group.noises)), title))
                else:
                    assignments = self._assignments(list(group.noises), step)
                    found += [Condition(variant, (snr,) * count, each, title) for each in assignments]
        return list(dict.fromkeys(map(self._shared, found)))

    def key(self, condition: Condition) -> str:
        variant = self._experiment.variants[condition.variant]
        aligner = self._aligner.key if variant.cut_silence else None
        noises = [(name, self._noises[name].key) for name in condition.noises if name != CLEAN]
        seed = self._experiment.design.seed if noises or variant.rt60 or variant.has_room else None
        around = self._recordings_key if self.is_segmented(condition) else self._rooms(variant)[1]
        mixed_by = self._band(condition), self._experiment.design.speech_level
        return fingerprint(self._speech_key, variant, aligner, condition.snrs, noises, seed, around, mixed_by)

    def is_segmented(self, condition: Condition) -> bool:
        """Whether the utterances are untouched parts of longer recordings, which the filters learn from."""
        is_plain = self._experiment.variants[condition.variant] == Variant() and self._band(condition) == FULL
        return bool(self._context.corpus.cut) and is_plain and set(condition.snrs) == {None}

    def listener(self, condition: Condition) -> Callable[[Hearing], list[Floats]]:
        """What gives the utterances after something is done to the first microphone of their recordings."""
        if (cut := self._context.corpus.cut) and self.is_segmented(condition):
            return partial(cut, [each.key for each in self.recordings])
        takes = self.takes(condition)
        return lambda hear: cut_up(takes, [hear(each.samples[0], self.sample_rate) for each in takes])

    def utterances(
        self, condition: Condition, front_end: FrontEnd, sides: Collection[str], audio: Sequence[Floats] = ()
    ) -> list[Utterance]:
        """The features of the mixtures, or of ``audio`` in their place, with the known ones of ``sides``."""
        features = (
            self._analysed(audio, front_end) if audio else self._features(condition, "mixture", front_end)
        )
        columns = {"features": features}
        if "clean" in sides:
            columns["clean"] = self.clean_features(condition, front_end)
        if "noise" in sides:
            columns["noise"] = self.noise_features(condition, front_end)
        if "samples" in sides:
            columns["samples"] = [
                front_end.resampled(each, self.sample_rate) for each in audio or self.audio(condition)
            ]
        rows = zip(*columns.values(), strict=True)
        return [Utterance(**dict(zip(columns, row, strict=True))) for row in rows]

    def clean_features(self, condition: Condition, front_end: FrontEnd) -> list[Floats]:
        return self._features(self._clean(condition.variant, condition.noise_set), "mixture", front_end)

    def noise_features(self, condition: Condition, front_end: FrontEnd) -> list[Floats]:
        return self._features(condition, "noise", front_end)

    def audio(self, condition: Condition, part: str = "mixture") -> list[Floats]:
        """Each utterance at the first microphone: the "mixture", or the "noise" in it."""
        takes = self.takes(condition, part)
        return cut_up(takes, [each.samples[0] for each in takes])

    def takes(self, condition: Condition, part: str = "mixture") -> list[Take]:
        if self._experiment.variants[condition.variant].has_room:
            return list(self._in_room(condition, part))
        return [Take(each[None], {at: slice(None)}) for at, each in enumerate(self._mixed(condition, part))]

    def _mixed(self, condition: Condition, part: str) -> list[Floats]:
        """A variant treats the very samples that the others treat."""
        variant = self._experiment.variants[condition.variant]
        rate, seed, audio = self.sample_rate, self._experiment.design.seed, []
        band = self._band(condition)
        for index, (speech, power) in enumerate(self._played(variant, band)):
            recording, name, snr = self.recordings[index], condition.noises[index], condition.snrs[index]
            noise = np.zeros_like(speech)
            if snr is not None:
                source = self._source(name, band, recording.speaker)
                with concerning(name):
                    rng = mixing.seeded(seed, recording.key, name, snr)
                    noise = mixing.noise_below(power, len(speech), source, snr, rng)
            samples = variant.filtered(noise if part == "noise" else speech + noise, rate)
            audio.append(samples[self._spoken[index]] if variant.cut_silence else samples)
        return audio

    def _play(self, variant: Variant, band: str) -> list[tuple[Floats, float]]:
        """Each utterance as the noise meets it, and its power."""
        design, rate, played = self._experiment.design, self.sample_rate, []
        for recording, dry in zip(self.recordings, self._speech, strict=True):
            speech = variant.spoken(dry, rate, mixing.seeded(design.seed, recording.key, "room"))
            speech = in_band(speech, band, rate)
            played.append((speech, design.speech_power(speech, rate)))
        return played

    def _band(self, condition: Condition) -> str:
        return self._experiment.sets[condition.noise_set].band

    def _noise_in_band(self, name: str, band: str, speaker: str) -> Floats:
        return in_band(self._noises[name].behind(speaker), band, self.sample_rate)

    def _in_room(self, condition: Condition, part: str) -> Iterator[Take]:
        variant = self._experiment.variants[condition.variant]
        rate, seed, count = self.sample_rate, self._experiment.design.seed, self._num_takes(condition.variant)
        rooms, _ = self._rooms(variant)
        for first, recording in enumerate(self.recordings[:count]):
            members = range(first, len(self.recordings), count)
            rng = mixing.seeded(seed, recording.key, "room")
            scene = Scene(rooms[rng.integers(len(rooms))], [self._speech[at] for at in members], rate, rng)
            name, snr, noise = condition.noises[first], condition.snrs[first], scene.sensor_noise
            if snr is not None:
                source = self._noises[name].behind(*(self.recordings[at].speaker for at in members))
                with concerning(name):
                    noise = noise + scene.noise(source, snr, mixing.seeded(seed, recording.key, name, snr))
            rows = [
                variant.filtered(row, rate) for row in (noise if part == "noise" else scene.speech + noise)
            ]
            yield Take(np.array(rows), dict(zip(members, scene.turns, strict=True)))

    def _load_rooms(self, variant: Variant) -> tuple[list[Room], str]:
        """With their key."""
        if variant.room == shoebox.NAME:
            seed, folder = self._experiment.design.seed, self._context.cache / "rooms"
            rooms = shoebox.pool(seed, self.sample_rate, variant.moving, folder)
        else:
            rooms = [measured.load(variant.room, self.sample_rate)] if variant.has_room else []
        return rooms, fingerprint(rooms)

    def _num_takes(self, variant: str) -> int:
        """The utterances are dealt round them, so that those of a take are by different speakers."""
        return -(-len(self.recordings) // self._experiment.variants[variant].turns)

    def _shared(self, condition: Condition) -> Condition:
        """All the utterances of a take have the noise of its first."""
        count = self._num_takes(condition.variant)
        firsts = [index % count for index in range(len(self.recordings))]
        snrs, noises = (
            tuple(condition.snrs[at] for at in firsts),
            tuple(condition.noises[at] for at in firsts),
        )
        return replace(condition, snrs=snrs, noises=noises)

    def _clean(self, variant: str, noise_set: str) -> Condition:
        return Condition(variant, (None,) * len(self.recordings), (CLEAN,) * len(self.recordings), noise_set)

    def _dealt(self, names: Sequence[str]) -> tuple[tuple[float, ...], tuple[str, ...]]:
        """The SNRs go round, and the noises move on so that each meets each SNR equally often."""
        snrs = [snr for snr in self._experiment.snrs if snr is not None]
        turns = [divmod(index, len(snrs)) for index in range(len(self.recordings))]
        return (
            tuple(snrs[step] for _, step in turns),
            tuple(names[(turn + step) % len(names)] for turn, step in turns),
        )

    def _assignments(self, names: Sequence[str], step: int) -> list[tuple[str, ...]]:
        """Every noise for everyone, or a few for each speaker that move on with the SNR's ``step``."""
        rotations = self._experiment.design.rotations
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
            lambda: self._analysed(self.audio(condition, part), front_end),
        )

    def _analysed(self, audio: Sequence[Floats], front_end: FrontEnd) -> list[Floats]:
        pairs = zip(audio, self.recordings, strict=True)
        return [front_end(samples, self.sample_rate, each.key) for samples, each in pairs]

    @cached_property
    def _recordings_key(self) -> str:
        """Of the whole recordings that the segments are cut from."""
        cut, keys = self._context.corpus.cut, []

        def note(samples: Floats, sample_rate: int) -> Floats:
            keys.append(fingerprint(samples))
            return samples

        assert cut is not None
        cut([each.key for each in self.recordings], note)
        return fingerprint(keys)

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
