"""Keeps some speech and noise out of training, and compares networks on it by an acoustic model's outputs."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from scipy import stats

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.models.gain import Gain
from kaldi_maskrecon.training.acoustic.interface import AcousticModel
from kaldi_maskrecon.training.device import device, tensor
from kaldi_maskrecon.training.gain.batches import planes_of
from kaldi_maskrecon.training.gain.hearing import hearing_of
from kaldi_maskrecon.training.gain.loss import gains_of
from kaldi_maskrecon.training.gain.noises import levelled
from kaldi_maskrecon.training.gain.recordings import RATE, Recordings
from kaldi_maskrecon.training.gain.torch_network import TorchGain

_PIECE = 4 * RATE
_LEAST_PIECES, _MOST_PIECES = 4, 96
_SPEECH_SHARE, _NOISE_SHARE = 0.1, 0.2
_SNRS = (15, 10, 5, 0)
_LEVEL = 1500


@dataclass(frozen=True)
class HeldAside:
    pieces: Floats
    """(P, samples) of speech."""
    noise: Recordings

    def distances(self, model: AcousticModel, networks: list[Gain]) -> Floats:
        """(1 + networks, P): of each noisy piece from the clean one, unprocessed and then enhanced."""
        rng, hearing, found = np.random.default_rng(0), hearing_of(model.front_end), []
        runners = [TorchGain(network).to(device()) for network in networks]
        for pieces in np.split(self.pieces, len(self.pieces) // len(_SNRS)):
            speech = np.array([_LEVEL * levelled(piece) for piece in pieces])
            noises = [self.noise.loop(_PIECE, rng) for _ in _SNRS]
            noise = [
                _LEVEL * 10 ** (-snr / 20) * levelled(each) for snr, each in zip(_SNRS, noises, strict=True)
            ]
            clean, noisy = hearing.hear(speech, 0), hearing.hear(speech + np.array(noise), 0)
            planes = tensor(planes_of(noisy.grid, np.tile(hearing.known, (len(speech), 1)), live=False))
            with torch.no_grad():
                reference = model(clean.inputs)
                heard = [
                    noisy.inputs,
                    *(hearing.enhanced(noisy, gains_of(run(planes)[0])) for run in runners),
                ]
                found.append([model.distance(model(each), reference).numpy(force=True) for each in heard])
        return np.concatenate(found, axis=1)


def hold_aside(speech: Recordings, noise: Recordings) -> tuple[Recordings, Recordings, HeldAside]:
    """What is left to train on, and the end of the speech and of each noise.

    A data directory is sorted by speaker, so its end shares one speaker at most with the rest.
    """
    least = 3 * _LEAST_PIECES * _PIECE
    if len(speech.samples) < least:
        raise MaskreconError(
            f"{len(speech.samples) // RATE} seconds of speech are too few to hold some aside; give at least "
            f"{least // RATE}, and better an hour"
        )
    count = int(np.clip(_SPEECH_SHARE * len(speech.samples) / _PIECE, _LEAST_PIECES, _MOST_PIECES))
    cut = len(speech.samples) - (count - count % len(_SNRS)) * _PIECE
    starts = speech.bounds[speech.bounds < cut]
    heard = Recordings.of(speech.samples[a:b].astype(np.float32) for a, b in pairwise([*starts, cut]))
    noises = (noise.samples[a:b].astype(np.float32) for a, b in pairwise(noise.bounds))
    parts = [np.split(each, [round(len(each) * (1 - _NOISE_SHARE))]) for each in noises]
    first, last = (Recordings.of(each) for each in zip(*parts, strict=True))
    if not len(last):
        raise MaskreconError("no noise is long enough to hold its end aside; give one of 2 seconds or more")
    return heard, first, HeldAside(speech.samples[cut:].astype(np.float32).reshape(-1, _PIECE), last)


def report(unprocessed: Floats, shipped: Floats, adapted: Floats) -> None:
    """Says which network is better, from the distances of each piece."""
    log.info(
        f"On {len(shipped) * _PIECE // RATE} seconds held aside, in noise at {_SNRS[0]} to {_SNRS[-1]} dB, "
        f"the distance of the model's outputs from those on clean speech is {unprocessed.mean():.4g} with no "
        f"network, {shipped.mean():.4g} with the shipped one and {adapted.mean():.4g} with the adapted one"
    )
    changes = 100 * (adapted - shipped) / max(shipped.mean(), 1e-20)
    change, margin = changes.mean(), stats.sem(changes) * stats.t.ppf(0.975, len(changes) - 1)
    interval = f"{change - margin:+.1f} to {change + margin:+.1f}"
    figures = f"adapting changes the distance by {change:+.1f}% (95% interval {interval})"
    if change + margin < 0:
        log.info(f"The adapted network is better than the shipped one: {figures}")
    elif change - margin > 0:
        log.warning(f"The shipped network is better, so keep to it: {figures}")
    else:
        log.warning(f"The adapted network is not shown to be better, so keep to the shipped one: {figures}")
    if unprocessed.mean() < min(shipped.mean(), adapted.mean()):
        log.warning("By this measure the model does best with no network; check with maskrecon tune")
