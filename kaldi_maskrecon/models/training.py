"""Trains a prior of any type from a stream of clean utterances."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.frontend.checks import as_matrix, check_as_assumed, check_front_end, mel_channels
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import silent_frames
from kaldi_maskrecon.models.frame_store import FrameStore
from kaldi_maskrecon.models.prior import PRIOR_TYPES, Prior


@dataclass(frozen=True)
class TrainOptions(Options):
    type: str = option("gmm", "The kind of prior", choices=PRIOR_TYPES)
    num_gauss: int = option(256, "Number of Gaussians", minimum=1, maximum=16384)
    num_iters: int = option(20, "EM iterations over all frames", minimum=1)
    variance_floor: float = option(0.01, "Smallest variance of a Gaussian", minimum=1e-4)
    seed: int = option(0, "Seed of the random start", minimum=0)


def checked(
    utterances: Iterable[tuple[str, object]],
    fbank: FbankOptions | None,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[Floats]:
    """The Mel channels of named utterances, as ``train`` takes them."""
    check_front_end(fbank)
    columns = channels = 0
    for key, values in utterances:
        with concerning(key):
            features = as_matrix(values)
            if not len(features):
                warn(f"{key}: there are no frames")
                continue
            columns = columns or features.shape[1]
            if features.shape[1] != columns:
                raise MaskreconError(
                    f"{features.shape[1]} channels, after utterances of {columns}; use one fbank config"
                )
            features = mel_channels(features, fbank, channels or None)
            if fbank and not channels:  # The prior will claim that front end.
                check_as_assumed(features, fbank, declared=True)
            channels = features.shape[1]
        yield features


def train(
    utterances: Iterable[Floats],
    options: TrainOptions,
    fbank: FbankOptions | None,
    report: Callable[[str], None] = lambda message: None,
) -> Prior:
    """``utterances`` are checked log-Mel matrices without an energy column. Digital silence is left out."""
    with closing(FrameStore()) as store:
        for features in utterances:
            if len(features):
                store.append(features[~silent_frames(features)])
        if not store.num_frames:
            raise MaskreconError("there are no frames to train on but digital silence; give clean speech")
        trainer = importlib.import_module(f"kaldi_maskrecon.models.{options.type}_trainer")
        return Prior(trainer.train(store, options, report), fbank)
