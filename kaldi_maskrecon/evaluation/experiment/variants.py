"""Other ways in which the same mixture might have been recorded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.evaluation.rooms import measured, shoebox
from kaldi_maskrecon.formats.audio.level import headroom_gain
from kaldi_maskrecon.frontend.mel import hertz_to_mel
from kaldi_maskrecon.frontend.resample import resampled

_FILTER_PADDING_SECONDS = 0.1
_FIRST_REFLECTION_SECONDS = 0.003
_TELEPHONE_RATE, _TELEPHONE_BAND, _MU, _MU_LAW_STEPS = 8000, (300, 3400), 255, 127


@dataclass(frozen=True)
class Variant(Options):
    gain_db: float = option(0.0, "Gain in dB", minimum=-200, maximum=200)
    unit_scale: bool = option(False, "Divide the samples by 32768, as most audio libraries do")
    tilt_db: float = option(0.0, "Gain at the Nyquist frequency less that at 0 Hz", minimum=-100, maximum=100)
    cut_silence: bool = option(False, "Cut off all before the first word and after the last")
    rt60: float = option(
        0.0, "Seconds in which the speech's reverberation falls by 60 dB", minimum=0, maximum=10
    )
    direct_db: float = option(
        3.0, "Energy of the direct sound over the reverberation's", minimum=-30, maximum=60
    )
    telephone: bool = option(False, "Pass 300 to 3400 Hz only, at 8 kHz in 8-bit mu-law")
    room: str = option(
        "none", "Play the speech and the noise in this room", choices=("none", shoebox.NAME, *measured.NAMES)
    )
    moving: bool = option(False, "The talker walks to and fro in the shoebox")
    turns: int = option(1, "Utterances in each recording in the room, each from its own place", minimum=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.has_room and (self.rt60 or self.cut_silence):
            raise MaskreconError("room goes with neither rt60 nor cut_silence; remove one")
        if self.moving and (self.room != shoebox.NAME or self.turns > 1):
            raise MaskreconError(
                f"moving is for one talker in a simulated room; give room: {shoebox.NAME} alone"
            )
        if self.turns > 1 and not self.has_room:
            raise MaskreconError("turns are taken in a room; give room")

    @property
    def has_room(self) -> bool:
        return self.room != "none"

    def origin(self, is_synthetic: bool) -> str:
        """How real the audio is: the least real of its speech, its room and its channel."""
        if is_synthetic or self.room == shoebox.NAME or self.rt60 or self.telephone or self.tilt_db:
            return "simulated"
        return "convolved" if self.has_room else "recorded"

    def spoken(self, speech: Floats, sample_rate: int, rng: np.random.Generator) -> Floats:
        """The speech in its room, before any noise is added: Polack's model, of noise that decays."""
        if not self.rt60:
            return speech
        from scipy.signal import fftconvolve

        seconds = np.arange(int((self.rt60 + _FIRST_REFLECTION_SECONDS) * sample_rate) + 2) / sample_rate
        late = np.maximum(seconds - _FIRST_REFLECTION_SECONDS, 0)
        response = rng.standard_normal(len(seconds)) * 10 ** (-3 * late / self.rt60) * (late > 0)
        response *= 10 ** (-self.direct_db / 20) / (np.linalg.norm(response) or 1)
        response[0] = 1
        heard: Floats = fftconvolve(speech, response / np.linalg.norm(response))[: len(speech)]
        return heard.astype(np.float32)

    def filtered(self, samples: Floats, sample_rate: int) -> Floats:
        """The channel. But for mu-law's rounding it is linear, so speech and noise may be treated apart."""
        if self.tilt_db:
            samples = _tilted(samples, self.tilt_db, sample_rate)
        if self.telephone:
            samples = _by_telephone(samples, sample_rate)
        gain = 10 ** (self.gain_db / 20) / (32768 if self.unit_scale else 1)
        return (samples * gain).astype(np.float32)


def _tilted(samples: Floats, tilt_db: float, sample_rate: float) -> Floats:
    """A zero-phase filter whose gain in dB is linear on the Mel scale, and 0 in the middle of it."""
    size = 1 << int(len(samples) + _FILTER_PADDING_SECONDS * sample_rate).bit_length()
    mel = hertz_to_mel(np.fft.rfftfreq(size, 1 / sample_rate))
    gains = 10 ** (tilt_db * (mel / mel[-1] - 0.5) / 20)
    return np.fft.irfft(np.fft.rfft(samples, size) * gains, size)[: len(samples)]


def _by_telephone(samples: Floats, sample_rate: int) -> Floats:
    """Back at its own rate, and in whole 16-bit values, as a wide-band recogniser would be given it."""
    from scipy.signal import butter, sosfilt

    band_pass = butter(4, _TELEPHONE_BAND, "bandpass", fs=_TELEPHONE_RATE, output="sos")
    narrow = sosfilt(band_pass, resampled(samples, sample_rate, _TELEPHONE_RATE))
    peak = 32767 / headroom_gain([narrow])
    codes = np.rint(_MU_LAW_STEPS * np.log1p(_MU * np.abs(narrow) / peak) / np.log1p(_MU))
    decoded = np.sign(narrow) * peak * np.expm1(codes / _MU_LAW_STEPS * np.log1p(_MU)) / _MU
    return np.rint(resampled(decoded, _TELEPHONE_RATE, sample_rate)[: len(samples)])
