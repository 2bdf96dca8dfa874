"""How far features lie from the true ones, over any number of utterances."""

from __future__ import annotations

import math

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.options import FbankOptions, MfccOptions
from kaldi_maskrecon.frontend.silence import silent_frames


class Distance:
    """Sums by column, in which every frame counts alike."""

    def __init__(self) -> None:
        self.frames = 0
        self._sums: Floats | None = None

    def add(self, estimate: Floats, truth: Floats) -> None:
        """Two matrices of one shape, with at least one frame."""
        error = estimate.astype(np.float64) - truth
        sums = np.array([np.square(each, dtype=np.float64).sum(axis=0) for each in (error, truth)])
        if self._sums is not None and self._sums.shape != sums.shape:
            raise MaskreconError(
                f"{truth.shape[1]} columns, but earlier utterances have {self._sums.shape[1]}; "
                "measure one kind of features at a time"
            )
        self._sums = sums if self._sums is None else self._sums + sums
        self.frames += len(truth)

    def rmse(self) -> float:
        return math.sqrt(self._totals()[0].mean() / self.frames)

    def normalised_mse(self) -> Floats:
        """Each column's squared error over its true power: Jensen and Tan, equation 21. The mean is 22."""
        errors, powers = self._totals()
        if not powers.all():
            raise MaskreconError(f"coefficient {powers.argmin()} of the reference is always 0; use the RMSE")
        ratios: Floats = errors / powers
        return ratios

    def _totals(self) -> Floats:
        if self._sums is None:
            raise MaskreconError("no utterance has any frames; check the tables")
        return self._sums


def paper_sums(
    speech: Floats,
    true_speech: Floats,
    noise: Floats | None,
    true_noise: Floats,
    fbank: FbankOptions,
    power_law: float,
) -> Floats:
    """What ``paper_distances`` needs of an utterance's log-Mel estimates; those of several utterances add."""
    mel, options = fbank.mel_columns, MfccOptions(fbank.num_mel_bins, use_energy=False, power_law=power_law)

    def cells(estimate: Floats | None, truth: Floats) -> list[float]:
        if estimate is None:
            return [0, 0]
        return [np.square(estimate[:, mel] - truth[:, mel]).sum(dtype=float), truth[:, mel].size]

    # Clean speech has no noise to estimate.
    noise = None if silent_frames(true_noise).all() else noise
    ours, true = (fbank_to_mfcc(each[:, mel], options) for each in (speech, true_speech))
    cepstra = (np.square(each).sum(axis=0, dtype=float) for each in (ours - true, true))
    return np.concatenate([cells(speech, true_speech), cells(noise, true_noise), *cepstra])


def paper_distances(sums: Floats) -> dict[str, float]:
    """The RMSE of the speech and of the noise, and Jensen and Tan's eq. 22; each if it was measured."""
    errors, powers = np.split(sums[4:], 2)
    pairs = {"rmse": sums[:2], "noise_rmse": sums[2:4]}
    found = {name: math.sqrt(squares / cells) for name, (squares, cells) in pairs.items() if cells}
    return found | ({"cepstral_nmse": float(np.mean(errors / powers))} if powers.all() else {})
