"""Log-Mel features of a table of recordings, with all that compute-fbank-feats does to each utterance."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.formats.audio.level import lifting_gain
from kaldi_maskrecon.formats.audio.samples import Audio
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.datadir import Segment, read_segments
from kaldi_maskrecon.formats.files.archive import skip_or_raise
from kaldi_maskrecon.formats.files.inputs import is_regular_file
from kaldi_maskrecon.formats.files.script import read_script
from kaldi_maskrecon.formats.files.specifiers import parse_rspecifier
from kaldi_maskrecon.formats.files.text import TOKENS, encode, read_token_map
from kaldi_maskrecon.formats.tables import OutputGroup, TableWriter
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.utterances import Hearing, WaveLookup, WaveOptions, as_recorded, read_waves


@dataclass(frozen=True)
class UtteranceOptions(Options):
    """What Kaldi's feature programs take, beside the audio's options, to treat utterances differently."""

    min_duration: float = option(0.0, "Skip utterances shorter than this many seconds")
    vtln_map: str = option("", "Rspecifier of each utterance's or speaker's VTLN warp factor, as text")
    utt2spk: str = option("", "Rspecifier of the speakers, if --vtln-map lists speakers")


@dataclass(frozen=True)
class ExtractionOptions(Options):
    min_segment_length: float = option(
        0.0, "Skip --segments shorter than this many seconds; extract-segments uses 0.1", minimum=0
    )
    write_utt2dur: str = option("", "Wspecifier for each utterance's duration in seconds, as text")
    write_wav: str = option("", "Wspecifier for the audio behind each utterance's features, as 16-bit WAV")


class _Skipped(Exception):
    """Says why Kaldi would pass over an utterance."""


class Extraction:
    def __init__(self, settings: Settings) -> None:
        self.front_end, self._audio = (
            FbankOptions.from_settings(settings),
            WaveOptions.from_settings(settings),
        )
        self._options = options = UtteranceOptions.from_settings(settings)
        extra = ExtractionOptions.from_settings(settings)
        self._durations = TableWriter(extra.write_utt2dur, TOKENS) if extra.write_utt2dur else None
        self._waves = TableWriter(extra.write_wav, WAVE) if extra.write_wav else None
        self.is_warped, self._done, self._skipped = bool(options.vtln_map), 0, 0
        self._warps = read_token_map(options.vtln_map) if options.vtln_map else {}
        self._speakers = read_token_map(options.utt2spk) if options.vtln_map and options.utt2spk else None
        # Kaldi holds this limit in single precision, so 0.1 is too short for a limit of 0.1.
        self._min_segment = float(np.float32(extra.min_segment_length))
        segments = self._audio.segments
        self._segments = read_segments(segments) if segments and self._min_segment else {}

    @property
    def summary(self) -> str:
        return f"Done {self._done} utterances" + (f", skipped {self._skipped}" if self._skipped else "")

    def open_in(self, outputs: OutputGroup) -> None:
        for table in (self._durations, self._waves):
            if table:
                table.open_in(outputs)

    def read(self, rspecifier: str, hear: Hearing = as_recorded) -> Iterator[tuple[str, Floats, Floats]]:
        """Each utterance's key, features and samples."""
        rate, reason = self.front_end.sample_frequency, "none can be read; see the warnings"
        for key, samples in log.progress(_utterances(rspecifier, self._audio, rate, hear)):
            try:
                options = self._front_end_for(key, len(samples))
            except _Skipped as why:
                reason = f"{key}: skipped, since {why}"
                log.warning(reason)
                self._skipped += 1
                continue
            yield key, self._features(key, samples, options), samples
            del samples  # Two long recordings need not be in memory at once.
            self._done += 1
        if not self._done:
            raise MaskreconError(f"{rspecifier}: no utterance is left; {reason}")

    def _features(self, key: str, samples: Floats, options: FbankOptions) -> Floats:
        rate = options.sample_frequency
        if (lift := lifting_gain([samples])) > 1:  # Dither is a step of 16 bits, and would drown it.
            options = replace(options, dither=options.dither / lift)
        with concerning(key):
            features = compute_fbank(samples, options, _dither_generator(key))
        if len(features) == 0:
            log.warning(f"{key}: {len(samples)} samples are too few for a frame; its matrix is empty")
        if self._durations:
            self._durations.write(key, [f"{float(np.float32(len(samples) / rate)):.7g}"])
        if self._waves:
            self._waves.write(key, Audio(lift * samples[None], round(rate)))
        return features

    def _front_end_for(self, key: str, num_samples: int) -> FbankOptions:
        rate = self.front_end.sample_frequency
        if key in self._segments and _length(self._segments[key], num_samples, rate) < self._min_segment:
            raise _Skipped(f"its {num_samples / rate:g} s do not exceed --min-segment-length")
        if num_samples / rate < self._options.min_duration:
            raise _Skipped(f"its {num_samples / rate:g} s are less than --min-duration")
        if not self._options.vtln_map:
            return self.front_end
        owner = key if self._speakers is None else self._speakers.get(key)
        if owner not in self._warps:
            raise _Skipped("--vtln-map has no warp factor for it")
        with concerning(f"{self._options.vtln_map}: key {owner}"):
            return FbankOptions.from_settings({**vars(self.front_end), "vtln_warp": self._warps[owner]})


def _utterances(
    rspecifier: str, audio: WaveOptions, rate: float, hear: Hearing
) -> Iterator[tuple[str, Floats]]:
    """As ``read_waves``, but ``scp,p:`` also passes over audio of the wrong rate or without the channel."""
    table = parse_rspecifier(rspecifier)
    if audio.segments or not (table.permissive and table.script and is_regular_file(table.script)):
        yield from read_waves(rspecifier, audio, rate, hear)
        return
    with WaveLookup(rspecifier, audio, rate, hear) as waves:
        for key, _ in read_script(table.script, permissive=True):
            try:
                yield key, waves[key]
            except MaskreconError as error:
                skip_or_raise(str(error), permissive=True)


def _length(segment: Segment, num_samples: int, rate: float) -> float:
    """Seconds between a segment's stated times, or as many as its recording holds."""
    stated = math.inf if segment.end == -1 else segment.end - segment.start
    return min(stated, (num_samples + 1) / rate)


def _dither_generator(key: str) -> np.random.Generator:
    """Seeded by the key alone, so that features do not depend on order or on how a table is split."""
    return np.random.default_rng(list(encode(key)))
