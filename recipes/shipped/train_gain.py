"""Fetches the pinned data, and trains the gain network on it; see docs/model-card.md."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

import gain_data
import numpy as np
from short_whisper import ShortWhisper
from whisper_reader import WhisperReader

from kaldi_maskrecon import MaskreconError, Prior, load_prior
from kaldi_maskrecon.models.gain import Gain
from kaldi_maskrecon.training.device import tensor
from kaldi_maskrecon.training.gain.critics import SHIPPED, Critics
from kaldi_maskrecon.training.gain.listeners import ThroughCritics
from kaldi_maskrecon.training.gain.objectives import AnyFrontEnd
from kaldi_maskrecon.training.gain.torch_network import random_network
from kaldi_maskrecon.training.gain.trainer import Trainer
from kaldi_maskrecon.training.options import NetworkOptions
from kaldi_maskrecon.training.rounds import run_rounds

_GMM_WEIGHT = 0.35
_LONGEST = 1 << 17


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--init", type=Path, help="go on from this network; give a new --seed with it")
    parser.add_argument("--critics", type=Path, default=SHIPPED, help="from train_critics.py")
    parser.add_argument("--num-steps", type=int, default=12000)
    parser.add_argument("--learning-rate", type=float, default=0.0018)
    parser.add_argument("--batch-frames", type=int, default=NetworkOptions.batch_frames)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--num-threads", type=int, default=1)
    parser.add_argument("model", type=Path, help="an interrupted run resumes from MODEL.checkpoint")
    given = parser.parse_args()
    options, checkpoint = NetworkOptions.from_settings(vars(given)), f"{given.model}.checkpoint"
    start = (
        load_prior(given.init).parameters if given.init else random_network(np.random.default_rng(given.seed))
    )
    if not isinstance(start, Gain):
        raise MaskreconError(f"{given.init} is no gain network")
    speech, noise, rng = gain_data.speech(), gain_data.noise(), np.random.default_rng(0)
    typical = tensor(np.array([speech.loop(_LONGEST, rng) for _ in range(3)]))
    whisper = WhisperReader(ShortWhisper(gain_data.WHISPER, typical))
    objective = AnyFrontEnd(ThroughCritics(Critics.load(given.critics), tdnn=0, gmm=_GMM_WEIGHT), whisper)
    trainer = Trainer(speech, noise, options, start, objective, gain_data.rooms())
    run_rounds(trainer, checkpoint, f"{speech.hours:.1f} hours of speech and {noise.hours:.1f} of noise")
    Prior(trainer.model.export()).save(given.model)
    os.remove(checkpoint)


if __name__ == "__main__":
    try:
        main()
    except MaskreconError as error:
        sys.exit(f"ERROR {error}")
