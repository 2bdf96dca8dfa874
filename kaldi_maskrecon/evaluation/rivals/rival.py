"""Runs a denoiser at its best: at its own rate, undelayed, to the last sample, with some noise mixed back."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.evaluation.rivals.denoisers import DeepFilterNet, Denoiser, LogMmse, RnNoise
from kaldi_maskrecon.evaluation.rivals.spatial import BeamformIt, NaraWpe
from kaldi_maskrecon.evaluation.rivals.spectral import Gtcrn, UlUnas
from kaldi_maskrecon.formats.cache import named_file_sums
from kaldi_maskrecon.frontend.resample import resampled

DENOISERS: dict[str, type[Denoiser]] = {
    "deepfilternet": DeepFilterNet,
    "gtcrn": Gtcrn,
    "ul-unas": UlUnas,
    "rnnoise": RnNoise,
    "logmmse": LogMmse,
}
RIVALS: dict[str, type[Denoiser]] = {**DENOISERS, "beamformit": BeamformIt, "nara-wpe": NaraWpe}


@dataclass(frozen=True)
class RivalOptions(Options):
    rival: str = option("deepfilternet", "The denoiser", choices=tuple(RIVALS))
    mix: float = option(0.0, "The share of the noisy signal in the output", minimum=0, maximum=1)

    @classmethod
    def with_tuned_mix(cls, settings: Settings) -> RivalOptions:
        return cls.from_settings({"mix": RIVALS[cls.from_settings(settings).rival].tuned_mix, **settings})


class Rival:
    def __init__(self, options: RivalOptions) -> None:
        self._options, self._kind = options, RIVALS[options.rival]
        self.is_spatial = self._kind.is_spatial
        self.version = " ".join([self._kind.version(), *named_file_sums([self._kind.model()])])

    def __call__(self, samples: Floats, sample_rate: int) -> tuple[Floats, float]:
        """As many samples, on the 16-bit scale, and the CPU seconds of the denoiser alone."""
        denoiser, mix = self._denoiser, self._options.mix
        rate = denoiser.sample_rate or sample_rate
        if self.is_spatial:
            noisy = np.atleast_2d(samples)
            samples = noisy[0]
        else:
            noisy = np.pad(resampled(samples, sample_rate, rate), (0, denoiser.delay), "symmetric")
        denoised, seconds = denoiser(noisy, rate)
        aligned = resampled(denoised[denoiser.delay :], rate, sample_rate)[: len(samples)]
        return ((1 - mix) * aligned + mix * samples).astype(np.float32), seconds

    @cached_property
    def _denoiser(self) -> Denoiser:
        return self._kind()
