"""A lhotse feature extractor that stands where lhotse's ``Fbank`` stood, and gives enhanced features."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from kaldi_maskrecon import api
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.mel import all_filters
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR
from kaldi_maskrecon.keywords import WavKeywords
from kaldi_maskrecon.pipeline.features import utterance_of
from kaldi_maskrecon.pipeline.shared import LOGGER, feature_enhancer
from kaldi_maskrecon.pipeline.sources import gather

try:
    import torch
    from lhotse import Fbank, FbankConfig, FeatureExtractor
    from lhotse.features.base import register_extractor
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"{error.name} is not installed; install the lhotse extra: pip install '.[lhotse]' in a clone",
        name=error.name,
    ) from None

_SCALE = 32768.0  # lhotse's audio runs from -1 to 1, and the models' is on the 16-bit scale.
_UNSUPPORTED = {"use_energy": True, "norm_filters": True, "torchaudio_compatible_mel_scale": False}


class _Keywords(WavKeywords, total=False):
    config: str


@dataclass
class MaskreconFbankConfig(FbankConfig):  # type: ignore[misc]
    """lhotse's ``FbankConfig``, and how to enhance."""

    prior: str | None = None
    """A model file, trained on audio on the 16-bit scale; by default a shipped one."""
    options: _Keywords = field(default_factory=lambda: _Keywords())
    """Options of ``maskrecon enhance``, such as ``{"preset": "adaptive", "strength": 0.5}``."""

    @staticmethod
    def from_dict(data: dict[str, Any]) -> MaskreconFbankConfig:
        return MaskreconFbankConfig(**data)


@register_extractor
class MaskreconFbank(Fbank):  # type: ignore[misc]
    """It works on the CPU, and takes a ``MaskreconFbankConfig`` or a plain ``FbankConfig``."""

    name = "maskrecon-fbank"
    config_type = MaskreconFbankConfig

    def __init__(self, config: FbankConfig | None = None) -> None:
        config = MaskreconFbankConfig(**vars(config)) if config else MaskreconFbankConfig()
        config.prior = None if config.prior is None else str(config.prior)
        FeatureExtractor.__init__(self, config)
        # Manifests record this name. As Fbank's, they load and mix in programs that know only lhotse.
        self.name = Fbank.name
        self._front_end = _front_end(config)
        options: dict[str, Any] = {**config.options, "feature_scale": "ln"}
        prior = None if config.prior is None else api.load_prior(config.prior)
        self._sources = gather(options.pop("config", None), options, self._front_end, prior=prior)
        self._enhanced(np.empty(0, np.float32))  # Bad options fail here, and not in a worker.

    def to_dict(self) -> dict[str, Any]:
        return {**self.config.to_dict(), "feature_type": MaskreconFbank.name}

    def to(self, device: str) -> None:
        self.config.device = device

    def extract(self, samples: Any, sampling_rate: int) -> Any:
        """Features (T, D) of samples (N,) or (channels, N); of the first channel, as with ``Fbank``."""
        if sampling_rate != self.config.sampling_rate:
            raise MaskreconError(
                f"the audio is sampled at {sampling_rate} Hz, not {self.config.sampling_rate} Hz; "
                "resample the cuts, or set sampling_rate in the config"
            )
        if isinstance(samples, torch.Tensor):
            features = self.extract(samples.detach().cpu().numpy(), sampling_rate)
            return torch.from_numpy(features).to(self.device)
        return self._enhanced(np.atleast_2d(samples)[0].astype(np.float32) * np.float32(_SCALE))

    def extract_batch(self, samples: Any, sampling_rate: int, lengths: Any = None) -> Any:
        """Each recording is enhanced alone, without its padding. The result has the form of ``Fbank``'s."""
        listed = isinstance(samples, list | tuple)
        items = list(samples) if listed or samples.ndim > 1 else [samples]
        if lengths is not None:
            items = [item[..., : int(length)] for item, length in zip(items, lengths, strict=True)]
        results = [self.extract(item, sampling_rate) for item in items]
        if len(results) == 1 and not listed:
            return results[0]
        if len(results) < 2 or any(each.shape != results[0].shape for each in results):
            return results
        return torch.stack(results) if isinstance(results[0], torch.Tensor) else np.stack(results)

    def _enhanced(self, samples: Floats) -> Floats:
        fbank = self._front_end
        rng = np.random.default_rng() if fbank.dither else None
        settings, given, noise = self._sources
        enhancer = feature_enhancer(settings, replace(given, has_audio=True))
        analyse = partial(compute_fbank, options=fbank, rng=rng, filters=all_filters(fbank))
        utterance = utterance_of(enhancer.plan, samples, self.config.sampling_rate, analyse)
        result = enhancer(replace(utterance, noise_model=noise), from_audio=True)
        for warning in result.warnings if len(result.features) else ():
            LOGGER.warning(warning)
        features: Floats = result.features - (2 if fbank.use_power else 1) * math.log(_SCALE)
        return np.maximum(features, KALDI_FLOOR)


def _front_end(config: FbankConfig) -> FbankOptions:
    for name, value in _UNSUPPORTED.items():
        if getattr(config, name) == value:
            raise MaskreconError(f"{name}={value} is not supported; leave it at lhotse's default")
    same = ("snip_edges", "remove_dc_offset", "window_type", "round_to_power_of_two", "low_freq", "high_freq")
    return FbankOptions(
        sample_frequency=config.sampling_rate,
        frame_length=1000 * config.frame_length,
        frame_shift=1000 * config.frame_shift,
        dither=_SCALE * config.dither,
        preemphasis_coefficient=config.preemph_coeff,
        num_mel_bins=config.num_filters,
        use_power=not config.use_fft_mag,
        **{name: getattr(config, name) for name in same},
    )
