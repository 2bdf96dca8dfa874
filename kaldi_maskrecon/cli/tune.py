"""``maskrecon tune``: the method and strength that suit a user's recogniser and data."""

from __future__ import annotations

import codecs
import os
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, flag, option
from kaldi_maskrecon.base.programs import scratch_folder
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.experiment import JobOptions, names, show
from kaldi_maskrecon.evaluation import tuning
from kaldi_maskrecon.evaluation.experiment import runner
from kaldi_maskrecon.evaluation.experiment.bench import Bench
from kaldi_maskrecon.evaluation.experiment.config import parse_experiment
from kaldi_maskrecon.evaluation.experiment.noise_sets import CLEAN
from kaldi_maskrecon.evaluation.report.formats import padded_markdown
from kaldi_maskrecon.formats.files.overwrite import InputGuard
from kaldi_maskrecon.formats.files.protected import may_overwrite
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.formats.files.text import encode
from kaldi_maskrecon.methods.presets import load_preset
from kaldi_maskrecon.methods.table import chosen_class, prior_type
from kaldi_maskrecon.models.prior import parameters_class, read_prior
from kaldi_maskrecon.recognisers.interface import expanded
from kaldi_maskrecon.recognisers.nnet3 import Nnet3Options
from kaldi_maskrecon.recognisers.nnet3_folder import gmm_dimension
from kaldi_maskrecon.recognisers.table import RECOGNISERS

_KINDS = {name: kind.options_type for name, kind in RECOGNISERS.items()}
_NONE, _GMM = "none", "kaldi-gmm"
_FOR_GMMS = ("unet", "mmsr-em", "mdi-soft-mmsr", "imm-sap", "gp-draw", "fb-2d")
"""The network that was trained for them, and a system of each paper."""
_HEADING = "From maskrecon tune"


@dataclass(frozen=True)
class TuneOptions(Options):
    recogniser: str = option(
        "nnet3",
        "Its kind; --command alone implies command, and a GMM as --model kaldi-gmm",
        choices=tuple(_KINDS),
    )
    audio: bool = option(False, "Tune enhance-wav even for Kaldi, which otherwise takes enhanced features")
    presets: str = option(
        "learned,adaptive", f"The methods to try; for kaldi-gmm also {', '.join(_FOR_GMMS)}, at full strength"
    )
    strengths: str = option("0.25,0.5,0.7,0.85,1", "The strengths to try")
    dereverberate: bool = option(
        True, "If given, it holds for every preset and goes into the config; otherwise only learned does it"
    )
    finer_bands: bool = option(
        True, "As in the steps; to tune for enhance, turn this and --dereverberate off"
    )
    online: bool = option(False, "Tune for live audio: only methods that stream, and as they stream")
    prior: str = option("", "Your own model, for those of the presets that can use it")
    noises: str = option("", "Files or folders of noise to add, if the data is clean; or babble, or pink")
    snrs: str = option("15,10,5,0", "The SNRs at which --noises are added")
    utterances: int = option(0, "Take only so many utterances, at even steps; 0 for all", minimum=0)
    max_p: float = option(0.05, "A gain counts if its p value is at most this", above=0, maximum=1)
    work_dir: str = option("", "Keep the audio and the decodes in this folder, so that a run can resume")
    channel: int = option(-1, "Channel of the audio, from 0; -1 expects mono", minimum=-1)


def run(settings: Settings, arguments: list[str]) -> None:
    options, jobs = TuneOptions.from_settings(settings), JobOptions.from_settings(settings)
    data, config = Path(arguments[0]), Path(arguments[1])
    if arguments[1] == "-" or config.is_dir():
        raise MaskreconError(
            f"{config}: give the name of the config file to write, such as conf/maskrecon.conf"
        )
    if "snrs" in settings and not options.noises:
        raise MaskreconError(
            "--snrs says how loud --noises are; give both, or neither for data that is noisy"
        )
    as_yaml = config.suffix.lower() in (".yaml", ".yml")
    common = {name: getattr(options, name) for name in ("dereverberate", "finer_bands") if name in settings}
    kind = _kind(settings, options)
    further = _FOR_GMMS if kind == _GMM and "presets" not in settings else ()
    found = _candidates(options, [*names(options.presets), *further], "presets" in settings)
    candidates = {name: each | common for name, each in found.items()}
    for each in candidates.values():
        tuning.config_text(each, "", as_yaml)
    systems: dict[str, dict[str, Any]] = {_NONE: {"preset": _NONE}}
    for name, each in candidates.items():
        strengths = names(options.strengths) if name not in further or "strengths" in settings else [1]
        systems[name] = each | {"strength": strengths, "audio": options.audio}
    document = {
        "data": str(data),
        "utterances": options.utterances,
        "deal": True,
        "channel": options.channel,
        "noise_corpus": "",
        "noises": names(options.noises),
        "snrs": names(options.snrs) if options.noises else [CLEAN],
        "recognisers": _recogniser(settings, kind),
        "systems": systems,
    }
    experiment = parse_experiment("tune", document)
    dispensable = [
        name for name, each in candidates.items() if "presets" not in settings and "prior" not in each
    ]
    inputs: list[str | Path] = [
        *data.iterdir(),
        f"scp:{data.absolute() / 'wav.scp'}",
        options.prior,
        *experiment.noises.values(),
    ]
    with nullcontext(Path(options.work_dir)) if options.work_dir else scratch_folder() as work:
        work.mkdir(0o700, parents=True, exist_ok=True)
        bench = Bench(experiment, work, work, skip_unfit=dispensable)
        if len(bench.experiment.systems) < 2:
            raise MaskreconError("no shipped model fits these features; give --prior, or --audio=true")
        _check_output(
            config, [*inputs, *(name for each in bench.recognisers.values() for name in each.files)]
        )
        summary = runner.measure(bench, jobs.num_jobs)
    verdict = tuning.choose(summary, options.max_p)
    show(padded_markdown(verdict.table), "Brackets hold 95% intervals; changes are paired.", verdict.reason)
    chosen: dict[str, Any] = {"method": _NONE}
    if verdict.system != _NONE:
        system = experiment.systems[verdict.system]
        chosen = candidates[system.family] | {"strength": system.settings["strength"]}
    with open_output(config.absolute()) as stream:
        stream.write(encode(tuning.config_text(chosen, f"{_HEADING}: {verdict.reason}", as_yaml)))
    log.info(
        f"Done {len(summary['utterances'])} utterances; give {config} to enhance or enhance-wav as --config"
    )


def _check_output(config: Path, inputs: list[str | Path]) -> None:
    """Before the decoding, which is long. An earlier config may lie among the model's or the data's files."""
    ours = f"# {_HEADING}".encode()
    if config.is_file() and config.stat().st_size:
        with config.open("rb") as file:
            if not file.read(64).lstrip(codecs.BOM_UTF8).startswith(ours):
                InputGuard(inputs).check(str(config.absolute()))
                if not may_overwrite():
                    raise MaskreconError(
                        f"{config}: tune did not write it; use another name, or give --overwrite"
                    )
    config.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(config if config.exists() else config.parent, os.W_OK):
        raise MaskreconError(f"cannot write {config}; choose another place")


def _candidates(options: TuneOptions, presets: list[str], are_named: bool) -> dict[str, dict[str, Any]]:
    """Each preset's settings, with the user's model if it is of the kind that the preset takes."""
    prior = read_prior(options.prior) if options.prior else None
    candidates: dict[str, dict[str, Any]] = {}
    for name in (each for each in presets if each != _NONE):
        preset = load_preset(name)
        needed = prior_type(preset)
        own = prior if prior and needed and isinstance(prior.parameters, parameters_class(needed)) else None
        if options.online and not chosen_class(preset).streams(own):
            if are_named:
                raise MaskreconError(
                    f"{name} takes whole utterances; remove it from --presets, or drop --online"
                )
            continue
        candidates[name] = {"preset": name} | ({"prior": str(Path(options.prior).absolute())} if own else {})
        candidates[name] |= {"online": True} if options.online else {}
    if not candidates or (options.prior and not any("prior" in each for each in candidates.values())):
        raise MaskreconError("--presets must name a method, and one that can use any --prior; see --help")
    return candidates


def _kind(settings: Settings, options: TuneOptions) -> str:
    if "recogniser" in settings:
        return options.recogniser
    if "command" in settings:
        return "command"
    model = Path(expanded(Nnet3Options.from_settings(settings).model), "final.mdl")
    return _GMM if model.is_file() and gmm_dimension(model) else options.recogniser


def _recogniser(settings: Settings, kind: str) -> dict[str, Any]:
    for other, group in _KINDS.items():
        for name in set(group.names()).intersection(settings).difference(_KINDS[kind].names()):
            raise MaskreconError(f"{flag(name)} is for --recogniser={other}, not {kind}; remove one of them")
    return {kind: asdict(_KINDS[kind].from_settings(settings))}


COMMAND = Command(
    arguments=("data-dir", "config-out"),
    options=(TuneOptions, JobOptions),
    example="--recogniser=nnet3 --model=exp/chain/tdnn_online --num-jobs=2 data/dev conf/maskrecon.conf",
    run=run,
    more_options=lambda: [(f"With --recogniser={name}", group) for name, group in _KINDS.items()],
)
