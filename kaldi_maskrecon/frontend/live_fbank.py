"""Log-Mel features of samples as they arrive."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend import framing
from kaldi_maskrecon.frontend.fbank import ENERGY_FLOOR
from kaldi_maskrecon.frontend.mel import mel_filters
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.native.fourier import fourier_parts
from kaldi_maskrecon.native.product import Product


def live_fbank(fbank: FbankOptions) -> Callable[[Floats], Floats]:
    """The ``push`` of a new ``LiveFbank``, or the kernel that does the same."""
    framing.keep_freed_memory()
    fourier = fourier_parts(fbank.fft_size) if fbank.filter_style == "kaldi" else None
    if not fourier:
        return LiveFbank(fbank).push
    kernel: tuple[Callable[[Floats], Floats]] = native.extension().live_fbank(
        native.LANES[native.selected()],
        (fbank.window_size, fbank.window_shift, fbank.remove_dc_offset, fbank.use_power),
        *(fbank.preemphasis_coefficient, framing.window_function(fbank), fourier, _filters(fbank).parts),
    )
    return kernel[0]


class LiveFbank:
    """``compute_fbank`` on samples as they arrive, without dither or energy, and with snipped edges."""

    def __init__(self, fbank: FbankOptions) -> None:
        self._fbank, self._held, self._start = fbank, np.empty(0, np.float32), 0
        self._filters = _filters(fbank)
        self._past, self._most_past = 0, -(-framing.samples_remembered(fbank) // fbank.window_shift)

    def push(self, samples: Floats) -> Floats:
        fbank, held = self._fbank, np.concatenate([self._held, samples])
        frames = framing.extract_frames(held[self._start :], fbank, self._past)
        done = self._past + len(frames)
        self._past = min(done, self._most_past)  # frames that are kept for the filters' memory
        following = self._start + (done - self._past) * fbank.window_shift  # may lie beyond the end
        self._held, self._start = held[following:], max(following - len(held), 0)
        if not len(frames):
            return np.empty((0, fbank.num_mel_bins), np.float32)
        power = framing.power(framing.frame_spectra(frames, fbank))
        return np.log(np.maximum(self._filters(power if fbank.use_power else np.sqrt(power)), ENERGY_FLOOR))


@lru_cache(maxsize=8)
def _filters(fbank: FbankOptions) -> Product:
    return Product(mel_filters(fbank).T)
