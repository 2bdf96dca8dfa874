"""Mel-warped Wiener filtering of an utterance's audio, carried over to its log-Mel features."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats, Ints
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.mel import bin_frequencies, mel_filters, preemphasis_gains
from kaldi_maskrecon.frontend.notch import remove_offset
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR, silent_frames
from kaldi_maskrecon.methods.stft.afe_waveform import weigh_periods
from kaldi_maskrecon.methods.stft.wiener_control import GainFactoriser
from kaldi_maskrecon.methods.stft.wiener_stage import Stage, layout_at

_TINY = 1e-30
_SIXTEEN_BIT_PEAKS = (256, 1 << 20)
_USUAL_PEAK = 8192
_GROSS_OFFSET = 0.01
_NOTCH_POLE = 1 - 1 / 1024  # at 8 kHz


class Filtered(NamedTuple):
    """Each is (T, D). The SNRs are ratios of powers, from the first stage."""

    features: Floats
    noise: Floats
    prior_snr: Floats
    posterior_snr: Floats


class Denoised(NamedTuple):
    samples: Floats
    bands: Floats
    """(4, K, D): the first stage's noise as the front end would see it; its noise, speech and input power."""


def denoise(samples: Floats, fbank: FbankOptions, two_stages: bool) -> Denoised:
    """The first stage whitens the noise, and the second removes what is left, mostly in the pauses.

    Alone, the first stage has no speech detector, and tracks the noise as the second does.
    """
    layout, exponent = layout_at(fbank.sample_frequency), 2 if fbank.use_power else 1
    to_features, to_power = _to_channels(fbank, exponent), _to_channels(fbank, 2)
    stage, bands, speech = Stage(samples, layout), [], []
    for each in stage.designs(detect_speech=two_stages):
        stage.apply(each.rows, each.gains)
        powers = [part**2 @ to_power for part in (each.noise, each.snr * each.noise, each.noisy)]
        bands.append([each.noise**exponent @ to_features, *powers])
        speech.append((each.gains * each.noisy)[:, layout.standard_bins].sum(axis=1))
    if two_stages:
        stage, factoriser = Stage(stage.output, layout), GainFactoriser(np.concatenate(speech))
        for each in stage.designs(detect_speech=False):
            shares = factoriser.shares(each.rows, each.noise[:, layout.standard_bins].sum(axis=1))[:, None]
            stage.apply(each.rows, 1 - shares + shares * each.gains)
        remove_offset(stage.output, _NOTCH_POLE ** min(8000 / fbank.sample_frequency, 8))
    return Denoised(stage.output, np.concatenate(bands, axis=1))


def sounding_frames(samples: Floats, features: Floats, fbank: FbankOptions) -> Bools:
    """Frames that share no sample with one of digital silence, by the audio or by the features."""
    silent = framing.still_frames(samples, fbank) | silent_frames(features)
    overlap = (fbank.window_size - 1) // fbank.window_shift
    sounding: Bools = np.convolve(silent, np.ones(2 * overlap + 1))[overlap : overlap + len(silent)] == 0
    return sounding


def filter_features(
    features: Floats, samples: Floats, used: Bools, fbank: FbankOptions, two_stages: bool, weigh: bool = False
) -> Filtered:
    """Change each cell of ``features`` as much as the filter changes the audio's energy in it.

    The filter hears only the samples of the frames in ``used``. The others are copied, and count as noise.
    With ``weigh``, the filtered frames also go through the standard's waveform processing.
    """
    heard, middles = _heard_samples(len(samples), used, fbank)
    sound, scale = _as_the_standard_expects(samples[heard])
    denoised = denoise(sound, fbank, two_stages)
    audio = np.zeros(len(samples), np.float32)
    audio[heard] = sound
    before = np.log(_mel_energies(audio, fbank)[used])
    audio[heard] = denoised.samples
    after = np.log(_mel_energies(audio, fbank, weigh)[used])
    log_gain = math.log(scale) * (2 if fbank.use_power else 1)
    # Where the audio has next to nothing, the features hold dither, which must not rise with what leaks in.
    changed = np.minimum(features[used] + after - before, np.maximum(features[used], after - log_gain))

    layout = layout_at(fbank.sample_frequency)
    nearest = np.round((middles + layout.lead - len(layout.window) / 2) / layout.shift).astype(int)
    noise, noise_power, speech_power, noisy_power = denoised.bands.take(nearest, axis=1, mode="clip") + _TINY
    result = Filtered(features.copy(), features.copy(), np.zeros_like(features), np.ones_like(features))
    result.features[used] = np.maximum(changed, np.minimum(features[used], KALDI_FLOOR))
    result.noise[used] = np.maximum(np.log(noise) - log_gain, KALDI_FLOOR)
    result.prior_snr[used] = _ratio(speech_power, noise_power)
    result.posterior_snr[used] = _ratio(noisy_power, noise_power)
    return result


def _heard_samples(count: int, used: Bools, fbank: FbankOptions) -> tuple[Bools, Ints]:
    """Which samples the filter hears, and where among those the middle of each used frame lies."""
    size, shift = fbank.window_size, fbank.window_shift
    starts = np.flatnonzero(used) * shift + (0 if fbank.snip_edges else shift // 2 - size // 2)
    heard, middles, skipped, end = np.zeros(count, bool), [], 0, 0
    for run in np.split(starts, np.flatnonzero(np.diff(starts) > max(size, shift)) + 1):
        first = max(run[0], 0)
        skipped, end = skipped + first - end, run[-1] + size
        heard[first:end] = True
        middles.append(run + size // 2 - skipped)
    heard[end:] = used[-1]
    return heard, np.concatenate(middles)


def _as_the_standard_expects(samples: Floats) -> tuple[Floats, float]:
    """The audio without a gross offset, and the gain it was given if it is nothing like 16-bit speech."""
    offset, peak = float(samples.mean(dtype=np.float64)), float(np.abs(samples).max())
    if abs(offset) > _GROSS_OFFSET * peak:
        samples = samples - np.float32(offset)
        peak = float(np.abs(samples).max())
    scale = 1.0 if _SIXTEEN_BIT_PEAKS[0] <= peak <= _SIXTEEN_BIT_PEAKS[1] else _USUAL_PEAK / max(peak, _TINY)
    return (samples * np.float32(scale)).astype(np.float32, copy=False), scale


def _mel_energies(samples: Floats, fbank: FbankOptions, weigh: bool = False) -> Floats:
    blocks = []
    for _, frames in framing.frame_blocks(samples, fbank):
        weighted = weigh_periods(frames, fbank.sample_frequency) if weigh else frames
        power = framing.power(framing.frame_spectra(weighted, fbank))
        blocks.append((power if fbank.use_power else np.sqrt(power)) @ mel_filters(fbank).T + _TINY)
    return np.concatenate(blocks)


@lru_cache(maxsize=16)
def _to_channels(fbank: FbankOptions, exponent: int) -> Floats:
    """(B, D): from a stage's amplitudes to that power, to the front end's Mel channels of the same noise."""
    layout, hertz = layout_at(fbank.sample_frequency), bin_frequencies(fbank)
    spread = np.array([np.interp(hertz, layout.hertz, each) for each in np.eye(len(layout.hertz))])
    gains = preemphasis_gains(fbank, hertz)
    gains *= np.linalg.norm(framing.window_function(fbank)) / np.linalg.norm(layout.window)
    return (spread * gains**exponent @ mel_filters(fbank).T).astype(np.float32)


def _ratio(power: Floats, noise: Floats) -> Floats:
    """At most 100 dB, so that it cannot overflow."""
    ratio: Floats = power / np.maximum(noise, 1e-10 * power)
    return ratio
