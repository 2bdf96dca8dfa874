"""Judges microphones by their samples: which are fit to use, how late each is, and which hears best."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.spatial.band import digital_silence

MOST_LAG_SECONDS = 2.0
_NEAR_SECONDS = 0.004  # Frames are long enough to take in such a lag.
_LAG_HERTZ = 4000
_SURE_PEAK = 8.0  # standard deviations
_MOST_MISSING, _MOST_CLIPPED = 0.25, 0.001
_COPY = 1e-7  # the share of a channel's power that a copy may leave unexplained
_ENVELOPE_SECONDS = 0.032
_UNCAPPED = 0.9  # The loudest frames are capped, or clicks and thumps would pass for speech.


def sound_ones(samples: Floats, rate: int, kept: int | None = None) -> list[int]:
    """``kept``, and the rows that are not dead for long, clipped far more than another, or a copy of one."""
    missing = [1 if row.min() == row.max() else float(digital_silence(row, rate).mean()) for row in samples]
    alive = [at for at, share in enumerate(missing) if share < min(min(missing) + _MOST_MISSING, 1)]
    clipped = {at: _clipped_share(samples[at]) for at in alive}
    whole = [at for at in alive if clipped[at] <= 3 * min(clipped.values()) + _MOST_CLIPPED]
    whole = whole if kept is None else [kept, *(at for at in whole if at != kept)]
    few = samples[whole, :: max(samples.shape[1] // 20011, 1)].astype(float)
    products = few @ few.T
    copies = np.square(products) > (1 - _COPY) * np.outer(products.diagonal(), products.diagonal())
    return [at for index, at in enumerate(whole) if not copies[index, :index].any()]


def _clipped_share(samples: Floats) -> float:
    low, high = samples.min(), samples.max()
    margin = 0.001 * (high - low)
    return (np.count_nonzero(samples > high - margin) + np.count_nonzero(samples < low + margin) - 2) / len(
        samples
    )


def clarity(samples: Floats, rate: int) -> float:
    """The variance of the compressed envelope in four octaves, which noise and reverberation both lower.

    After Wolf and Nadeu, "Channel selection measures for multi-microphone speech recognition", 2014.
    """
    size = round(_ENVELOPE_SECONDS * rate)
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    frames = frames[frames.any(axis=1)]
    if len(frames) < 2:
        return 0.0
    spectra = np.fft.rfft(frames * np.hanning(size).astype(np.float32), norm="ortho")[:, :128]
    octaves = np.add.reduceat(np.square(np.abs(spectra)), [8, 16, 32, min(64, size // 2)], axis=1)
    envelopes = np.cbrt(octaves.astype(float))
    envelopes = np.minimum(envelopes, np.sort(envelopes, axis=0)[int(_UNCAPPED * (len(envelopes) - 1))])
    return float(np.mean(envelopes.var(axis=0) / (np.square(envelopes.mean(axis=0)) + 1e-30)))


class Lags:
    """Behind one microphone, by cross-correlation with the phase transform."""

    def __init__(self, anchor: Floats, rate: int) -> None:
        most = min(round(MOST_LAG_SECONDS * rate), len(anchor) // 2)
        self._size = size = min(
            odd << (-(-(len(anchor) + most) // odd) - 1).bit_length() for odd in (1, 3, 5, 9)
        )
        self._bins = min(size // 2, 1 << int(np.log2(max(_LAG_HERTZ * size / rate, 1)) + 0.5))
        self._pace = size / max(2 * self._bins, 1)
        self._most, self._near = int(most / self._pace), int(_NEAR_SECONDS * rate / self._pace)
        self._anchor = _phases(anchor, size, self._bins).conj()

    def of(self, samples: Floats) -> int | None:
        """In samples; 0 if that is too little to matter, and None if the two have no sound in common."""
        both = np.fft.irfft(_phases(samples, self._size, self._bins) * self._anchor, norm="ortho")
        sizes = np.abs(np.roll(both, self._most)[: 2 * self._most + 1])
        peak, near = (
            sizes.argmax(),
            sizes[max(self._most - self._near, 0) : self._most + self._near + 1].max(),
        )
        if sizes[peak] <= _SURE_PEAK * np.sqrt(np.mean(np.square(both))):
            return None
        return round((int(peak) - self._most) * self._pace) if sizes[peak] > 2 * near else 0


def _phases(samples: Floats, size: int, bins: int) -> Complexes:
    """Clicks are capped and the ends are faded, or those would pass for a sound in common."""
    faded = samples - samples.mean()
    sizes = np.sort(np.abs(faded[::61]))
    faded = faded.clip(-(most := 2 * sizes[int(0.95 * len(sizes))]), most)
    ramp = np.linspace(0, 1, len(faded) // 16, dtype=np.float32) ** 2
    faded[: len(ramp)] *= ramp
    faded[len(faded) - len(ramp) :] *= ramp[::-1]
    spectrum = np.fft.rfft(faded, size, norm="ortho")[: bins + 1]
    phases: Complexes = spectrum / (np.abs(spectrum) + np.float32(1e-20))
    return phases
