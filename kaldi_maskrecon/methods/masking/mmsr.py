"""Masking-model spectral reconstruction (MMSR): eq. 30 of the paper that reference.py follows."""

from __future__ import annotations

from kaldi_maskrecon.methods.interface import Enhanced, Utterance, untouched
from kaldi_maskrecon.methods.masking.base import MaskingMethod, NoiseOptions


class Mmsr(MaskingMethod[NoiseOptions]):
    options_type = NoiseOptions

    def __call__(self, utterance: Utterance) -> Enhanced:
        fit = self.fit_noise(utterance)
        if fit is None:
            return untouched(utterance.features, self.too_short())
        return self.finish(utterance, self.engine.estimates(*fit))
