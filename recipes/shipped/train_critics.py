"""Makes the critics of the gain network's loss; see docs/model-card.md.

The TDNN learns to name, also in noise, the clusters that Whisper's second layer forms on clean speech. So
its labels are model-labelled, and it needs no transcripts.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import gain_data
import numpy as np
import torch
from scipy import fft
from torch import Tensor
from torch.nn import functional

from kaldi_maskrecon import MaskreconError
from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.models import training
from kaldi_maskrecon.recognisers import hub
from kaldi_maskrecon.training.acoustic.pretrained import WhisperEncoder
from kaldi_maskrecon.training.device import device, tensor
from kaldi_maskrecon.training.gain.acoustics import Acoustics
from kaldi_maskrecon.training.gain.critics import GAUSSIANS, UNITS, Critics
from kaldi_maskrecon.training.gain.mixer import Mixer
from kaldi_maskrecon.training.gain.recordings import Recordings
from kaldi_maskrecon.training.gain.rooms import Rooms
from kaldi_maskrecon.training.optimiser import Optimiser

SPEECH = {"mini-librispeech": 0.85, "librispeech-speakers": 1, "common-voice-english": 0.5}
"""How much of each it hears."""
_SAMPLES, _FFT = 65280, 1 << 16
_LAYERS, _DIRECTIONS, _SHARPNESS = 2, 96, 1 / 0.06
_FITTED_PIECES = 700
_BATCH, _RATE = 10, 0.004


class _Teacher(WhisperEncoder):
    def __init__(self) -> None:
        super().__init__(*hub.find_model(gain_data.WHISPER, ("transformers", "torch")))
        self._encoder.layers = self._encoder.layers[:_LAYERS]
        self._encoder.layer_norm = torch.nn.LayerNorm(self._encoder.config.d_model, elementwise_affine=False)

    def states(self, pieces: Floats) -> Tensor:
        """Less each piece's mean, which is mostly its speaker."""
        states = torch.cat([self(tensor(piece[None]) / 2)[0] for piece in pieces])
        return states - states.mean(1, keepdim=True)


def unit_vectors(pieces: Floats) -> tuple[Tensor, Tensor]:
    """Each frame as a direction (P, T, D), and the clusters' (UNITS, D)."""
    teacher = _Teacher()
    sample = teacher.states(pieces[:_FITTED_PIECES])
    position = sample.mean(0)
    spread, axes = torch.linalg.eigh((sample - position).flatten(0, 1).T.cov())
    projection = axes[:, -_DIRECTIONS:] / spread[-_DIRECTIONS:] ** 0.2
    states = (teacher.states(piece[None]) - position for piece in log.progress(pieces, "piece"))
    vectors = torch.cat([functional.normalize(each @ projection, dim=-1).half() for each in states])
    points = vectors[:_FITTED_PIECES].flatten(0, 1).float()
    centres = points[torch.randperm(len(points))[:UNITS]]
    for _ in range(10):
        centres = functional.normalize((1e-3 * centres).index_add(0, (points @ centres.T).argmax(1), points))
    return vectors, centres


def fit_tdnn(
    critics: Critics, pieces: Floats, talkers: Recordings, steps: int, rng: np.random.Generator
) -> None:
    vectors, centres = unit_vectors(pieces)
    measured = gain_data.rooms()
    mixer = Mixer(talkers, gain_data.noise(), _FFT, 2 + steps // 8, rng, measured)
    acoustics, rooms = Acoustics(_FFT, rng), Rooms(measured, _FFT, rng)

    def heard(piece: Floats) -> Floats:
        spectrum = fft.rfft(piece.astype(np.float32), _FFT) * acoustics.colour(rng.uniform(0, 0.8))
        if rng.random() < 0.25:
            spectrum *= rooms.draw(rng.uniform(-5, 14)).whole
        spectrum /= np.linalg.norm(spectrum)
        if rng.random() < 0.6:
            spectrum += mixer.noises() * 10 ** (-rng.uniform(0, 30) / 20)
        samples: Floats = fft.irfft(spectrum * mixer.channel(rng.random() < 0.06, wide=True))
        return samples[:_SAMPLES]

    hidden = [layer.weight for layer in (critics.first, *critics.down, *critics.up)]
    optimiser = Optimiser(
        hidden, [*critics.last.parameters(), *(each.bias for each in (critics.first, *critics.up))]
    )
    for step in log.progress(range(steps), "step"):
        chosen = rng.integers(len(pieces), size=_BATCH)
        scores = critics.units(
            critics.log_mel(critics.power(tensor(np.array([heard(pieces[at]) for at in chosen]))))
        )
        labels = (_SHARPNESS * vectors[chosen, : scores.shape[1]].float() @ centres.T).softmax(-1)
        torch.autograd.backward(functional.cross_entropy(scores.flatten(0, 1), labels.flatten(0, 1)))
        optimiser.step(_RATE * min((step + 1) / 30, 1, (1 - step / steps) / 0.6))


def fit_gmm(critics: Critics, pieces: Floats) -> None:
    features = (critics.log_mel(critics.power(tensor(piece[None]) / 2)) for piece in pieces[:_FITTED_PIECES])
    frames = [critics.cepstra(each)[0].numpy(force=True) for each in features]
    gmm = training.train(frames, training.TrainOptions(num_gauss=GAUSSIANS, num_iters=3), None).gmm
    critics.mixture = tensor(gmm.coefficients().T)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--num-steps", type=int, default=1600)
    parser.add_argument("critics", type=Path)
    given, rng, parts = parser.parse_args(), np.random.default_rng(0), []
    torch.manual_seed(0)
    corpora = {name: gain_data.corpus(name) for name in SPEECH}
    for name, share in SPEECH.items():
        samples = corpora[name].samples
        parts.append(samples[: int(share * len(samples)) // _SAMPLES * _SAMPLES].reshape(-1, _SAMPLES))
    pieces, critics = rng.permutation(np.concatenate(parts)), Critics().to(device())
    fit_gmm(critics, pieces)
    fit_tdnn(critics, pieces, corpora["mini-librispeech"], given.num_steps, rng)
    critics.save(given.critics)


if __name__ == "__main__":
    try:
        main()
    except MaskreconError as error:
        sys.exit(f"ERROR {error}")
