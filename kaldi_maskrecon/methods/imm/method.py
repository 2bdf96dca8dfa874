"""IMM feature compensation, alone or blended with a Wiener estimate (eq. 10-11 of reference.py's paper)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import sigmoid
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.frontend.silence import informative_frames
from kaldi_maskrecon.methods import level
from kaldi_maskrecon.methods.imm.reference import VARIANCE_FLOOR, Noise
from kaldi_maskrecon.methods.imm.tracker import Constants, make_tracker
from kaldi_maskrecon.methods.interface import Enhanced, Method, Utterance, untouched
from kaldi_maskrecon.methods.stft import wiener
from kaldi_maskrecon.methods.stft.wiener_control import START_FRAMES, TOO_SHORT


@dataclass(frozen=True)
class ImmOptions(Options):
    blend: str = option(
        "none",
        "The weight of a Wiener estimate from --wav: the speech absence or the noise masking probability",
        choices=("none", "sap", "nmp"),
    )
    kalman_gain_scale: float = option(0.1, "Factor on the noise tracker's Kalman gain", above=0, maximum=1)
    noise_drift: float = option(
        0.06, "Variance of the log-Mel noise's change from frame to frame", minimum=0, maximum=10
    )
    nmp_threshold: float = option(
        0.1, "Share of a channel's energy below which a speech component is masked", minimum=0, maximum=1
    )
    presence_prior: float = option(
        0.5, "Probability of speech before a cell is seen", minimum=1e-6, maximum=0.999999
    )


class Imm(Method[ImmOptions]):
    options_type = ImmOptions
    model_type = "gmm"
    outputs = ("mask", "noise", "variance")
    uses_kernel = True

    def __post_init__(self) -> None:
        options, prior = self.options, self.prior
        assert prior is not None
        constants = Constants(options.kalman_gain_scale, options.noise_drift, options.nmp_threshold)
        self._tracker = make_tracker(prior.gmm, constants)

    @classmethod
    def side_inputs(cls, options: ImmOptions) -> tuple[str, ...]:
        return () if options.blend == "none" else ("samples",)

    def __call__(self, utterance: Utterance) -> Enhanced:
        observed, samples, fbank = utterance.features, utterance.samples, self.fbank
        used = informative_frames(observed)
        if samples is not None:
            used &= wiener.sounding_frames(samples, observed, fbank)
        if used.sum() <= START_FRAMES:
            return untouched(observed, TOO_SHORT)
        sound = observed[used]
        start = sound[:START_FRAMES].astype(np.float64)
        tracked = self._tracker(sound, Noise(start.mean(axis=0), start.var(axis=0) + VARIANCE_FLOOR))
        features, absence = tracked.features, tracked.masked
        if self.options.blend != "none":
            assert samples is not None
            filtered = wiener.filter_features(observed, samples, used, fbank, two_stages=False)
            if self.options.blend == "sap":
                snrs = filtered.prior_snr[used], filtered.posterior_snr[used]
                absence = speech_absence(*snrs, self.options.presence_prior)
            features = features + absence * (filtered.features[used] - features)
        # Digital silence stays as it is, and counts as noise.
        result = observed.copy(), np.zeros_like(observed), observed.copy(), np.zeros_like(observed)
        variance = tracked.variance + (features - tracked.mean) ** 2
        for whole, part in zip(result, (features, 1 - absence, tracked.noise, variance), strict=True):
            whole[used] = part
        return Enhanced(
            *result, warnings=level.level_warning(observed, self._tracker.speech.loud_level, fbank.use_power)
        )


def speech_absence(prior_snr: Floats, posterior_snr: Floats, presence_prior: float) -> Floats:
    """SAP = 1 / (1 + odds * L), where L is the likelihood ratio of complex Gaussian speech in such noise."""
    log_odds = float(np.log(presence_prior / (1 - presence_prior)))
    log_ratio = posterior_snr * prior_snr / (1 + prior_snr) - np.log1p(prior_snr)
    return sigmoid(-(log_ratio + log_odds))
