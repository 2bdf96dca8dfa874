"""What lies between a sound and its recording: microphones, telephone lines, codecs and clipping."""

from __future__ import annotations

import io

import numpy as np
import soundfile
from scipy import fft

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.frontend.mel import hertz_to_mel
from kaldi_maskrecon.training.gain.recordings import RATE

_NEPERS_PER_DB = float(np.log(10) / 20)
_COLOUR_DB = np.array([4.0, 3.0, 2.2, 1.8, 1.4, 1.1, 0.9, 0.7, 0.6, 0.5])
_LOSSY = (("OGG", "VORBIS"), ("OGG", "OPUS"), ("MP3", "MPEG_LAYER_III"))


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def paced_spectrum(samples: Floats, length: int) -> Complexes:
    """Of the samples played faster or slower, so that they last for ``length``.

    A slowed sound lacks its top. Its highest frequencies are mirrored there, so that none is empty.
    """
    own = fft.rfft(samples)
    return np.resize(np.append(own, own[::-1]), length // 2 + 1).astype(np.complex64)


class Acoustics:
    """Random frequency responses, on the bins of a real FFT of ``length`` samples."""

    def __init__(self, length: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._hertz = fft.rfftfreq(length, 1 / RATE).astype(np.float32)
        place = hertz_to_mel(self._hertz) / hertz_to_mel(self._hertz[-1:])
        self._ripples = np.cos(np.pi * np.outer(np.arange(len(_COLOUR_DB)) + 1, place)).astype(np.float32)

    def colour(self, depth: float) -> Floats:
        """A smooth curve, with a deviation of about 4 dB times ``depth``."""
        nepers = self._rng.normal(0, depth * _NEPERS_PER_DB * _COLOUR_DB).astype(np.float32)
        gains: Floats = np.exp(nepers @ self._ripples)
        return gains

    def slope(self, exponent: float) -> Floats:
        """Power that falls with frequency to this ``exponent``: 0 is white, 1 pink and 2 brown."""
        gains: Floats = (1 + self._hertz / log_uniform(self._rng, 20, 500)) ** (-exponent / 2)
        return gains

    def band(self, low: float, high: float) -> Floats:
        below, above = low / np.maximum(self._hertz, low / 10), np.minimum(self._hertz / high, 1.5)
        steep = int(self._rng.integers(20, 60))
        gains: Floats = np.maximum(((1 + below**6) * (1 + above**steep)) ** -0.5, 1e-4)
        return gains


def distorted(samples: Floats, narrow: bool, rng: np.random.Generator) -> Floats:
    """The samples through a codec, or clipped. ``narrow`` says that they hold nothing above 4 kHz."""
    peak, kind = np.abs(samples).max() * 1.02, rng.random()
    result: Floats
    if kind < 0.2:
        limit = peak * rng.uniform(0.2, 0.8)
        result = samples.clip(-limit, limit)
    elif narrow:
        codec = "ULAW" if kind < 0.5 else "ALAW" if kind < 0.65 else "GSM610"
        coded = _through(samples[::2] / peak * log_uniform(rng, 0.1, 1), RATE // 2, "WAV", codec)
        result = 2 * fft.irfft(fft.rfft(coded), len(samples))
        result *= result @ samples / (result @ result + 1e-20)
    elif kind < 0.88:
        container, codec = _LOSSY[rng.integers(len(_LOSSY))]
        result = peak * _through(samples / peak, RATE, container, codec, rng.uniform(0.75, 0.99))
    else:
        result = peak * _through(samples / peak, RATE, "WAV", "IMA_ADPCM" if kind < 0.94 else "ULAW")
    return result


def _through(samples: Floats, rate: int, container: str, codec: str, squeeze: float | None = None) -> Floats:
    file = io.BytesIO()
    soundfile.write(file, samples, rate, codec, format=container, compression_level=squeeze)
    file.seek(0)
    decoded: Floats = soundfile.read(file, len(samples), dtype="float32", fill_value=0)[0]
    return decoded
