"""The options of enhance-wav and beamform, and what they do to one recording."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, flag, option
from kaldi_maskrecon.cli.inputs import ModelOptions, report
from kaldi_maskrecon.formats.audio.level import fitting_gain, lifting_gain
from kaldi_maskrecon.formats.audio.rate import at_rate, length_at
from kaldi_maskrecon.formats.audio.spool import SideBySide, Spool
from kaldi_maskrecon.formats.audio.writing import check_size
from kaldi_maskrecon.formats.files.recordings import AUDIO_ENDINGS, ending
from kaldi_maskrecon.formats.tables import is_specifier
from kaldi_maskrecon.methods.learned.gain.grid import RATES
from kaldi_maskrecon.methods.presets import with_preset
from kaldi_maskrecon.pipeline.array import ArrayOptions
from kaldi_maskrecon.pipeline.audio import audio_chain
from kaldi_maskrecon.pipeline.audio_plan import check_audio_settings, resolve_audio
from kaldi_maskrecon.pipeline.blocks import extents_of
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.plan import EnhancerOptions


@dataclass(frozen=True)
class AudioOptions(ModelOptions):
    fbank_config: str = option("", "The front end that the method works on; the default method has its own")
    noise_model: str = option("", "Start from the noise GMM in this model file")
    num_threads: int = option(
        0, "Recordings processed at once; 0 is one for each core in a folder, else 1", minimum=0, maximum=256
    )
    channel: int = option(-1, "Take only this channel of each input, from 0; -1 takes all", minimum=-1)
    output_rate: int = option(0, "Resample the output to this rate in Hz; 0 keeps the input's")
    report: str = option("", "Write a CSV file with each recording's length, estimated SNR and warnings")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_rate("output_rate", self.output_rate)
        if ending(self.report) in AUDIO_ENDINGS:
            raise MaskreconError(f"--report={self.report} is named as a recording; end its name in .csv")
        if is_specifier(self.noise_model):
            raise MaskreconError(
                "--noise-model takes one model file here, not a table; make one with train-prior"
            )


@dataclass(frozen=True)
class RawOptions(Options):
    raw_rate: int = option(0, "Input and output are headerless 16-bit mono samples; the input has this rate")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_rate("raw_rate", self.raw_rate)


def _check_rate(name: str, rate: int) -> None:
    if rate and not RATES[0] <= rate <= RATES[1]:
        raise MaskreconError(f"{flag(name)} must be from {RATES[0]} to {RATES[1]} Hz, not {rate}")


class Done(NamedTuple):
    audio: Spool
    row: dict[str, Any] | None
    """Its figures, if a report was asked for."""


class Work:
    """Threads may share it."""

    def __init__(self, settings: Settings, array: ArrayOptions | None) -> None:
        self.options = options = AudioOptions.from_settings(settings)
        self.raw_rate = RawOptions.from_settings(settings).raw_rate
        own = {*options.names(), *RawOptions.names(), *ArrayOptions.names()}
        self._settings = rest = {name: settings[name] for name in settings if name not in own}
        self._given, wanted = options.given(), ["mask"] if array else []
        check_audio_settings(rest, self._given, wanted)
        self._noise_model, self._array = options.noise_file.gmm if options.noise_file else None, array
        self.enhancer_at = cache(
            lambda rate: Enhancer(report(resolve_audio(rest, self._given, rate, wanted)))
        )
        self.is_online = EnhancerOptions.from_settings(with_preset(rest)).online and not array
        self._has_hinted = array is not None

    def fingerprint(self) -> str:
        """Of all that an output depends on beside its recording, with models by their contents."""
        from kaldi_maskrecon.formats.cache import fingerprint

        named = {name: str(value).lower() for name, value in with_preset(self._settings).items()}
        options = self.options
        return fingerprint(
            named, self._given, self._noise_model, self._array, options.channel, options.output_rate
        )

    def __call__(self, name: str, parts: Sequence[tuple[str, Spool]], output: str) -> Done:
        with concerning(name):
            audio = SideBySide(parts, self.options.channel)
            rate, channels = audio.sample_rate, 1 if self._array else audio.channels
            enhancer, new_rate = self.enhancer_at(rate), self.options.output_rate or rate
            check_size(output, channels, length_at(audio.length, rate, new_rate))
            if audio.channels > 1 and not self._has_hinted:
                self._has_hinted = True
                log.info(
                    "Channels are kept apart; --channel=0 takes one, and maskrecon beamform joins microphones"
                )
            # One microphone may be far louder than the rest, and the output is made to fit in any case.
            if (gain := (lifting_gain if self._array else fitting_gain)(audio)) != 1:
                log.info(f"{name}: its level is changed by {20 * math.log10(gain):+.1f} dB, to fit 16 bits")
            fitted = _Scaled(audio, gain)
            chain = audio_chain(enhancer, rate, extents_of(audio), self._noise_model, self._array)
            enhanced = Spool(at_rate(chain.run(fitted), channels, rate, new_rate), channels, new_rate)
        for warning in chain.warnings:
            log.warning(f"{name}: {warning}")
        enhanced.name = name
        if not self.options.report:
            return Done(enhanced, None)
        from kaldi_maskrecon.cli.audio_report import measured

        warnings = [*(warning for _, part in parts for warning in part.warnings), *chain.warnings]
        return Done(enhanced, measured(audio, fitted, enhanced, warnings))


@dataclass(frozen=True)
class _Scaled:
    blocks: Iterable[Floats]
    gain: float

    def __iter__(self) -> Iterator[Floats]:
        return (block if self.gain == 1 else block * self.gain for block in self.blocks)
