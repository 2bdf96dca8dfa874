"""GTCRN and UL-UNAS: small networks that map one STFT frame at a time, run by ONNX Runtime."""

from __future__ import annotations

import time
from typing import ClassVar

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.evaluation.corpora import find_corpus
from kaldi_maskrecon.evaluation.rivals.denoisers import Denoiser
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE

_HOP = 256
_FLOOR_DB = -40


class _Spectral(Denoiser):
    """Frames are those of ``torch.stft``, as in the authors' scripts. Further inputs carry the state."""

    package, sample_rate = "onnxruntime", 16000
    source: ClassVar[str]
    window_power: ClassVar[float]

    @classmethod
    def model(cls) -> str:
        return str(find_corpus(cls.source) / "model.onnx")

    def __init__(self) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(self.model(), options, ["CPUExecutionProvider"])
        self._window = np.hanning(2 * _HOP + 1)[:-1] ** self.window_power

    def __call__(self, samples: Floats, sample_rate: int) -> tuple[Floats, float]:
        start = time.process_time()
        padded = np.pad(samples / FULL_SCALE, (_HOP, _HOP + -len(samples) % _HOP), "reflect")
        frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * _HOP)[::_HOP]
        spectra = np.fft.rfft(frames * self._window).astype(np.complex64)
        inputs = self._session.get_inputs()
        names = [each.name for each in inputs]
        state = [np.zeros(each.shape, np.float32) for each in inputs[1:]]
        for frame in spectra.view(np.float32).reshape(len(spectra), 1, _HOP + 1, 1, 2):
            frame[:], *state = self._session.run(None, dict(zip(names, [frame, *state], strict=True)))
        shaped = np.fft.irfft(spectra) * self._window
        overlap = self._window[_HOP:] ** 2 + self._window[:_HOP] ** 2
        denoised = (shaped[:-1, _HOP:] + shaped[1:, :_HOP]) / overlap
        return denoised.ravel() * FULL_SCALE, time.process_time() - start


class Gtcrn(_Spectral):
    source, window_power, tuned_mix = "gtcrn", 0.5, 0.0


class UlUnas(_Spectral):
    source, window_power, tuned_mix = "ul-unas", 1.0, 0.0

    def __call__(self, samples: Floats, sample_rate: int) -> tuple[Floats, float]:
        """It mutes speech whose upper band is empty, so a faint floor fills that."""
        floor = (
            samples.std() * 10 ** (_FLOOR_DB / 20) * np.random.default_rng(0).standard_normal(len(samples))
        )
        return super().__call__(samples + floor, sample_rate)
