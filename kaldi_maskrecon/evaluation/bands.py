"""The two telephone bands of Aurora-2.

``g712`` is the PCM channel of ITU-T G.712, flat from 300 to 3400 Hz. ``mirs`` is the sending side of the
modified intermediate reference system of P.830, a handset whose response rises by 10 dB across that band.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.resample import resampled

FULL = "full"
BANDS = (FULL, "g712", "mirs")

_RATE = 8000
_G712_BAND, _G712_RIPPLE_DB, _G712_STOP_DB = (300, 3400), 0.5, 15
_MIRS_DB = {
    **{50: -49.3, 100: -31.7, 125: -24.7, 160: -17.2, 200: -13.3, 250: -10.3, 300: -8.5, 400: -7.0},
    **{500: -6.3, 630: -5.9, 800: -4.9, 1000: -3.7, 1250: -2.3, 1600: -0.5, 2000: 0.1, 2500: 1.3},
    **{3000: 2.0, 3150: 2.1, 3500: -0.3, 4000: -3.5},
}
"""By frequency in Hz, from the manual of ITU-T G.191."""
_MIRS_TAPS = 511


def in_band(samples: Floats, band: str, sample_rate: int) -> Floats:
    """Of the same length and rate. Both filters run at 8 kHz, so nothing above 4 kHz is left."""
    if band == FULL or len(samples) == 0:
        return samples
    from scipy import signal

    narrow = resampled(samples, sample_rate, _RATE)
    if band == "g712":
        passed = signal.sosfilt(_g712(), narrow)
    else:
        passed = signal.fftconvolve(narrow, _mirs(), "same")
    return resampled(passed.astype(np.float32), _RATE, sample_rate)[: len(samples)]


@cache
def _g712() -> Floats:
    from scipy.signal import ellip

    sections: Floats = ellip(
        2, _G712_RIPPLE_DB, _G712_STOP_DB, _G712_BAND, "bandpass", fs=_RATE, output="sos"
    )
    return sections


@cache
def _mirs() -> Floats:
    from scipy.signal import firwin2

    hertz = np.linspace(0, _RATE / 2, _MIRS_TAPS)
    gains = 10 ** (np.interp(hertz, list(_MIRS_DB), list(_MIRS_DB.values())) / 20)
    taps: Floats = firwin2(_MIRS_TAPS, hertz, gains, fs=_RATE)
    return taps
