"""What enhance, compute-mask and estimate-noise all read: features, side tables, prior and front end."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

from kaldi_maskrecon import native
from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.cli.extraction import Extraction
from kaldi_maskrecon.cli.ordered import run_in_order
from kaldi_maskrecon.formats.diag_gmm import DIAG_GMM
from kaldi_maskrecon.formats.files.text import read_token_map
from kaldi_maskrecon.formats.tables import Lookup, is_specifier, read_table
from kaldi_maskrecon.frontend.config import read_fbank_config
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.utterances import WaveLookup, WaveOptions
from kaldi_maskrecon.methods.interface import SIDE_OUTPUTS, Method, Utterance
from kaldi_maskrecon.methods.presets import with_preset
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.models.prior import Prior, read_prior
from kaldi_maskrecon.pipeline.enhancer import Enhancer, Prepared
from kaldi_maskrecon.pipeline.features import heard
from kaldi_maskrecon.pipeline.plan import Given, Plan, resolve
from kaldi_maskrecon.pipeline.side_inputs import require

Group = list[tuple[str, Prepared]]

_GROUP_FRAMES = 12_000
_JUDGED = 25  # A table comes from one front end: judge these first, and then one in as many.


@dataclass(frozen=True)
class ModelOptions(Options):
    prior: str = option(
        "", "A model from train-prior or train-network, or a Kaldi DiagGmm; by default a shipped one"
    )
    fbank_config: str = option("", "The config that the features were computed with")
    noise_model: str = option(
        "", "Start from this noise GMM: a model file, or an rspecifier from estimate-noise"
    )
    mask_network: str = option("", "The model behind --mask=learned; by default a shipped one")
    num_threads: int = option(
        1, "Utterances processed at once; the output is the same", minimum=1, maximum=256
    )

    @property
    def files(self) -> tuple[str, ...]:
        return self.prior, self.mask_network, self.noise_model, self.fbank_config

    def given(self, fbank: FbankOptions | None = None) -> Given:
        prior, network = (read_prior(name) if name else None for name in (self.prior, self.mask_network))
        given = Given(prior, fbank or optional_front_end(self.fbank_config), network, bool(self.noise_model))
        return given.with_noise_model(self.noise_file)

    @cached_property
    def noise_file(self) -> Prior | None:
        """The noise model, if one serves all utterances."""
        return (
            read_prior(self.noise_model) if self.noise_model and not is_specifier(self.noise_model) else None
        )


@dataclass(frozen=True)
class InputOptions(ModelOptions):
    clean_feats: str = option("", "Rspecifier of the true speech features, for oracle masks")
    noise_feats: str = option("", "Rspecifier of the true noise features, for oracle masks")
    wav: str = option("", "Rspecifier of the audio behind the features; read only by methods that need it")
    utt2spk: str = option(
        "", "Rspecifier of speakers or recordings, over whose consecutive utterances --method=adaptive pools"
    )


def optional_front_end(path: str) -> FbankOptions | None:
    return read_fbank_config(path) if path else None


def report(plan: Plan) -> Plan:
    """Logs what was chosen for the user, and what is ignored."""
    for note in plan.notes:
        log.info(note)
    if plan.lacks_kernel:
        log.warning(native.MISSING)
    for warning in plan.warnings:
        log.warning(warning)
    return plan


class Inputs:
    """An ``Enhancer`` set up from the command line, and the checked utterances that feed it."""

    def __init__(
        self,
        settings: Settings,
        rspecifier: str,
        method: type[Method[Any]] | None = None,
        wanted: Collection[str] = SIDE_OUTPUTS,
        extraction: Extraction | None = None,
    ) -> None:
        """With ``extraction``, the table holds audio."""
        self._rspecifier, self._extraction = rspecifier, extraction
        self._options = options = InputOptions.from_settings(settings)
        self._waves = WaveOptions.from_settings(settings)
        own = {*InputOptions.names(), *WaveOptions.names()}
        rest = with_preset({name: value for name, value in settings.items() if name not in own})
        self._tables = {"samples": options.wav, "clean": options.clean_feats, "noise": options.noise_feats}
        mask = str(rest.get("mask", ""))
        if is_specifier(mask):
            self._tables["mask"], rest["mask"] = mask, "user"
        elif "." in mask or "/" in mask:
            raise MaskreconError(
                f"--mask={mask} is no kind of mask; for a table write ark:{mask} or scp:{mask}"
            )
        if extraction:
            plan = resolve(rest, replace(options.given(extraction.front_end), has_audio=True), wanted=wanted)
            if "samples" in plan.side_inputs and extraction.is_warped:
                raise MaskreconError(
                    f"--method={plan.options.method} starts from the audio, and would drop the VTLN warps; "
                    "remove them, or use another method"
                )
            if extraction.is_warped:  # Each utterance then has filters of its own.
                plan = replace(plan, grid=None)
            self._tables["samples"] = rspecifier
        else:
            self._entries = iter(log.progress(read_table(rspecifier)))
            plan = resolve(rest, options.given(), self._columns, wanted, method)
        if options.utt2spk and plan.method.together is Method.together:
            plan = replace(plan, ignored=(*plan.ignored, "utt2spk"))
        self.plan = plan
        supplied = [name for name, specifier in self._tables.items() if specifier]
        require(plan.side_inputs, supplied, plan.options.method)
        self.enhancer = Enhancer(report(plan))

    @property
    def files(self) -> list[str]:
        """Everything that the run may read, and so must not overwrite."""
        options = self._options
        tables = (self._rspecifier, options.utt2spk, self._waves.segments, *self._tables.values())
        return [name for name in (*options.files, *tables) if name]

    def process(self, work: Callable[[list[Prepared]], list[Any]], write: Callable[[str, Any], None]) -> int:
        """Write what ``work`` makes of each utterance, in the input's order. Returns how many there were."""
        count = 0

        def run(group: Group) -> list[tuple[str, Any]]:
            keys, utterances = zip(*group, strict=True)
            with concerning(keys[0]):
                return list(zip(keys, work(list(utterances)), strict=True))

        def deliver(results: list[tuple[str, Any]]) -> None:
            nonlocal count
            for key, result in results:
                for warning in result.warnings:
                    log.warning(f"{key}: {warning}")
                write(key, result)
                count += 1

        with ExitStack() as stack:
            run_in_order(self._groups(self._utterances(stack)), run, deliver, self._options.num_threads)
        return count

    def _columns(self) -> int:
        """The width of the first utterance that has frames, which is read ahead."""
        ahead = []
        for entry in self._entries:
            ahead.append(entry)
            if len(entry[1]):
                break
        self._entries = chain(ahead, self._entries)
        return int(ahead[-1][1].shape[1]) if ahead and len(ahead[-1][1]) else 0

    def _groups(self, utterances: Iterator[tuple[str, Prepared]]) -> Iterator[Group]:
        """Runs of one speaker, cut so that memory stays bounded."""
        if not self._options.utt2spk:
            for each in utterances:
                yield [each]
                del each
            return
        speakers = read_token_map(self._options.utt2spk)
        group: Group = []
        frames = 0
        for key, prepared in utterances:
            if key not in speakers:
                raise MaskreconError(f"{self._options.utt2spk}: key {key} is missing; list every utterance")
            if group and (speakers[key] != speakers[group[0][0]] or frames >= _GROUP_FRAMES):
                yield group
                group, frames = [], 0
            group.append((key, prepared))
            frames += max(len(prepared.columns), 1)
        if group:
            yield group

    def _utterances(self, stack: ExitStack) -> Iterator[tuple[str, Prepared]]:
        lookups: dict[str, Any] = {}
        for name in self.plan.side_inputs:
            if name != "samples" and self._tables[name]:
                lookups[name] = stack.enter_context(Lookup(self._tables[name]))
            elif name == "samples" and not self._extraction:
                rate = self.plan.front_end.sample_frequency
                lookups[name] = stack.enter_context(WaveLookup(self._tables[name], self._waves, rate))
        noise_model, fixed = self._options.noise_model, {}
        if is_specifier(noise_model):
            lookups["noise_model"] = stack.enter_context(Lookup(noise_model, DIAG_GMM))
        elif self._options.noise_file:
            fixed["noise_model"] = self._options.noise_file.gmm
        index = 0
        for key, utterance in self._read():
            sides: dict[str, Any] = {**fixed, **{name: lookup[key] for name, lookup in lookups.items()}}
            with concerning(key):
                if "noise_model" in lookups:
                    sides["noise_model"] = Gmm(**vars(sides["noise_model"]))
                judge = index < _JUDGED or index % _JUDGED == 0
                prepared = self.enhancer.prepare(replace(utterance, **sides), bool(self._extraction), judge)
            yield key, prepared
            del utterance, prepared
            index += 1  # noqa: SIM113  enumerate would hold the last one.

    def _read(self) -> Iterator[tuple[str, Utterance]]:
        if not self._extraction:
            yield from ((key, Utterance(features)) for key, features in self._entries)
            return
        for key, features, samples in self._extraction.read(self._rspecifier, partial(heard, self.plan)):
            yield key, Utterance(features, samples if self.plan.takes_samples else None)
            del samples  # Here and downstream: two long recordings need not be in memory at once.
