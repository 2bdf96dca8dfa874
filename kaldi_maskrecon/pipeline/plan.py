"""Resolves settings, once, into all that an ``Enhancer`` is built from."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from kaldi_maskrecon import native
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, flag, option, reject_unknown
from kaldi_maskrecon.frontend.checks import check_front_end
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.methods.interface import SIDE_OUTPUTS, Method
from kaldi_maskrecon.methods.presets import with_preset
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.models.prior import Prior, parameters_class, training_command

_NO_CONFIG = "There is no --fbank-config"


@dataclass(frozen=True)
class EnhancerOptions(methods.MethodOptions):
    preset: str = option("", "A published system, such as mmsr-em; other options override its settings")
    strength: float = option(
        1.0,
        "How much of the change to make: 0 copies, 1 is the method's full estimate. "
        "On audio, the default method takes that which its network holds",
        minimum=0,
        maximum=1,
    )
    energy: str = option(
        "compensate",
        "What happens to an energy column: change it as the Mel channels changed, or copy it",
        choices=("compensate", "keep"),
    )
    feature_scale: str = option(
        "auto",
        "The log that the features are in; auto takes Kaldi's natural log, and refuses what is in another",
        choices=("auto", "ln", "log10", "db"),
    )
    online: bool = option(False, "Look at most 300 ms ahead, as the streaming class does")
    dereverberate: bool = option(
        True, "Take a room's reverberation out of audio first; with any method but learned, only if asked to"
    )
    finer_bands: bool = option(
        True, "Where features are made from audio, show the network finer bands than they have"
    )


@dataclass(frozen=True)
class Given:
    """What the user supplies beside the settings."""

    prior: Prior | None = None
    fbank: FbankOptions | None = None
    """How the features were made."""
    mask_network: Prior | None = None
    """The model behind ``--mask=learned``."""
    has_noise_model: bool = False
    noise_front_end: FbankOptions | None = None
    """The front end that the noise model records."""
    has_audio: bool = False
    """Whether audio comes in, and not its features."""

    def with_noise_model(self, model: Prior | None) -> Given:
        return self if model is None else replace(self, has_noise_model=True, noise_front_end=model.fbank)

    @property
    def recorded_front_ends(self) -> dict[str, FbankOptions]:
        """Those that the models are bound to, by option."""
        models = {"--prior": self.prior, "--mask-network": self.mask_network}
        found = {name: each.fbank for name, each in models.items() if each and not each.fits_any_front_end}
        return {
            name: each for name, each in (found | {"--noise-model": self.noise_front_end}).items() if each
        }


@dataclass(frozen=True)
class Plan:
    options: EnhancerOptions
    """``method`` is the row that runs; ``online`` and ``dereverberate`` are set only if they apply."""
    method: type[Method[Any]]
    method_options: Options
    prior: Prior | None
    fbank: FbankOptions | None
    """The front end that the user declared, to which the features are held."""
    front_end: FbankOptions
    """That one, or else the one that is assumed."""
    outputs: tuple[str, ...]
    """The side outputs that are wanted, of those that the method has."""
    masker: Plan | None
    """For ``--mask=learned``: what makes the mask."""
    grid: FbankOptions | None
    """The finer front end on which the network runs, for an utterance that comes with its audio."""
    ignored: tuple[str, ...]
    """Settings of other methods. They pass, so that one config can drive several."""
    notes: tuple[str, ...]
    """For the log: the method, and then what was chosen on the user's behalf."""

    @property
    def warnings(self) -> tuple[str, ...]:
        ignores = f"--method={self.options.method} ignores {', '.join(map(flag, self.ignored))}"
        return (ignores,) if self.ignored and self.options.method != "none" else ()

    @property
    def room_share(self) -> float:
        """How much of the reverberation is removed: all from a strength of 0.5 up, which measures best."""
        return min(2 * self.options.strength, 1) if self.options.dereverberate else 0

    @property
    def side_inputs(self) -> tuple[str, ...]:
        return self.method.side_inputs(self.method_options)

    @property
    def takes_samples(self) -> bool:
        return self.grid is not None or "samples" in self.side_inputs

    @property
    def channels(self) -> int | None:
        """The number of Mel channels that its models take, or None for any."""
        if self.prior and not self.prior.fits_any_front_end:
            return self.prior.dim
        return self.masker.channels if self.masker else None

    @property
    def knows_its_features(self) -> bool:
        """Not if a model of the user's records no front end: it may be for any scale and any columns."""
        return (
            self.fbank is not None
            or not self.prior
            or self.prior.fits_any_front_end
            or bool(self.prior.fbank)
        )

    @property
    def lacks_kernel(self) -> bool:
        return (self.method.uses_kernel or self.options.dereverberate) and native.extension() is None


def resolve(
    settings: Settings,
    given: Given,
    columns: Callable[[], int] = lambda: 0,
    wanted: Collection[str] = SIDE_OUTPUTS,
    method: type[Method[Any]] | None = None,
) -> Plan:
    """``columns`` gives the features' width, or 0. It may have to wait for them, so it is asked only at need.

    ``method`` stands in for the table's class.
    """
    settings = _with_method(settings, given)
    options = EnhancerOptions.from_settings(settings)
    method = method or methods.method_class(options.method)
    ignored = _foreign(settings, [*options.names(), *method.options_type.names()])
    method_options = method.options_type.from_settings(settings)
    if method is not methods.Unchanged:
        check_front_end(given.fbank)
    if given.has_noise_model and not method.takes_noise_model:
        given, ignored = replace(given, noise_front_end=None), (*ignored, "noise_model")
    uses_masker = getattr(method_options, "mask", None) == "learned"
    if given.mask_network and not uses_masker:
        given, ignored = replace(given, mask_network=None), (*ignored, "mask_network")
    prior, notes = _model(method.prior_type(method_options), options.method, given, columns)
    _check_recorded(given)
    if options.online and options.method == "mmsr":
        raise MaskreconError(
            "--method=mmsr takes whole utterances; remove --online, or give --method=adaptive"
        )
    if options.online and not method.streams(prior):
        options, ignored = replace(options, online=False), (*ignored, "online")
    asked = options.dereverberate and "dereverberate" in settings
    if asked and not given.has_audio:
        notes += ("Features cannot be dereverberated; enhance-wav and compute-enhanced-fbank take the audio",)
    usual = options.dereverberate and options.method == "learned"
    options = replace(options, dereverberate=given.has_audio and (asked or usual))
    masker = None
    if uses_masker:
        width = columns if prior is None else lambda: prior.dim
        masker = resolve({"method": "learned"}, Given(given.mask_network, given.fbank), width, ["mask"])
        if prior and masker.channels not in (None, prior.dim):
            raise MaskreconError(f"the prior has {prior.dim} channels; give a --mask-network of as many")
        notes += tuple(note for note in masker.notes[1:] if not note.startswith(_NO_CONFIG))
    model = prior or given.prior
    made_for = next(iter(given.recorded_front_ends.values()), model.fbank if model else None)
    front_end = given.fbank or replace(made_for or FbankOptions(), use_energy=False)
    notes = (
        f"Running --method={options.method}{' --online' * options.online} --strength={options.strength:g}"
        + " --dereverberate" * options.dereverberate,
        *notes,
    )
    if given.fbank is None and method is not methods.Unchanged:
        notes += (_assumption(made_for),)
    outputs = tuple(name for name in method.outputs if name in wanted)
    is_finer = options.finer_bands and given.has_audio and options.method == "learned"
    grid = _finer_grid(front_end) if is_finer else None
    return Plan(
        options, method, method_options, prior, given.fbank, front_end, outputs, masker, grid, ignored, notes
    )


def method_name(settings: Settings, given: Given) -> str:
    """The row of the table that will run."""
    return methods.MethodOptions.from_settings(_with_method(settings, given)).method


def _with_method(settings: Settings, given: Given) -> dict[str, Any]:
    return methods.with_default(
        with_preset(settings), given.prior.type if given.prior else None, given.has_noise_model
    )


def _finer_grid(fbank: FbankOptions) -> FbankOptions | None:
    from kaldi_maskrecon.pipeline.pooled import finer_grid

    return finer_grid(fbank)


def _model(
    needed: str | None, name: str, given: Given, columns: Callable[[], int]
) -> tuple[Prior | None, tuple[str, ...]]:
    """The user's model, once it fits the method and the front end; or else a shipped one, and a note."""
    prior, fbank = given.prior, given.fbank
    if needed is None:
        return None, ()
    if prior is None:
        fbank = fbank or next(iter(given.recorded_front_ends.values()), None)
        bins = (
            fbank.num_mel_bins
            if fbank
            else (needed != shipped.GAIN and columns()) or FbankOptions.num_mel_bins
        )
        prior, note = shipped.choose(needed, bins, fbank)
        return prior, (note,)
    if not isinstance(prior.parameters, parameters_class(needed)):
        raise MaskreconError(
            f"--method={name} cannot use a {prior.type} prior; "
            f"give --prior a model from: {training_command(needed)}"
        )
    if fbank is not None and not prior.fits_any_front_end:
        differing = fbank.differences(prior.fbank) if prior.fbank else []
        if differing := differing or ["--num-mel-bins"] * (fbank.num_mel_bins != prior.dim):
            raise MaskreconError(
                f"--fbank-config and the prior's front end differ in {', '.join(differing)}; "
                "train the prior on features of the same config (maskrecon info shows its own)"
            )
    return prior, ()


def _check_recorded(given: Given) -> None:
    """The models must be of one front end, and of the declared one. ``_model`` holds the prior to that."""
    declared = {"--fbank-config": given.fbank} if given.fbank else {}
    front_ends = [*declared.items(), *given.recorded_front_ends.items()]
    for name, other in front_ends[1:]:
        if (name != "--prior") and (differing := front_ends[0][1].differences(other)):
            raise MaskreconError(
                f"the front ends of {front_ends[0][0]} and {name} differ in {', '.join(differing)}; "
                f"make {name} from features of the same config (maskrecon info shows its own)"
            )


def _assumption(made_for: FbankOptions | None) -> str:
    rate = (made_for or FbankOptions()).sample_frequency
    return (
        f"{_NO_CONFIG}, so the features are assumed to be log-Mel of {rate / 1000:g} kHz audio "
        f"(--sample-frequency={rate:g}) without an energy column, "
        f"made with {'the front end of the model' if made_for else 'the defaults of Kaldi'}"
    )


def _foreign(settings: Settings, own: Sequence[str]) -> tuple[str, ...]:
    """The settings that are not in ``own``, once each has proved a valid option of another method."""
    foreign = tuple(name for name in settings if name not in own)
    valid, groups = set(own), methods.option_groups()
    while not valid.issuperset(foreign) and (group := next(groups, None)):
        valid.update(group[1].names())
    reject_unknown(foreign, valid)
    return foreign
