"""The public functions: what the commands do to tables, done to arrays."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Settings, canonical, reject_unknown
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.frontend.checks import as_matrix, as_samples
from kaldi_maskrecon.frontend.config import read_fbank_config
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.interface import Enhanced, Utterance
from kaldi_maskrecon.models.prior import Prior, read_prior
from kaldi_maskrecon.models.training import TrainOptions, checked, train
from kaldi_maskrecon.pipeline.audio import AudioStream, Recording
from kaldi_maskrecon.pipeline.plan import Given
from kaldi_maskrecon.pipeline.shared import audio_enhancer, feature_enhancer
from kaldi_maskrecon.pipeline.stream import FeatureStream

FilePath = str | os.PathLike[str]
FrontEnd = FilePath | Mapping[str, Any] | FbankOptions
OptionValue = bool | int | float | str

_BLOCK_SAMPLES = 1 << 15


def load_prior(path: FilePath) -> Prior:
    """Read a model file from ``train-prior`` or ``Prior.save``, or a Kaldi DiagGmm, binary or text."""
    return read_prior(_plain_file(path))


def train_prior(
    features: Floats | Iterable[ArrayLike], *, fbank: FrontEnd | None = None, **options: OptionValue
) -> Prior:
    """Fit a prior to clean log-Mel features: one matrix (frames, channels), or any iterable of them.

    ``fbank`` is the front end, as a Kaldi config file or a mapping of its options; the prior records it.
    ``options`` are those of ``maskrecon train-prior``, such as ``type``, ``num_gauss`` and ``seed``.
    """
    reject_unknown(options, TrainOptions.names())
    made_by, single = front_end(fbank), isinstance(features, np.ndarray) and features.ndim == 2
    named = ((f"utterance {index}", each) for index, each in enumerate([features] if single else features))
    return train(checked(named, made_by), TrainOptions.from_settings(options), made_by)


def enhance(
    features: ArrayLike,
    prior: Prior | None = None,
    *,
    config: FilePath | None = None,
    fbank: FrontEnd | None = None,
    wav: ArrayLike | None = None,
    clean_feats: ArrayLike | None = None,
    noise_feats: ArrayLike | None = None,
    mask: str | ArrayLike | None = None,
    mask_network: Prior | None = None,
    noise_model: Prior | None = None,
    **options: OptionValue,
) -> Enhanced:
    """Repair one utterance's noisy log-Mel features (frames, channels), as ``maskrecon enhance`` does.

    Without ``prior`` a shipped model is used, which the logger "kaldi_maskrecon" names at the level INFO.
    ``options`` are the command's, such as ``preset="mmsr-em"`` or ``method="mdi"``; they override the file
    ``config``. ``fbank`` is the front end, as a Kaldi config file or a mapping of its options. ``wav`` is
    mono audio on the 16-bit scale, ``mask`` a kind of mask or a matrix, and ``noise_model`` a GMM of the
    noise. Bad input raises ``MaskreconError``. What the command would log is in the result's ``warnings``.
    """
    settings = _settings(config, options)
    if mask is not None:
        settings["mask"] = mask if isinstance(mask, str) else "user"
    matrix = as_matrix(features)
    _check_models(prior=prior, noise_model=noise_model, mask_network=mask_network)
    given = Given(prior, front_end(fbank), mask_network, noise_model is not None)
    enhancer = feature_enhancer(settings, given, matrix.shape[1] if len(matrix) else 0)
    sides: dict[str, Any] = {"samples": wav, "clean": clean_feats, "noise": noise_feats}
    sides["mask"] = None if isinstance(mask, str) else mask
    sides["noise_model"] = None if noise_model is None else noise_model.gmm
    return enhancer(Utterance(matrix, **sides))


class Stream(FeatureStream):
    """Enhances one recording's log-Mel frames as they arrive, as ``enhance(..., online=True)`` does.

    The results of ``process`` and ``finish``, laid end to end, do not depend on how the frames were chunked.
    The arguments are those of ``enhance``. Without ``prior`` and ``fbank``, the front end is Kaldi's default.
    """

    def __init__(
        self, prior: Prior | None = None, *, fbank: FrontEnd | None = None, **options: OptionValue
    ) -> None:
        _check_models(prior=prior)
        given = Given(prior, front_end(fbank) or (FbankOptions() if prior is None else None))
        super().__init__(feature_enhancer({**options, "online": True}, given))


def enhance_wav(
    samples: ArrayLike,
    sample_rate: int,
    prior: Prior | None = None,
    *,
    config: FilePath | None = None,
    fbank: FrontEnd | None = None,
    mask_network: Prior | None = None,
    noise_model: Prior | None = None,
    **options: OptionValue,
) -> Floats:
    """Take the noise out of one recording, as ``maskrecon enhance-wav`` does.

    ``samples`` are mono, or a matrix whose shorter axis is the channels. The result is float32, of the same
    shape and scale, and is not clipped. The default takes any scale, and the published methods that of 16-bit
    integers. The other arguments are those of ``enhance``, but ``strength`` is 0.7 for the network unless a
    method is named. Warnings go to the logger "kaldi_maskrecon".
    """
    _check_models(prior=prior, noise_model=noise_model, mask_network=mask_network)
    given = Given(prior, front_end(fbank), mask_network, noise_model is not None)
    enhancer = audio_enhancer(_settings(config, options), given, sample_rate)
    audio = as_samples(samples, 2)
    enhanced = np.empty(audio.shape, np.float32)
    if not audio.size:
        return enhanced
    source, target = _by_time(audio), _by_time(enhanced)
    blocks = np.array_split(source, 1 + len(source) // _BLOCK_SAMPLES)
    noise = None if noise_model is None else noise_model.gmm
    recording, done = Recording(enhancer, blocks, source.shape, int(sample_rate), noise), 0
    for block in recording:
        target[done : done + len(block)] = block
        done += len(block)
    for warning in recording.warnings:
        logging.getLogger("kaldi_maskrecon").warning(warning)
    return enhanced


class WavStream:
    """Enhances one channel of samples as they arrive, as ``enhance_wav(..., online=True)`` does.

    The results of ``process`` and ``finish``, laid end to end, do not depend on how the samples were chunked.
    """

    def __init__(
        self,
        sample_rate: int,
        prior: Prior | None = None,
        *,
        config: FilePath | None = None,
        fbank: FrontEnd | None = None,
        **options: OptionValue,
    ) -> None:
        _check_models(prior=prior)
        settings = {**_settings(config, options), "online": True}
        self._stream = AudioStream(audio_enhancer(settings, Given(prior, front_end(fbank)), sample_rate))

    @property
    def delay(self) -> int:
        """A sample's result is out once this many samples have followed it, or sooner."""
        return self._stream.delay

    def process(self, chunk: ArrayLike) -> Floats:
        """Take any number of samples, and return those that are ready, perhaps none."""
        return self._stream.push(as_samples(chunk, 1))

    def finish(self) -> Floats:
        """Return the samples that are still held, and end the stream."""
        return self._stream.push(np.empty(0, np.float32), last=True)


def _by_time(audio: Floats) -> Floats:
    """A view (samples, channels)."""
    rows = np.atleast_2d(audio)
    return rows.T if len(rows) < rows.shape[1] else rows


def _settings(config: FilePath | None, options: Settings) -> dict[str, Any]:
    return {**(read_config(_plain_file(config)) if config is not None else {}), **options}


def _check_models(**models: object) -> None:
    for name, model in models.items():
        if model is not None and not isinstance(model, Prior):
            kind = type(model).__name__
            raise MaskreconError(f"{name} must come from load_prior or train_prior, not be a {kind}")


def _plain_file(path: FilePath) -> str:
    """To the API a path is a file, never one of Kaldi's pipes."""
    if not os.path.exists(path):
        raise MaskreconError(f"{os.fspath(path)}: no such file; check the path")
    return os.fspath(path)


def front_end(fbank: FrontEnd | None) -> FbankOptions | None:
    if fbank is None or isinstance(fbank, FbankOptions):
        return fbank
    if not isinstance(fbank, Mapping):
        return read_fbank_config(_plain_file(fbank))
    settings = {canonical(name): value for name, value in fbank.items()}
    reject_unknown(settings, FbankOptions.names())
    return FbankOptions.from_settings(settings)
