"""The table of methods. A method's module is imported only when it is used."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.methods.interface import Enhanced, FrameStream, Method, Utterance, unchanged_layers

METHODS = {
    "adaptive": "adaptive.method:Adaptive",
    "mmsr": "masking.mmsr:Mmsr",
    "mdi": "masking.mdi:Mdi",
    "learned": "learned.gain.method:Learned",
    "unet": "learned.unet.method:Unet",
    "none": "table:Unchanged",
    "fb": "trellis.reconstruction:ForwardBackward",
    "ss": "trellis.subtraction:SpectralSubtraction",
    "imm": "imm.method:Imm",
    "stft": "stft.method:StftMmse",
    "afe": "stft.afe:Afe",
}
_SS_MASKS = ("presence", "mel-presence")
_MMSR_OPTIONS = {"noise", "edge_frames"}
_ADAPTIVE_OPTIONS = {"num_noise_gauss", "em_iterations", "hop_iterations"}


@dataclass(frozen=True)
class MethodOptions(Options):
    method: str = option(
        "learned",
        "The estimator; none copies. A GMM prior makes the default adaptive, and --noise makes it mmsr",
        choices=tuple(METHODS),
    )


class Unchanged(Method[Options]):
    """The baseline, so that it runs through the same script as the rest. It is its own stream."""

    fits_any_rate = True
    look_ahead = 0

    def __call__(self, utterance: Utterance) -> Enhanced:
        return Enhanced(utterance.features)

    def stream(self) -> FrameStream:
        return self

    def push(self, frames: Floats) -> Floats:
        return unchanged_layers(frames)

    def finish(self) -> Floats:
        return self.push(np.empty((0, self.fbank.num_mel_bins), np.float32))


def method_class(name: str) -> type[Method[Any]]:
    module, _, attribute = METHODS[name].partition(":")
    found: type[Method[Any]] = getattr(importlib.import_module(f"{__package__}.{module}"), attribute)
    return found


def option_groups() -> Iterator[tuple[str, type[Options]]]:
    """Each method's options under a title, imported one at a time."""
    for name in METHODS:
        yield f"With --method={name}", method_class(name).options_type


def with_default(
    settings: Settings, model_type: str | None = None, has_noise_model: bool = False, wanted: str = "features"
) -> dict[str, Any]:
    """``settings`` with the row of the table that runs: the one named, or else the one that they are for.

    ``model_type`` is that of the user's own model, if there is one. "learned" stands for either network.
    ``wanted`` is what the run is for: "features", a "mask" alone, or a "noise_model".
    """
    if settings.get("noise") == "joint":
        raise MaskreconError("--noise=joint is a method of its own; remove it and give --method=adaptive")
    if "method" in settings:
        name = settings["method"]
    elif wanted == "mask":
        name = "ss" if settings.get("mask") in _SS_MASKS else "mdi"
    elif wanted == "noise_model" or has_noise_model or _MMSR_OPTIONS & set(settings):
        name = "mmsr"
    elif model_type not in (None, "gain", "network") or _ADAPTIVE_OPTIONS & set(settings):
        name = "adaptive"
    else:
        name = "learned"
    return {**settings, "method": "unet" if (name, model_type) == ("learned", "network") else name}


def chosen_class(settings: Settings) -> type[Method[Any]]:
    """The method that these settings run where the user gives no model."""
    return method_class(MethodOptions.from_settings(with_default(settings)).method)


def prior_type(settings: Settings) -> str | None:
    """The type of model that these settings need, or None."""
    method = chosen_class(settings)
    return method.prior_type(method.options_type.from_settings(settings))
