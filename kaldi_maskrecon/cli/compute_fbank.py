"""``maskrecon compute-fbank``: compute-fbank-feats for any audio format, with dither that repeats."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.formats.audio.level import lifting_gain
from kaldi_maskrecon.formats.audio.samples import Audio
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.datadir import Segment, read_segments
from kaldi_maskrecon.formats.files.archive import skip_or_raise
from kaldi_maskrecon.formats.files.inputs import is_regular_file
from kaldi_maskrecon.formats.files.script import read_script
from kaldi_maskrecon.formats.files.specifiers import parse_rspecifier
from kaldi_maskrecon.formats.files.text import TOKENS, encode, read_token_map
from kaldi_maskrecon.formats.tables import OutputGroup, TableWriter, htk
from kaldi_maskrecon.frontend.config import FEATURE_OPTIONS, FormatOptions, MeanOptions
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.postprocess import subtract_mean
from kaldi_maskrecon.frontend.utterances import WaveLookup, WaveOptions, read_waves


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


class _Selection:
    """Which utterances get features, and from which front end."""

    def __init__(self, settings: Settings) -> None:
        self.front_end = FbankOptions.from_settings(settings)
        self._options = options = UtteranceOptions.from_settings(settings)
        self._warps = read_token_map(options.vtln_map) if options.vtln_map else {}
        self._speakers = read_token_map(options.utt2spk) if options.vtln_map and options.utt2spk else None
        # Kaldi holds this limit in single precision, so 0.1 is too short for a limit of 0.1.
        self._min_segment = float(np.float32(ExtractionOptions.from_settings(settings).min_segment_length))
        segments = WaveOptions.from_settings(settings).segments
        self._segments = read_segments(segments) if segments and self._min_segment else {}

    def front_end_for(self, key: str, num_samples: int) -> FbankOptions:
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


def run(settings: Settings, arguments: list[str]) -> None:
    rspecifier, wspecifier = arguments
    selection = _Selection(settings)
    rate = selection.front_end.sample_frequency
    audio = WaveOptions.from_settings(settings)
    extraction = ExtractionOptions.from_settings(settings)
    centred = MeanOptions.from_settings(settings).subtract_mean
    kind = FormatOptions.from_settings(settings).kind(htk.FBANK, selection.front_end.use_energy)
    writer = TableWriter(wspecifier, kind)
    utt2dur = TableWriter(extraction.write_utt2dur, TOKENS) if extraction.write_utt2dur else None
    waves = TableWriter(extraction.write_wav, WAVE) if extraction.write_wav else None

    done, skipped, reason = 0, 0, "none can be read; see the warnings"
    with OutputGroup([rspecifier, *filter(None, [audio.segments])]) as outputs:
        for table in (writer, utt2dur, waves):
            if table:
                table.open_in(outputs)
        for key, samples in log.progress(_utterances(rspecifier, audio, rate)):
            try:
                options = selection.front_end_for(key, len(samples))
            except _Skipped as why:
                reason = f"{key}: skipped, since {why}"
                log.warning(reason)
                skipped += 1
                continue
            if (lift := lifting_gain([samples])) > 1:  # Dither is a step of 16 bits, and would drown it.
                options = replace(options, dither=options.dither / lift)
            with concerning(key):
                features = compute_fbank(samples, options, _dither_generator(key))
            if len(features) == 0:
                log.warning(f"{key}: {len(samples)} samples are too few for a frame; its matrix is empty")
            if utt2dur:
                utt2dur.write(key, [f"{float(np.float32(len(samples) / rate)):.7g}"])
            if waves:
                waves.write(key, Audio(lift * samples[None], round(rate)))
            del samples  # Two long recordings need not be in memory at once.
            writer.write(key, subtract_mean(features) if centred else features)
            del features
            done += 1
        if not done:
            raise MaskreconError(f"{rspecifier}: no utterance is left; {reason}")
    log.info(f"Done {done} utterances" + (f", skipped {skipped}" if skipped else ""))


def _utterances(rspecifier: str, audio: WaveOptions, rate: float) -> Iterator[tuple[str, Floats]]:
    """As ``read_waves``, but ``scp,p:`` also passes over audio of the wrong rate or without the channel."""
    table = parse_rspecifier(rspecifier)
    if audio.segments or not (table.permissive and table.script and is_regular_file(table.script)):
        yield from read_waves(rspecifier, audio, rate)
        return
    with WaveLookup(rspecifier, audio, rate) as waves:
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


COMMAND = Command(
    arguments=("wav-rspecifier", "feats-wspecifier"),
    options=(FbankOptions, WaveOptions, MeanOptions, UtteranceOptions, ExtractionOptions, FormatOptions),
    example="--config=conf/fbank.conf scp:data/test/wav.scp ark:fbank.ark",
    run=run,
    undeclared=FEATURE_OPTIONS,
)
