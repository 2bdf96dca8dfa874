"""From samples to short-time spectra, step by step. N is the number of samples in a frame.

``extract_frames`` -> ``condition_frames`` -> ``window_frames`` -> ``spectrum`` -> ``power``. Every step works
on any run of frames, so a long recording can go through in the pieces that ``frame_blocks`` yields.

With ``filter_style`` "etsi", the offset and the pre-emphasis are filters on the whole signal. A frame then
comes without its offset and with the sample before it, N + 1 in all, until ``window_frames`` uses that up.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.notch import remove_offset
from kaldi_maskrecon.frontend.options import FbankOptions

Complexes = np.ndarray[Any, np.dtype[np.complexfloating[Any, Any]]]

_SAMPLES_PER_BLOCK = 1 << 17
_ROUNDING = 1e-5
_NOTCH_POLE = 0.999
_NOTCH_MEMORY = 1 << 14  # samples, after which the notch has forgotten all but 1e-7


def num_frames(num_samples: int, options: FbankOptions) -> int:
    size, shift = options.window_size, options.window_shift
    if options.snip_edges:
        return max(0, 1 + (num_samples - size) // shift)
    return (num_samples + shift // 2) // shift


def extract_frames(samples: Floats, options: FbankOptions, start: int = 0, stop: int | None = None) -> Floats:
    """Frames ``start`` to ``stop`` of a mono signal, as a read-only (T, N) float32 view where possible."""
    samples = _as_mono(samples)
    size, shift = options.window_size, options.window_shift
    frames = range(num_frames(len(samples), options))[start:stop]
    lead = int(options.filter_style == "etsi")
    if not frames:
        return np.empty((0, lead + size), np.float32)
    first, end = frame_start(frames[0], options), frame_start(frames[-1], options) + size
    span = _etsi_span(samples, first, end, options) if lead else mirrored_span(samples, first, end)
    span = np.ascontiguousarray(span, np.float32)
    strides = (shift * span.itemsize, span.itemsize)
    return as_strided(span, (len(frames), lead + size), strides, writeable=False)


def frame_start(frame: int, options: FbankOptions) -> int:
    """Its first sample, which without snipped edges may lie before the signal's."""
    shift = options.window_shift
    return frame * shift + (0 if options.snip_edges else shift // 2 - options.window_size // 2)


def mirrored_span(samples: Floats, first: int, end: int) -> Floats:
    """Samples ``first`` to ``end`` of the signal, mirrored at both its ends."""
    if first >= 0 and end <= len(samples):
        return samples[first:end]
    outside = (np.arange(first, min(end, 0)), np.arange(max(first, len(samples)), end))
    folded = (places % (2 * len(samples)) for places in outside)
    before, after = (samples[np.minimum(each, 2 * len(samples) - 1 - each)] for each in folded)
    return np.concatenate([before, samples[max(first, 0) : max(end, 0)], after])


def samples_remembered(options: FbankOptions) -> int:
    """How many samples before a frame ``extract_frames`` reads. Whoever frames a stream must keep them."""
    if options.filter_style != "etsi":
        return 0
    return _NOTCH_MEMORY if options.remove_dc_offset else 1


def keep_freed_memory() -> None:
    """glibc hands each block's temporaries back to the system, and faulting them in again doubles the time.

    It stops doing so once it has freed something larger, which this untouched array is.
    """
    np.empty(8 * _SAMPLES_PER_BLOCK, np.float32)


def frame_blocks(samples: Floats, options: FbankOptions) -> Iterator[tuple[slice, Floats]]:
    """All frames in runs that fit the cache: each run's rows in the utterance, and its frames."""
    samples = _as_mono(samples)
    keep_freed_memory()
    step = max(1, _SAMPLES_PER_BLOCK // options.fft_size)
    for start in range(0, num_frames(len(samples), options), step):
        frames = extract_frames(samples, options, start, start + step)
        yield slice(start, start + len(frames)), frames


def condition_frames(frames: Floats, options: FbankOptions, rng: np.random.Generator | None = None) -> Floats:
    """Dither, if given a generator, and remove each frame's mean. The raw energy is that of the last N."""
    if rng is not None and options.dither:
        frames = frames + np.float32(options.dither) * rng.standard_normal(frames.shape, np.float32)
    if options.remove_dc_offset and options.filter_style == "kaldi":
        means, first = np.einsum("tn->t", frames) / frames.shape[1], frames[:, 0]
        # A held value must leave nothing, however its sum was rounded.
        frames = frames - np.where(np.abs(means - first) < _ROUNDING * np.abs(first), first, means)[:, None]
    return frames


def window_frames(frames: Floats, options: FbankOptions) -> Floats:
    """Pre-emphasise and window conditioned frames, and pad them with zeros: (T, N) -> (T, fft_size)."""
    coefficient = np.float32(options.preemphasis_coefficient)
    # One pass over the frames laid end to end is much faster than one per row. It gets column 0 wrong.
    emphasised = np.empty(frames.shape, np.float32)
    np.multiply(frames.ravel()[:-1], -coefficient, out=emphasised.ravel()[1:])
    emphasised[:, 0] = -coefficient * frames[:, 0]
    emphasised += frames
    emphasised = emphasised[:, -options.window_size :]
    emphasised *= window_function(options)
    if options.window_size == options.fft_size:
        return emphasised
    padded = np.zeros((len(frames), options.fft_size), np.float32)
    padded[:, : options.window_size] = emphasised
    return padded


def spectrum(windowed: Floats) -> Complexes:
    """The DFT of each frame from 0 Hz to Nyquist: (T, fft_size) -> (T, fft_size / 2 + 1)."""
    # NumPy 2 stays in single precision only when it has to scale. It is then as fast as scipy.fft, which
    # takes longer to import than a typical job takes to run.
    transformed: Complexes = np.fft.rfft(windowed, norm="forward")
    transformed *= windowed.shape[-1]
    return transformed


def power(spectra: Complexes) -> Floats:
    parts = np.square(np.ascontiguousarray(spectra).view(spectra.real.dtype))
    return parts[..., ::2] + parts[..., 1::2]


def frame_spectra(frames: Floats, options: FbankOptions, rng: np.random.Generator | None = None) -> Complexes:
    """The steps from frames as they are extracted to their spectra."""
    return spectrum(window_frames(condition_frames(frames, options, rng), options))


def still_frames(samples: Floats, options: FbankOptions) -> Bools:
    """Frames whose samples are all the same: digital silence, even where dither hides it in the features."""
    still = np.zeros(num_frames(len(samples), options), bool)
    unfiltered = options if options.filter_style == "kaldi" else replace(options, filter_style="kaldi")
    for rows, frames in frame_blocks(samples, unfiltered):
        suspects = np.flatnonzero((frames[:, 0] == frames[:, -1]) & (frames[:, 0] == frames[:, 1]))
        still[rows.start + suspects] = np.ptp(frames[suspects], axis=1) == 0
    return still


def short_time_spectrum(
    samples: Floats, options: FbankOptions, rng: np.random.Generator | None = None
) -> Complexes:
    """All the steps at once: the (T, fft_size / 2 + 1) complex spectra behind the features."""
    samples = _as_mono(samples)
    spectra = np.empty((num_frames(len(samples), options), options.fft_size // 2 + 1), np.complex64)
    for rows, frames in frame_blocks(samples, options):
        spectra[rows] = frame_spectra(frames, options, rng)
    return spectra


@lru_cache(maxsize=16)
def window_function(options: FbankOptions) -> Floats:
    """The (N,) analysis window, read-only."""
    phase = np.linspace(0, 2 * np.pi, options.window_size)
    hann = 0.5 - 0.5 * np.cos(phase)
    blackman = options.blackman_coeff
    window: Floats = {
        "povey": hann**0.85,
        "hamming": 0.54 - 0.46 * np.cos(phase),
        "hanning": hann,
        "sine": np.sin(phase / 2),
        "blackman": blackman - 0.5 * np.cos(phase) + (0.5 - blackman) * np.cos(2 * phase),
        "rectangular": np.ones_like(phase),
    }[options.window_type].astype(np.float32)
    window.flags.writeable = False
    return window


def _etsi_span(samples: Floats, first: int, end: int, options: FbankOptions) -> Floats:
    """Samples ``first - 1`` to ``end``, through the notch at 0 Hz if it is on."""
    start = max(first - samples_remembered(options), 0)
    span = np.concatenate([np.zeros(1), samples[start:end]])
    if options.remove_dc_offset:
        remove_offset(span[1:], _NOTCH_POLE)
    return span[first - start :]


def _as_mono(samples: Floats) -> Floats:
    samples = np.asarray(samples)
    if samples.ndim != 1:
        raise MaskreconError(f"expected the samples of one channel, not an array of shape {samples.shape}")
    return samples
