"""A system's entry in an experiment's file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.evaluation.experiment import sections
from kaldi_maskrecon.evaluation.gmm.options import GmmOptions
from kaldi_maskrecon.evaluation.rivals import RivalOptions
from kaldi_maskrecon.evaluation.rivals.rival import RIVALS
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.methods.presets import with_preset
from kaldi_maskrecon.models.training import TrainOptions
from kaldi_maskrecon.pipeline.plan import EnhancerOptions

SHIPPED = "shipped"
TUNED = "tuned"
_NETWORKS = ("network", "gain")


@dataclass(frozen=True)
class _ArrayOptions(Options):
    microphones: int = option(0, "Take only the first so many microphones; 0 for all", minimum=0)


@dataclass(frozen=True)
class _SystemOptions(_ArrayOptions):
    pool: bool = option(False, "Enhance each speaker's utterances together")
    audio: bool = option(False, "Enhance the audio, even for a recogniser that takes features")
    beamform: bool = option(False, "Combine the microphones, where other systems take the first")
    retrain: bool = option(False, "Train the embedded recogniser on this system's output for clean speech")


@dataclass(frozen=True)
class System:
    settings: Mapping[str, Any]
    """Its options of ``enhance``, with the preset filled in; for a rival, its ``RivalOptions``."""
    prior: TrainOptions | str | None = None
    """How to train its prior, or a model file, or ``SHIPPED``; None if the method has none."""
    pool: bool = False
    audio: bool = False
    family: str = ""
    """The entry that it comes from, if that lists several levels."""
    beamform: bool = False
    microphones: int = 0
    after: System | None = None
    """The rival whose output it is given."""
    retrain: bool = False
    recogniser: Mapping[str, Any] = field(default_factory=dict)
    """Options of the embedded recogniser, laid over the experiment's."""

    @property
    def is_rival(self) -> bool:
        return "rival" in self.settings

    @property
    def knob(self) -> str:
        """The option that holds its level: how gently it is applied."""
        return "mix" if self.is_rival else "strength"

    def at(self, level: object) -> System:
        options = (RivalOptions if self.is_rival else EnhancerOptions).from_settings({self.knob: level})
        return replace(self, settings={**self.settings, self.knob: getattr(options, self.knob)})


def parse_systems(
    name: str, entry: object, common_prior: object, network: str, trains: bool
) -> dict[str, System]:
    """The system; or, if it lists levels, one named NAME@LEVEL for each.

    ``network`` stands in for the shipped one. ``trains`` says whether the corpus has a training set.
    """
    given = sections.mapping(entry)
    level = given.pop("mix" if "rival" in given else "strength", None)
    system = _rival(given) if "rival" in given else _method(given, common_prior, network, trains)
    if level is None or level == TUNED:
        return {name: replace(system, settings={**system.settings, system.knob: level}) if level else system}
    if not isinstance(level, list):
        return {name: system.at(level)}
    with concerning(system.knob):
        systems = [replace(system.at(each), family=name) for each in sections.items(level)]
        sections.reject_repeats([each.settings[each.knob] for each in systems])
    return {f"{name}@{each.settings[each.knob]:g}": each for each in systems}


def _rival(given: dict[str, Any]) -> System:
    sections.reject_unknown(given, [*RivalOptions.names(), *_ArrayOptions.names()], "option of a rival:")
    rival, microphones = (
        RivalOptions.from_settings(given).rival,
        _ArrayOptions.from_settings(given).microphones,
    )
    if microphones and not RIVALS[rival].is_spatial:
        raise MaskreconError(f"{rival} takes one microphone; remove microphones")
    mix = {"mix": RivalOptions.from_settings(given).mix} if "mix" in given else {}
    return System({"rival": rival, **mix}, microphones=microphones)


def _after(entry: object) -> System | None:
    if entry is None:
        return None
    with concerning("after"):
        if "rival" not in (given := sections.mapping(entry)):
            raise MaskreconError("it must name a rival, as {rival: beamformit}")
        return _rival(given)


def _method(given: dict[str, Any], common_prior: object, network: str, trains: bool) -> System:
    ours = ["prior", "after", "recogniser", *_SystemOptions.names()]
    settings = with_preset({name: value for name, value in given.items() if name not in ours})
    options, own = _SystemOptions.from_settings(given), given.get("prior")
    if own is None and "method" not in settings and common_prior != SHIPPED:
        own = common_prior
    if isinstance(own, Mapping):  # Options for training a prior stand for that prior.
        settings = methods.with_default(settings, "gmm")
    common = EnhancerOptions.from_settings(methods.with_default(settings))
    valid = [*ours, *common.names(), *methods.method_class(common.method).options_type.names()]
    sections.reject_unknown(given, valid, f"option of the method {common.method}:")
    needed = methods.prior_type(settings)
    with concerning("prior"):
        prior = _network(own, network) if needed in _NETWORKS else _prior(own, common_prior, needed, trains)
    after = _after(given.get("after"))
    if options.microphones and not options.beamform:
        raise MaskreconError("only beamform takes several microphones; give beamform: true")
    if after and options.beamform:
        raise MaskreconError("a rival leaves one channel, with nothing to beamform; remove after or beamform")
    audio = options.audio or options.beamform or after is not None
    with concerning("recogniser"):
        recogniser = sections.settings(given.get("recogniser"), GmmOptions.names())
        GmmOptions(**recogniser)
    system = System(settings, prior, options.pool, audio, "", options.beamform, options.microphones, after)
    return replace(system, retrain=options.retrain, recogniser=recogniser)


def _network(own: object, network: str) -> str:
    if not isinstance(own, str | None):
        raise MaskreconError(f"a network is not trained here; give {SHIPPED} or a file from train-network")
    return own or network or SHIPPED


def _prior(own: object, common: object, needed: str | None, trains: bool) -> TrainOptions | str | None:
    chosen = common if own is None else own
    if isinstance(chosen, str) or (chosen is None and not trains):
        return (chosen or SHIPPED) if needed else None
    if not trains:
        raise MaskreconError(f"this corpus has no training set; give {SHIPPED} or a file from train-prior")
    shared = {} if isinstance(common, str) else sections.settings(common, TrainOptions.names())
    options = {"type": needed, **shared, **sections.settings(own, TrainOptions.names())}
    return TrainOptions(**options) if needed else None
