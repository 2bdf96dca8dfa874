"""Trains a shipped prior: train_prior.py FBANK-CONFIG DATA-DIR MODEL-OUT

The default method finds each recording's gain and tilt, so the prior need not cover them. They are taken out
of the training speech, which is brought to the mean level of the first utterances, those of AN4.
"""

from __future__ import annotations

import sys

import numpy as np

from kaldi_maskrecon import train_prior
from kaldi_maskrecon.frontend.cepstra import dct_matrix
from kaldi_maskrecon.frontend.config import read_fbank_config
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.utterances import WaveOptions, read_waves
from kaldi_maskrecon.methods.adaptive.channel import loud_spectrum

NUM_GAUSS = 192
MAX_FRAMES = 400
"""Of an utterance, so that LibriSpeech's long ones make up a third of the whole."""
REFERENCE_UTTERANCES = 900
REMOVED = np.array([1.0, 0.7])
"""Of the gain and the tilt. Some of an utterance's tilt is that of its words."""


def main(config: str, folder: str, model: str) -> None:
    fbank = read_fbank_config(config)
    waves = read_waves(f"scp:{folder}/wav.scp", WaveOptions(allow_downsample=True), fbank.sample_frequency)
    utterances = [compute_fbank(samples, fbank) for _, samples in waves]
    loud, basis = np.array([loud_spectrum(each) for each in utterances]), dct_matrix(2, fbank.num_mel_bins)
    offsets = ((loud - loud[:REFERENCE_UTTERANCES].mean(axis=0)) @ basis.T * REMOVED) @ basis
    levelled = (each[:MAX_FRAMES] - offset for each, offset in zip(utterances, offsets, strict=True))
    train_prior(levelled, fbank=fbank, type="hmm", num_gauss=NUM_GAUSS).save(model)


if __name__ == "__main__":
    main(*sys.argv[1:])
