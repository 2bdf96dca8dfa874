"""Resolves the settings for audio: the front end that a method works on, and the default strength."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.learned.gain.grid import RATES
from kaldi_maskrecon.methods.presets import with_preset
from kaldi_maskrecon.methods.table import method_class
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.models.gain import Gain
from kaldi_maskrecon.pipeline import side_inputs
from kaldi_maskrecon.pipeline.plan import Given, Plan, method_name, resolve

_WIDE_BAND, _NARROW_BAND = 16000, 8000


def resolve_audio(settings: Settings, given: Given, sample_rate: float, wanted: Collection[str] = ()) -> Plan:
    """The plan for audio of this rate. ``wanted`` are the side outputs: the mask, to steer a beamformer."""
    if not (RATES[0] <= sample_rate <= RATES[1] and sample_rate == int(sample_rate)):
        raise MaskreconError(
            f"the sample rate must be a whole number from {RATES[0]} to {RATES[1]} Hz, not {sample_rate}"
        )
    plan = _plan(settings, given, sample_rate, wanted)
    if plan.options.online and plan.front_end.sample_frequency != sample_rate:
        raise MaskreconError(
            f"--method={plan.options.method} streams only at its model's "
            f"{plan.front_end.sample_frequency:g} Hz, not {sample_rate:g} Hz; "
            "resample it, or use the default method"
        )
    return plan


def check_audio_settings(settings: Settings, given: Given, wanted: Collection[str] = ()) -> None:
    """Raises the errors that are no recording's fault, before any is read."""
    _plan(settings, given, _WIDE_BAND, wanted)


def _plan(settings: Settings, given: Given, sample_rate: float, wanted: Collection[str] = ()) -> Plan:
    name, named = method_name(settings, given), with_preset(settings)
    is_default = name == "learned" and not {"method", "strength"} & set(named)
    strength = _strength(given) if is_default else 1
    settings = {**settings, "feature_scale": "ln"} | ({"strength": strength} if is_default else {})
    fbank = replace(_front_end(name, given, sample_rate), dither=0, use_energy=False, snip_edges=True)
    plan = resolve(settings, replace(given, fbank=fbank, has_audio=True), wanted=wanted)
    side_inputs.require(plan.side_inputs, ["samples"], plan.options.method)
    if wanted and not plan.outputs:
        raise MaskreconError(
            f"--method={plan.options.method} has no mask to steer by; remove it (--strength=0 gives no gain)"
        )
    if wanted and plan.options.online:
        raise MaskreconError("the beamformer takes whole recordings; remove --online")
    note = "That strength suits Whisper; other recognisers may gain more at 1"
    return replace(plan, notes=(plan.notes[0], note, *plan.notes[1:])) if strength < 1 else plan


def _strength(given: Given) -> float:
    network = (given.prior or shipped.gain()).parameters
    return network.audio_strength if isinstance(network, Gain) else 1


def _front_end(method: str, given: Given, sample_rate: float) -> FbankOptions:
    """The network, which suits any front end, gets the one that suits it."""
    if method_class(method).fits_any_rate:
        from kaldi_maskrecon.methods.learned.gain.grid import grid_at

        return grid_at(sample_rate)
    if given.fbank:
        return given.fbank
    if recorded := given.recorded_front_ends:
        return next(iter(recorded.values()))
    usual = FbankOptions(sample_frequency=_WIDE_BAND if sample_rate >= _WIDE_BAND else _NARROW_BAND)
    models = [model for model in (given.prior, given.mask_network) if model and not model.fits_any_front_end]
    return replace(usual, num_mel_bins=models[0].dim) if models else usual
