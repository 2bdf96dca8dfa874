"""An experiment's YAML file, read and checked in full before any work starts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.evaluation.bands import FULL
from kaldi_maskrecon.evaluation.corpora.tasks import TASKS, Task, data_task
from kaldi_maskrecon.evaluation.experiment import sections
from kaldi_maskrecon.evaluation.experiment.noise_sets import CLEAN, NoiseSet, parse_sets
from kaldi_maskrecon.evaluation.experiment.system_config import System, parse_systems
from kaldi_maskrecon.evaluation.experiment.variants import Variant
from kaldi_maskrecon.evaluation.gmm.options import GmmOptions
from kaldi_maskrecon.evaluation.gmm.recogniser import EmbeddedGmm
from kaldi_maskrecon.evaluation.mixing import SnrOptions
from kaldi_maskrecon.formats.config import read_yaml
from kaldi_maskrecon.frontend.checks import check_front_end
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.recognisers import table
from kaldi_maskrecon.recognisers.interface import Recogniser

GMM = "gmm"
RECOGNISERS: dict[str, type[Recogniser[Any]]] = {GMM: EmbeddedGmm, **table.RECOGNISERS}
_SECTIONS = (
    *("noises", "sets", "snrs", "variants", "fbank"),
    *("recogniser", "recognisers", "prior", "systems", "papers"),
)
_Named = TypeVar("_Named")


@dataclass(frozen=True)
class Design(SnrOptions):
    corpus: str = option("an4", "The speech", choices=tuple(TASKS))
    data: str = option("", "A Kaldi data directory with text, in place of a corpus")
    channel: int = option(-1, "Channel of the data's audio, from 0; -1 expects mono", minimum=-1)
    utterances: int = option(0, "Test utterances, taken at even steps; 0 for all", minimum=0)
    train_utterances: int = option(0, "Training utterances, likewise", minimum=0)
    noise_corpus: str = option("noise", "The corpus in which noises are looked up by name, if any")
    rotations: int = option(0, "Noises that a speaker meets at each SNR; 0 for all", minimum=0)
    deal: bool = option(False, "Give each utterance one noise at one SNR, dealt out evenly")
    seed: int = option(0, "Seed of the mixing", minimum=0)
    baseline: str = option("", "The system that the others are compared with; by default the first")
    network: str = option("", "A network file that stands in for the shipped one")
    tuned: str = option("", "The best.yaml of a development experiment")


@dataclass(frozen=True)
class _Snr(Options):
    snr: float = option(0.0, "SNR in dB", minimum=-100, maximum=100)


@dataclass(frozen=True)
class Experiment:
    name: str
    design: Design
    task: Task
    sets: Mapping[str, NoiseSet]
    snrs: Sequence[float | None]
    """None stands for speech without added noise."""
    variants: Mapping[str, Variant]
    fbank: FbankOptions
    gmm: GmmOptions
    recognisers: Mapping[str, tuple[str, Options]]
    """Each one's type and options."""
    systems: Mapping[str, System]
    baseline: str
    papers: Sequence[str] = ()
    """Files of conf/papers, as seen from the experiment's, whose experiments run on the same mixtures."""

    @property
    def noises(self) -> dict[str, str]:
        return {name: entry for each in self.sets.values() for name, entry in each.noises.items()}

    def chosen_systems(self, names: Iterable[str]) -> dict[str, System]:
        """An entry's name stands for all the levels that it lists, and NAME@LEVEL for any one level."""
        chosen: dict[str, System] = {}
        entries = {system.family or name: system for name, system in self.systems.items()}
        for name in names:
            entry, _, level = name.rpartition("@")
            if name not in self.systems and entry in entries:
                with concerning(f"system {name}"):
                    chosen[name] = replace(entries[entry].at(level), family=entry)
            else:
                sections.reject_unknown([name], [*self.systems, *entries], "system")
                chosen |= {key: each for key, each in self.systems.items() if name in (key, each.family)}

        def place(name: str) -> tuple[int, float]:
            system = chosen[name]
            return list(entries).index(system.family or name), system.settings[
                system.knob
            ] if system.family else 0

        return {name: chosen[name] for name in sorted(chosen, key=place)}

    def narrowed(
        self, systems: Sequence[str], variants: Sequence[str], baseline: str, recognisers: Sequence[str] = ()
    ) -> Experiment:
        """Only these, and the baseline. An empty choice changes nothing."""
        baseline = baseline or self.baseline
        kept = self.chosen_systems([baseline, *(systems or self.systems)])
        sections.reject_unknown([baseline], kept, "baseline")
        return replace(
            self,
            systems=kept,
            variants=select(self.variants, variants or self.variants, "variant"),
            recognisers=select(self.recognisers, recognisers or self.recognisers, "recogniser"),
            baseline=baseline,
        )


def select(known: Mapping[str, _Named], names: Iterable[str], kind: str) -> dict[str, _Named]:
    wanted = list(names)
    sections.reject_unknown(wanted, known, kind)
    return {name: value for name, value in known.items() if name in wanted}


def read_experiment(path: str, overrides: Settings | None = None) -> Experiment:
    document = read_yaml(path)
    with concerning(path):
        return parse_experiment(Path(path).stem, {**sections.mapping(document), **(overrides or {})})


def parse_experiment(name: str, document: object) -> Experiment:
    given = sections.settings(document, [*Design.names(), *_SECTIONS])
    design = Design.from_settings(given)
    if design.data and "corpus" in given:
        raise MaskreconError("corpus and data both name the speech; keep one")
    task = (
        data_task(Path(design.data), design.channel, design.utterances)
        if design.data
        else TASKS[design.corpus]
    )
    sets, snrs = _conditions(given, design)
    with concerning("fbank"):
        valid = set(FbankOptions.names()) - {"sample_frequency", "dither"}
        fbank = FbankOptions(
            sample_frequency=task.sample_rate, **sections.settings(given.get("fbank"), valid)
        )
        check_front_end(fbank)
    with concerning("recogniser"):
        gmm = GmmOptions(**sections.settings(given.get("recogniser"), GmmOptions.names()))
    variants, recognisers = {}, {}
    systems: dict[str, System] = {}
    for title, entry in sections.named(given.get("variants", {"as-recorded": {}}), "variants").items():
        with concerning(f"variant {title}"):
            variants[title] = Variant(**sections.settings(entry, Variant.names()))
            if variants[title].has_room and (design.speech_level, {each.band for each in sets.values()}) != (
                "blocks",
                {FULL},
            ):
                raise MaskreconError("a room has its own way to set the SNR; remove band and speech_level")
    for title, entry in sections.named(given.get("recognisers", {GMM: {}}), "recognisers").items():
        with concerning(f"recogniser {title}"):
            recognisers[title] = _recogniser(title, entry, gmm)
    for title, entry in sections.named(given.get("systems"), "systems").items():
        with concerning(f"system {title}"):
            systems |= parse_systems(title, entry, given.get("prior"), design.network, task.trains)
    baseline = design.baseline or next(iter(systems))
    sections.reject_unknown([baseline], systems, "baseline")
    with concerning("papers"):
        papers = list(map(str, sections.items(given["papers"]))) if "papers" in given else []
    return Experiment(
        name, design, task, sets, snrs, variants, fbank, gmm, recognisers, systems, baseline, papers
    )


def _conditions(given: Mapping[str, Any], design: Design) -> tuple[dict[str, NoiseSet], list[float | None]]:
    with concerning("snrs"):
        listed = given.get("snrs", [CLEAN] if design.data and not {"noises", "sets"} & given.keys() else None)
        snrs = [None if each == CLEAN else _Snr(each).snr for each in sections.items(listed)]
        sections.reject_repeats(snrs)
    sets = parse_sets(given, design.noise_corpus, design.band, snrs != [None])
    if design.rotations > (fewest := min(len(each.noises) for each in sets.values())) > 0:
        raise MaskreconError(f"rotations is {design.rotations}, but there are {fewest} noises; lower it")
    if design.rotations and design.deal:
        raise MaskreconError("rotations and deal both share the noises out; keep one")
    return sets, snrs


def _recogniser(name: str, entry: object, gmm: GmmOptions) -> tuple[str, Options]:
    """Without a type, its name is its type."""
    given = sections.mapping(entry)
    kind = str(given.pop("type", name))
    sections.reject_unknown([kind], RECOGNISERS, "type")
    options_type = RECOGNISERS[kind].options_type
    sections.reject_unknown(given, options_type.names(), f"option of {kind}:")
    return kind, replace(gmm, **given) if kind == GMM else options_type(**given)
