"""Utterances from a table of recordings: one channel, cut by ``segments``, at the front end's rate."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.formats.audio.samples import Audio
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.datadir import read_segments
from kaldi_maskrecon.formats.files.archive import skip_or_raise
from kaldi_maskrecon.formats.files.specifiers import parse_rspecifier
from kaldi_maskrecon.formats.tables.lookup import Lookup
from kaldi_maskrecon.formats.tables.reader import not_empty, read_table
from kaldi_maskrecon.frontend.resample import resample


@dataclass(frozen=True)
class WaveOptions(Options):
    channel: int = option(-1, "Channel of the audio: 0 is left, 1 is right, -1 expects mono", minimum=-1)
    allow_downsample: bool = option(False, "Resample audio whose rate is above the sample frequency")
    allow_upsample: bool = option(False, "Resample audio whose rate is below the sample frequency")
    segments: str = option("", "A Kaldi segments file that cuts the recordings into utterances")


class Channel(Protocol):
    """One channel's samples, which may be made only when they are asked for."""

    def __len__(self) -> int: ...
    def __getitem__(self, part: slice, /) -> Floats: ...


Hearing = Callable[[Floats, int], Channel]
"""What is done to a whole channel, at its own rate, before it is cut into utterances."""


def as_recorded(samples: Floats, sample_rate: int) -> Channel:
    return samples


def read_waves(
    rspecifier: str, options: WaveOptions, sample_frequency: float, hear: Hearing = as_recorded
) -> Iterator[tuple[str, Floats]]:
    """Each utterance's samples, in the order of the segments if there are any, else of the table."""
    if options.segments:
        yield from not_empty(_read_segmented(rspecifier, options, sample_frequency, hear), options.segments)
        return
    for key, audio in read_table(rspecifier, WAVE):
        yield key, _whole(audio, f"{rspecifier}: key {key}", options, sample_frequency, hear)
        del audio


class WaveLookup:
    """``with WaveLookup(...) as waves: waves[key]`` gives what ``read_waves`` gives for that key."""

    def __init__(
        self, rspecifier: str, options: WaveOptions, sample_frequency: float, hear: Hearing = as_recorded
    ) -> None:
        self._options, self._sample_frequency, self._hear = options, sample_frequency, hear
        self.segments = read_segments(options.segments) if options.segments else {}
        self._recordings = Lookup(rspecifier, WAVE)
        self._latest: tuple[str, Audio, dict[int, Channel]] | None = None

    def __enter__(self) -> WaveLookup:
        return self

    def __exit__(self, *exception: object) -> None:
        self._recordings.__exit__(*exception)

    def __getitem__(self, key: str) -> Floats:
        options, rate = self._options, self._sample_frequency
        if not options.segments:
            subject = f"{self._recordings.rspecifier}: key {key}"
            return _whole(self._recordings[key], subject, options, rate, self._hear)
        with concerning(f"{options.segments}: key {key}"):
            return _at_rate(*self._cut(key), options, rate)

    def sample_rate(self, key: str) -> int:
        """That of the recording behind an utterance."""
        if not self._options.segments:
            return self._recordings[key].sample_rate
        with concerning(f"{self._options.segments}: key {key}"):
            return self._cut(key)[1]

    def finish(self) -> None:
        """See ``Lookup.finish``."""
        self._recordings.finish()

    def _cut(self, key: str) -> tuple[Floats, int]:
        if key not in self.segments:
            raise MaskreconError("the key is missing; the segments must have every utterance")
        segment = self.segments[key]
        if self._latest is None or self._latest[0] != segment.recording:
            self._latest = None  # Two long recordings need not be in memory at once.
            self._latest = segment.recording, self._recordings[segment.recording], {}
        _, (samples, rate), heard = self._latest
        channel = self._options.channel if segment.channel is None else segment.channel
        if channel == -1 and len(samples) > 1:
            raise MaskreconError(
                f"the recording has {len(samples)} channels; give --channel, or a fifth column in segments"
            )
        if channel not in heard:
            heard[channel] = self._hear(_channel(samples, channel), rate)
        return heard[channel][segment.samples(samples.shape[1], rate)].copy(), rate


def _read_segmented(
    rspecifier: str, options: WaveOptions, sample_frequency: float, hear: Hearing
) -> Iterator[tuple[str, Floats]]:
    permissive = parse_rspecifier(rspecifier).permissive
    with WaveLookup(rspecifier, options, sample_frequency, hear) as waves:
        for key in waves.segments:
            try:
                samples = waves[key]
            except MaskreconError as error:
                skip_or_raise(str(error), permissive)
            else:
                yield key, samples
                del samples


def _whole(
    audio: Audio, subject: str, options: WaveOptions, sample_frequency: float, hear: Hearing
) -> Floats:
    channels, rate = len(audio.samples), audio.sample_rate
    if options.channel == -1 and channels > 1:
        log.warning(
            f"{subject}: the audio has {channels} channels; using the first, unless --channel is given"
        )
    with concerning(subject):
        samples = hear(_channel(audio.samples, options.channel), rate)[:]
        return _at_rate(samples, rate, options, sample_frequency)


def _at_rate(samples: Floats, rate: int, options: WaveOptions, sample_frequency: float) -> Floats:
    if rate == sample_frequency:
        return samples
    down = rate > sample_frequency
    if not (options.allow_downsample if down else options.allow_upsample):
        raise MaskreconError(
            f"the audio is sampled at {rate} Hz, not {sample_frequency:g} Hz; "
            f"give --allow-{'down' if down else 'up'}sample=true, or configure --sample-frequency={rate}"
        )
    return resample(samples, rate, sample_frequency)


def _channel(samples: Floats, channel: int) -> Floats:
    if channel >= len(samples):
        raise MaskreconError(
            f"the audio has no channel {channel}; --channel and the segments may give 0 to {len(samples) - 1}"
        )
    mono: Floats = samples[max(channel, 0)]
    return mono
