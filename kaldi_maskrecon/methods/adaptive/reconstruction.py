"""MMSR on a block of frames whose channel and noise are known, with what lowers WER beyond the paper."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import normalised
from kaldi_maskrecon.methods.adaptive.chain import Chain
from kaldi_maskrecon.methods.adaptive.channel import Channel
from kaldi_maskrecon.methods.masking.engine import Engine
from kaldi_maskrecon.methods.masking.quantities import Estimates, Frames
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.models.hmm import Hmm

_INDEPENDENT_CHANNELS = 4.5  # What a frame's likelihood counts for in the chain.
_LEAST_HAZARD = 1e-8  # No single cell rules a component out, which would show once scores are flattened.
_LEAST_SPEECH_SHARE, _OVER_SUBTRACTION = 0.25, 1.3
_DEVIATIONS_DOWN = 0.4
_NOISE_REMOVED = 0.8  # A trace of the noise hides errors of the estimate.
_EXPANSION, _STRONG = 0.1, 5.0
_HARMLESS, _HARMFUL = 1.0, 2.5
"""Noise this far above the prior's own silence is left alone, and is removed in full."""


class Reconstructor:
    def __init__(self, engine: Engine) -> None:
        speech = engine.speech
        self.engine, self.channel = engine, Channel(speech)
        self._centre = speech.mean.astype(np.float32)
        transitions = speech.transitions if isinstance(speech, Hmm) else implied_transitions(speech)
        self.chain = Chain(speech.weights, transitions, min(_INDEPENDENT_CHANNELS / speech.dim, 1))

    def __call__(
        self, observed: Floats, keep: int, offset: Floats, noise: Gmm, start: Floats
    ) -> tuple[Floats, Floats]:
        """Features, mask, noise and variance of the first ``keep`` frames, (4, keep, D), and the next start.

        ``start`` is the chain's prediction for the first frame. ``noise`` is of ``observed - offset``.
        """
        frames = Frames(observed - offset, least_hazard=_LEAST_HAZARD)
        posteriors, resume = self.chain.smooth(self.engine.scores(frames, noise), start, keep)
        frames = replace(frames, posteriors=posteriors)[:keep]
        estimates = self.engine.estimates(frames, noise)
        excess = (noise.mean - self.channel.silence).astype(np.float32)
        change = np.maximum(_corrected(estimates, frames.observed), np.minimum(-_NOISE_REMOVED * excess, 0))
        # An MMSE estimate varies less than speech does, and the more so the stronger the noise.
        change += _EXPANSION * min(excess.mean() / _STRONG, 1) * (frames.observed + change - self._centre)
        change *= np.clip((excess.mean() - _HARMLESS) / (_HARMFUL - _HARMLESS), 0, 1)
        outputs = [observed[:keep] + change, estimates.mask, estimates.noise + offset, estimates.variance]
        return np.stack(outputs), resume


def _corrected(estimates: Estimates, observed: Floats) -> Floats:
    """The change to each cell, with two biases of the max model's MMSE estimate taken out.

    Powers add, so a cell that speech dominates still holds the noise's share. And a posterior mean fills the
    valleys of a spectrum, which going part of a deviation down opens again.
    """
    speech_share = np.maximum(-np.expm1(np.minimum(estimates.noise - observed, 0)), _LEAST_SPEECH_SHARE)
    change: Floats = estimates.features - observed + _OVER_SUBTRACTION * estimates.mask * np.log(speech_share)
    change -= _DEVIATIONS_DOWN * np.sqrt(estimates.variance)
    return change


def implied_transitions(speech: Gmm) -> Floats:
    """Transitions for a plain GMM: speech moves most often to a component that lies near."""
    means = speech.means - speech.mean
    squares, spreads = (means**2).sum(axis=1), speech.variances.sum(axis=1)
    distances = np.maximum(squares[:, None] + squares - 2 * means @ means.T, 0) / (spreads[:, None] + spreads)
    return normalised(speech.weights * (1 + distances) ** -8 + 1e-30)
