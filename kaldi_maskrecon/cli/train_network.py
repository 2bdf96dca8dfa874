"""maskrecon train-network"""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, flag, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.inputs import optional_front_end
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.frontend.checks import check_front_end
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.utterances import WaveOptions
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.models.gain import Gain
from kaldi_maskrecon.models.network import Network
from kaldi_maskrecon.models.prior import Prior, encode, read_prior
from kaldi_maskrecon.training import data
from kaldi_maskrecon.training.options import ADAPTING_DEFAULTS, UNET_DEFAULTS, NetworkOptions

if TYPE_CHECKING:
    from kaldi_maskrecon.training.acoustic.interface import AcousticModel


@dataclass(frozen=True)
class SourceOptions(Options):
    type: str = option(
        "auto",
        "The kind of network; auto is unet only if --init, --labels or --width asks for one",
        choices=("auto", "gain", "unet"),
    )
    init: str = option(
        "", "A network to go on from, or the name of a shipped one; by default the shipped gain"
    )
    fbank_config: str = option("", "The front end that a U-Net is for, and that a gain network will assume")
    labels: str = option(
        "", "For a U-Net: text file of frame labels, such as ali-to-pdf writes; utterances may be missing"
    )
    checkpoint: str = option(
        "", "Where the state is kept until the run ends; by default MODEL-OUT.checkpoint"
    )
    max_hours: float = option(10.0, "Most speech to read; an hour takes about 100 MB", above=0)


@dataclass(frozen=True)
class ModelOptions(Options):
    acoustic_model: str = option(
        "",
        "Adapt through this model: the folder of a Kaldi or Vosk TDNN, or wav2vec 2.0 or Whisper as a folder "
        "or a name on Hugging Face",
    )
    ivector_extractor: str = option("", "The folder of its final.ie, if that is not in the model's")
    mfcc_config: str = option("", "Its MFCC options, if they are not in its conf/")


@dataclass(frozen=True)
class _Job:
    folder: str
    noise_files: list[str]
    labels: dict[str, Ints]
    sources: SourceOptions
    waves: WaveOptions
    options: NetworkOptions
    fbank: FbankOptions | None
    start: Prior | None
    checkpoint: str


def run(settings: Settings, arguments: list[str]) -> None:
    import torch  # noqa: F401  If it is missing, say so before any work.

    folder, listing, model = arguments
    sources = SourceOptions.from_settings(settings)
    fbank = optional_front_end(sources.fbank_config)
    check_front_end(fbank)
    if not sources.checkpoint and (model == "-" or model.startswith(("|", "/dev/"))):
        raise MaskreconError(f"{model} is no file beside which the state could be kept; give --checkpoint")
    checkpoint = sources.checkpoint or f"{model}.checkpoint"
    if os.path.realpath(checkpoint) == os.path.realpath(model):
        raise MaskreconError("--checkpoint names the model itself; choose another file")
    start = _start(sources.init) if sources.init else None
    is_unet = _is_unet(settings, sources, start)
    acoustic = _acoustic_model(ModelOptions.from_settings(settings))
    defaults = UNET_DEFAULTS if is_unet else ADAPTING_DEFAULTS if acoustic else {}
    options = NetworkOptions.from_settings({**defaults, **settings})
    labels = data.read_labels(sources.labels) if sources.labels else {}
    noise_files, waves = data.noise_sources(listing), WaveOptions.from_settings(settings)
    job = _Job(folder, noise_files, labels, sources, waves, options, fbank, start, checkpoint)
    inputs = [f"scp:{os.path.join(folder, 'wav.scp')}", listing, sources.labels, sources.init, *noise_files]
    with open_output(model, [*filter(None, inputs), *(acoustic.files if acoustic else ())]) as stream:
        prior, count = _train_unet(job) if is_unet else _train_gain(job, acoustic)
        stream.write(encode(prior))
    os.remove(checkpoint)
    log.info(f"Done {count} utterances")


def _acoustic_model(options: ModelOptions) -> AcousticModel | None:
    if not options.acoustic_model:
        if options.ivector_extractor or options.mfcc_config:
            raise MaskreconError("--ivector-extractor and --mfcc-config go with --acoustic-model; give it")
        return None
    from kaldi_maskrecon.training.acoustic.loading import load_acoustic_model

    return load_acoustic_model(options.acoustic_model, options.ivector_extractor, options.mfcc_config)


def _start(name: str) -> Prior:
    prior = read_prior(name if os.path.exists(name) or name not in shipped.names() else shipped.path_of(name))
    if not isinstance(prior.parameters, Gain | Network):
        raise MaskreconError(f"--init={name} is a {prior.type} prior; give a model from train-network")
    return prior


def _is_unet(settings: Settings, sources: SourceOptions, start: Prior | None) -> bool:
    asking = {"type": sources.type == "unet", "labels": sources.labels, "width": "width" in settings}
    for_unet = [name for name, asks in asking.items() if asks] + ["init"] * bool(
        start and start.type != "gain"
    )
    for_gain = ["type"] * (sources.type == "gain") + ["init"] * bool(start and start.type == "gain")
    for_gain += ["acoustic_model"] * bool(settings.get("acoustic_model"))
    if for_unet and for_gain:
        raise MaskreconError(
            f"{flag(for_unet[0])} asks for a U-Net, and {flag(for_gain[0])} for a gain network; remove one"
        )
    return bool(for_unet)


def _train_gain(job: _Job, acoustic: AcousticModel | None) -> tuple[Prior, int]:
    from kaldi_maskrecon.training.gain.held_aside import hold_aside, report
    from kaldi_maskrecon.training.gain.objectives import objective_for
    from kaldi_maskrecon.training.gain.recordings import RATE, Recordings
    from kaldi_maskrecon.training.gain.trainer import Trainer
    from kaldi_maskrecon.training.rounds import run_rounds

    start = _gain(job.start or _start(shipped.GAIN))
    noise = Recordings.of(data.read_noise(source, RATE) for source in job.noise_files)
    any_rate = replace(job.waves, allow_downsample=True, allow_upsample=True)
    utterances = data.read_speech(job.folder, {}, any_rate, FbankOptions(), job.sources.max_hours)
    speech = Recordings.of(samples for samples, _ in utterances)
    for name, found in (("utterance", speech), ("noise", noise)):
        if not len(found):
            raise MaskreconError(f"no {name} has a quarter of a second of sound; give longer recordings")
    count = len(speech)
    if acoustic:
        speech, noise, held = hold_aside(speech, noise)
    trainer = Trainer(speech, noise, job.options, start, objective_for(acoustic))
    run_rounds(trainer, job.checkpoint, f"{len(speech)} utterances and {len(noise)} noises")
    network = trainer.model.export()
    if acoustic:
        report(*held.distances(acoustic, [_gain(shipped.gain()), network]))
    return Prior(network, job.fbank or (acoustic.front_end if acoustic else None)), count


def _gain(prior: Prior) -> Gain:
    assert isinstance(prior.parameters, Gain)
    return prior.parameters


def _train_unet(job: _Job) -> tuple[Prior, int]:
    from kaldi_maskrecon.training.rounds import run_rounds
    from kaldi_maskrecon.training.unet.material import prepare
    from kaldi_maskrecon.training.unet.trainer import Trainer
    from kaldi_maskrecon.training.unet.transfer import transferred

    fbank, start = job.fbank or FbankOptions(), None
    if not fbank.use_power:
        raise MaskreconError("a U-Net is trained on power features; remove --use-power=false")
    if job.start is not None:
        assert isinstance(job.start.parameters, Network)
        made_for = job.start.fbank or replace(fbank, num_mel_bins=job.start.dim)
        start = transferred(job.start.parameters, made_for, fbank)
    noises = [data.read_noise(source, fbank.sample_frequency) for source in job.noise_files]
    speech = data.read_speech(job.folder, job.labels, job.waves, fbank, job.sources.max_hours)
    material = prepare(speech, noises, fbank, np.random.default_rng(job.options.seed))
    trainer = Trainer(material, job.options, start)
    run_rounds(
        trainer, job.checkpoint, f"{len(material.speech)} utterances and {len(material.noises)} noises"
    )
    return Prior(trainer.model.export(), fbank), len(material.speech)


COMMAND = Command(
    arguments=("clean-data-dir", "noise-list", "model-out"),
    options=(SourceOptions, ModelOptions, NetworkOptions, WaveOptions),
    example="data/train_clean my_noises/ network.npz",
    run=run,
)
