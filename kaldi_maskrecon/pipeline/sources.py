"""Settings and models as a program gives them: as objects, or named in a config as for the commands."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Settings, canonical, reject_unknown
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.frontend.config import read_fbank_config
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.models.prior import Prior, read_prior
from kaldi_maskrecon.pipeline.plan import Given

FilePath = str | os.PathLike[str]
FrontEnd = FilePath | Mapping[str, Any] | FbankOptions


class Sources(NamedTuple):
    settings: dict[str, Any]
    given: Given
    noise_model: Gmm | None


def gather(
    config: FilePath | None, options: Settings, fbank: FrontEnd | None, **models: Prior | None
) -> Sources:
    """Arguments override the config. ``models`` are any of prior, mask_network and noise_model."""
    settings = read_config(plain_file(config)) if config is not None else {}
    settings |= {canonical(name): value for name, value in options.items()}
    settings.pop("num_threads", None)
    for name, model in models.items():
        if model is not None and not isinstance(model, Prior):
            raise MaskreconError(
                f"{name} must come from load_prior or train_prior, not be a {type(model).__name__}"
            )
    paths = {name: settings.pop(name, "") for name in ("prior", "mask_network", "noise_model")}
    prior, network, noise = (models.get(name) or _model(path) for name, path in paths.items())
    named = settings.pop("fbank_config", "") or None
    given = Given(prior, front_end(named if fbank is None else fbank), network).with_noise_model(noise)
    return Sources(settings, given, noise.gmm if noise else None)


def front_end(fbank: FrontEnd | None) -> FbankOptions | None:
    if fbank is None or isinstance(fbank, FbankOptions):
        return fbank
    if not isinstance(fbank, Mapping):
        return read_fbank_config(plain_file(fbank))
    settings = {canonical(name): value for name, value in fbank.items()}
    reject_unknown(settings, FbankOptions.names())
    return FbankOptions.from_settings(settings)


def plain_file(path: FilePath) -> str:
    """To the API a path is a file, never one of Kaldi's pipes."""
    if not os.path.exists(path):
        raise MaskreconError(f"{os.fspath(path)}: no such file; check the path")
    return os.fspath(path)


def _model(path: object) -> Prior | None:
    if not path:
        return None
    status = os.stat(plain_file(str(path)))
    return _read_once(str(path), (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=8)
def _read_once(path: str, version: tuple[int, ...]) -> Prior:
    """The same object for the same file, so that its enhancer is kept between calls."""
    return read_prior(path)
