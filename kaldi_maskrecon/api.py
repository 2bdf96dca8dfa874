"""The public functions: what the commands do to tables, done to arrays."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError as MaskreconError
from kaldi_maskrecon.base.options import reject_unknown
from kaldi_maskrecon.formats.audio.level import lifting_gain
from kaldi_maskrecon.frontend.checks import as_matrix, as_samples
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.interface import Enhanced, Utterance
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.models.prior import Prior, read_prior
from kaldi_maskrecon.models.training import TrainOptions, checked, train
from kaldi_maskrecon.pipeline.array import ArrayOptions
from kaldi_maskrecon.pipeline.audio import audio_chain
from kaldi_maskrecon.pipeline.blocks import extents_of
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.shared import LOGGER, audio_enhancer, feature_enhancer
from kaldi_maskrecon.pipeline.sources import FilePath, FrontEnd, front_end, gather, plain_file
from kaldi_maskrecon.pipeline.stream import FeatureStream

if TYPE_CHECKING:  # Checkers bring their own typing_extensions; Python 3.10's typing has no Unpack.
    from typing_extensions import Unpack

    from kaldi_maskrecon.keywords import (
        Array,
        BeamformKeywords,
        EnhanceKeywords,
        FbankKeywords,
        MaskKind,
        StreamKeywords,
        TrainKeywords,
        WavKeywords,
    )

_BLOCK_SAMPLES = 1 << 15


def load_prior(path: FilePath) -> Prior:
    """Read a model file from ``train-prior`` or ``Prior.save``, or a Kaldi DiagGmm, binary or text."""
    return read_prior(plain_file(path))


def train_prior(
    features: Floats | Iterable[ArrayLike],
    *,
    fbank: FbankKeywords | FrontEnd | None = None,
    **options: Unpack[TrainKeywords],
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
    fbank: FbankKeywords | FrontEnd | None = None,
    wav: ArrayLike | None = None,
    clean_feats: ArrayLike | None = None,
    noise_feats: ArrayLike | None = None,
    mask: MaskKind | Array | Sequence[Array | Sequence[float]] | None = None,
    mask_network: Prior | None = None,
    noise_model: Prior | None = None,
    **options: Unpack[EnhanceKeywords],
) -> Enhanced:
    """Repair one utterance's noisy log-Mel features (frames, channels), as ``maskrecon enhance`` does.

    Without ``prior`` a shipped model is used, which the logger "kaldi_maskrecon" names at the level INFO.
    ``options`` are the command's, such as ``preset="mmsr-em"`` or ``method="mdi"``; they override the file
    ``config``. ``fbank`` is the front end, as a Kaldi config file or a mapping of its options. ``wav`` is
    mono audio on the 16-bit scale, ``mask`` a kind of mask or a matrix, and ``noise_model`` a GMM of the
    noise. Bad input raises ``MaskreconError``. What the command would log is in the result's ``warnings``.
    """
    settings, given, noise = gather(
        config, options, fbank, prior=prior, noise_model=noise_model, mask_network=mask_network
    )
    if mask is not None:
        settings["mask"] = mask if isinstance(mask, str) else "user"
    matrix = as_matrix(features)
    enhancer = feature_enhancer(settings, given, matrix.shape[1] if len(matrix) else 0)
    sides: dict[str, Any] = {"samples": wav, "clean": clean_feats, "noise": noise_feats}
    sides["mask"] = None if isinstance(mask, str) else mask
    return enhancer(Utterance(matrix, noise_model=noise, **sides))


class Stream(FeatureStream):
    """Enhances one recording's log-Mel frames as they arrive, as ``enhance(..., online=True)`` does.

    The results of ``process`` and ``finish``, laid end to end, do not depend on how the frames were chunked.
    The arguments are those of ``enhance``. Without ``prior`` and ``fbank``, the front end is Kaldi's default.
    """

    def __init__(
        self,
        prior: Prior | None = None,
        *,
        config: FilePath | None = None,
        fbank: FbankKeywords | FrontEnd | None = None,
        **options: Unpack[StreamKeywords],
    ) -> None:
        settings, given, _ = gather(config, options, fbank, prior=prior)
        given = given if given.prior or given.fbank else replace(given, fbank=FbankOptions())
        super().__init__(feature_enhancer({**settings, "online": True}, given))


def enhance_wav(
    samples: ArrayLike,
    sample_rate: int,
    prior: Prior | None = None,
    *,
    config: FilePath | None = None,
    fbank: FbankKeywords | FrontEnd | None = None,
    mask_network: Prior | None = None,
    noise_model: Prior | None = None,
    **options: Unpack[WavKeywords],
) -> Floats:
    """Take the noise out of one recording, as ``maskrecon enhance-wav`` does.

    ``samples`` are mono, or a matrix whose shorter axis is the channels. The result is float32, of the same
    shape and scale, and is not clipped. The default takes any scale, and the published methods that of 16-bit
    integers. The other arguments are those of ``enhance``, but unless a method is named, ``strength`` is
    that which the network holds. Warnings go to the logger "kaldi_maskrecon".
    """
    settings, given, noise = gather(
        config, options, fbank, prior=prior, noise_model=noise_model, mask_network=mask_network
    )
    enhancer = audio_enhancer(settings, given, sample_rate)
    audio = as_samples(samples, 2)
    enhanced = np.empty(audio.shape, np.float32)
    if audio.size:
        _run(enhancer, int(sample_rate), _by_time(audio), _by_time(enhanced), noise)
    return enhanced


def beamform(
    samples: ArrayLike | Sequence[ArrayLike],
    sample_rate: int,
    prior: Prior | None = None,
    *,
    config: FilePath | None = None,
    fbank: FbankKeywords | FrontEnd | None = None,
    mask_network: Prior | None = None,
    noise_model: Prior | None = None,
    **options: Unpack[BeamformKeywords],
) -> Floats:
    """Make one channel of several microphones, as ``maskrecon beamform`` does.

    ``samples`` are a matrix whose shorter axis is the microphones, or a list with an array for each, of which
    the shorter are padded. The result is flat float32, on the scale of the microphone ``reference``. The
    other arguments are those of ``enhance_wav``, but ``strength`` is that of the last gain alone.
    """
    settings, given, noise = gather(
        config, options, fbank, prior=prior, noise_model=noise_model, mask_network=mask_network
    )
    array = ArrayOptions(settings.pop("reference", ArrayOptions.reference))
    enhancer = audio_enhancer(settings, given, sample_rate, ("mask",))
    if isinstance(samples, list | tuple) and samples and all(isinstance(row, np.ndarray) for row in samples):
        rows = [as_samples(row, 1) for row in samples]
        source = np.transpose([np.pad(row, (0, max(map(len, rows)) - len(row))) for row in rows])
    else:
        audio = as_samples(cast(ArrayLike, samples), 2)
        source = _by_time(audio) if audio.size else np.empty((0, 1), np.float32)
    combined = np.empty(len(source), np.float32)
    if len(source):
        _run(enhancer, int(sample_rate), source, combined[:, None], noise, array)
    return combined


def _run(
    enhancer: Enhancer,
    rate: int,
    source: Floats,
    target: Floats,
    noise: Gmm | None,
    array: ArrayOptions | None = None,
) -> None:
    blocks = np.array_split(source, 1 + len(source) // _BLOCK_SAMPLES)
    # Faint audio would meet the floor under the log. A power of two is undone exactly.
    lift = lifting_gain(blocks) if enhancer.method.fits_any_level and not enhancer.plan.options.online else 1
    blocks = blocks if lift == 1 else [block * lift for block in blocks]
    chain, done = audio_chain(enhancer, rate, extents_of(blocks), noise, array), 0
    for block in chain.run(blocks):
        target[done : done + len(block)] = block / lift
        done += len(block)
    for warning in chain.warnings:
        LOGGER.warning(warning)


class WavStream:
    """Enhances one channel of samples as they arrive, as ``enhance_wav(..., online=True)`` does.

    The results of ``process`` and ``finish``, laid end to end, do not depend on how the samples were chunked.
    Calls from several threads take turns.
    """

    def __init__(
        self,
        sample_rate: int,
        prior: Prior | None = None,
        *,
        config: FilePath | None = None,
        fbank: FbankKeywords | FrontEnd | None = None,
        **options: Unpack[StreamKeywords],
    ) -> None:
        settings, given, _ = gather(config, options, fbank, prior=prior)
        self._chain = audio_chain(
            audio_enhancer({**settings, "online": True}, given, sample_rate), sample_rate
        )
        self._turn = threading.Lock()
        self._shape: tuple[int, ...] = (-1,)

    @property
    def delay(self) -> int:
        """A sample's result is out once this many samples have followed it, or sooner."""
        return self._chain.delay

    def process(self, chunk: ArrayLike) -> Floats:
        """Take any number of samples, flat or as one column or row, and return those that are ready alike."""
        samples = as_samples(chunk, 2)
        if samples.ndim == 2 and 1 not in samples.shape:
            raise MaskreconError(f"a stream takes one channel, not {samples.shape}; make a stream for each")
        with self._turn:
            if samples.shape != (1, 1) or self._shape == (-1,):
                self._shape = (-1,) if samples.ndim == 1 else (-1, 1) if samples.shape[1] == 1 else (1, -1)
            return self._chain.push(samples.reshape(1, -1)).reshape(self._shape)

    def finish(self) -> Floats:
        """Return the samples that are still held, and end the stream."""
        with self._turn:
            return self._chain.push(np.empty((1, 0), np.float32), last=True).reshape(self._shape)


def _by_time(audio: Floats) -> Floats:
    """A view (samples, channels)."""
    rows = np.atleast_2d(audio)
    return rows.T if len(rows) < rows.shape[1] else rows
