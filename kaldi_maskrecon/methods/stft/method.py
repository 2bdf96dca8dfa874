"""The four estimators that Jensen and Tan compare: GP-Draw, SP, EM84 and SG.

Cepstra, mean subtraction, ARMA filtering and deltas are all linear in the compressed Mel spectrum, so its
MMSE estimate gives theirs (eq. 11). The output is log-Mel under either compression.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.frontend.mel import mel_filters
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR
from kaldi_maskrecon.methods.interface import Enhanced, Method, Utterance, untouched
from kaldi_maskrecon.methods.stft.closed_forms import expected_amplitude, gamma_estimate
from kaldi_maskrecon.methods.stft.draws import Keys, MelDraws
from kaldi_maskrecon.methods.stft.options import StftOptions
from kaldi_maskrecon.methods.stft.posterior import Posterior
from kaldi_maskrecon.methods.stft.recursions import NOISE_FLOOR, DecisionDirected, NoiseTracker
from kaldi_maskrecon.methods.stft.spectra import Spectra

_LEAST_POWER_LAW = 1e-6  # Below it the estimate is the log's to within rounding.


class StftMmse(Method[StftOptions]):
    options_type = StftOptions
    outputs = ("mask", "noise", "variance")
    uses_kernel = True

    def __post_init__(self) -> None:
        options, fbank, self._kernel = self.options, self.fbank, native.selected()
        self._filters = np.ascontiguousarray(mel_filters(fbank)[:, :-1])
        self._draws = MelDraws(self._filters, fbank.use_power, options.num_draws, self._kernel)
        self._power_law = options.power_law if options.power_law >= _LEAST_POWER_LAW else 0.0
        noise_samples = round(options.noise_duration * fbank.sample_frequency / 1000)
        self._noise_frames = max(1, 1 + (noise_samples - fbank.window_size) // fbank.window_shift)

    @classmethod
    def side_inputs(cls, options: StftOptions) -> tuple[str, ...]:
        return ("samples",)

    def __call__(self, utterance: Utterance) -> Enhanced:
        observed, samples = utterance.features, utterance.samples
        assert samples is not None
        spectra = Spectra(samples, observed, self.fbank)
        leading = np.flatnonzero(spectra.informative)[: self._noise_frames]
        if len(leading) < self._noise_frames:
            return untouched(
                observed, f"there is less sound than --noise-duration={self.options.noise_duration:g} ms"
            )
        keys = Keys(self.options.seed, samples) if self.options.estimator == "gp-draw" else None
        features, noise = observed.copy(), observed.copy()
        mask, variance = np.zeros_like(observed), np.zeros_like(observed)
        for rows, posterior in self._posteriors(spectra, leading):
            speech, spread = self._moments(posterior)
            estimate, variance[rows] = self._estimate(posterior, speech, spread, keys)
            mel_noise = self._mel_noise(posterior.noise)
            features[rows] = np.maximum(estimate + spectra.log_mel_offset, KALDI_FLOOR)
            noise[rows] = np.maximum(np.log(mel_noise) + spectra.log_mel_offset, KALDI_FLOOR)
            mask[rows] = speech / (speech + mel_noise)
        return Enhanced(features, mask, noise, variance)

    def _posteriors(self, spectra: Spectra, leading: Ints) -> Iterator[tuple[Ints, Posterior]]:
        """Steps 0 to 2 of the paper's section V. The recursions pass over digital silence."""
        options = self.options
        start = np.maximum(spectra.mean_power(leading), NOISE_FLOOR)
        tracker = NoiseTracker(start, self.fbank.window_shift / self.fbank.sample_frequency, self._kernel)
        decide = DecisionDirected(
            len(start), options.snr_smoothing, 10 ** (options.snr_floor / 10), self._kernel
        )
        for rows, power in spectra.blocks():
            if options.noise == "track":
                noise = tracker(power, spectra.informative[rows] & (rows > leading[-1]))
            else:
                noise = np.tile(start, (len(rows), 1))
            yield rows, decide(power, noise)

    def _moments(self, posterior: Posterior) -> tuple[Floats, Floats]:
        """The posterior mean and variance of each Mel energy, whose bins are independent (eq. 15)."""
        if self.fbank.use_power:
            mean, variance = posterior.expected_power, posterior.power_variance
        else:
            mean = expected_amplitude(posterior)
            variance = posterior.expected_power - mean**2
        return mean @ self._filters.T, variance @ np.square(self._filters.T)

    def _estimate(
        self, posterior: Posterior, speech: Floats, spread: Floats, keys: Keys | None
    ) -> tuple[Floats, Floats]:
        """Log-Mel values and their variance. The plug-in estimators have none of their own, and take SP's."""
        if keys is not None:
            return self._draws.estimate(posterior, keys.take(*posterior.power.shape), self._power_law)
        estimate, variance = gamma_estimate(speech, spread, self._power_law)
        if self.options.estimator != "sp":
            shape = self.options.sg_shape if self.options.estimator == "sg" else 1.0
            amplitude = expected_amplitude(posterior, shape)
            estimate = np.log((amplitude**2 if self.fbank.use_power else amplitude) @ self._filters.T)
        return estimate, variance

    def _mel_noise(self, noise: Floats) -> Floats:
        """The expected Mel energy of noise of this variance. Its magnitude follows Rayleigh's law."""
        return (noise if self.fbank.use_power else np.sqrt(math.pi / 4 * noise)) @ self._filters.T
