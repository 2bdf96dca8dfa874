"""The models that come with the package, and the choice of one for a front end."""

from __future__ import annotations

import os
from functools import cache

import numpy as np

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.mel import hertz_to_mel
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.models.prior import Prior, read_prior, training_command

FOLDER = os.path.join(os.path.dirname(os.path.dirname(__file__)), "data", "models")
GAIN = "gain"
"""The type and the name of the one model that fits every front end."""
FRONT_ENDS = {
    "hmm": ((16000, 23), (16000, 40), (16000, 80), (8000, 23)),
    "network": ((16000, 23), (16000, 40), (8000, 23)),
}
"""Sample rate and bins; all else is Kaldi's default. Without a config, the first that fits is taken."""

_EDGE_TOLERANCE = 0.06  # of the band's width on the Mel scale: it moves no filter by much more than one place


def name_of(model_type: str, rate: int, bins: int) -> str:
    return f"{model_type}-{rate // 1000}k-{bins}"


def names() -> list[str]:
    return [GAIN, *(name_of(kind, *each) for kind, offered in FRONT_ENDS.items() for each in offered)]


def path_of(name: str) -> str:
    return os.path.join(FOLDER, f"{name}.npz")


def choose(needed: str, bins: int, fbank: FbankOptions | None) -> tuple[Prior, str]:
    """The shipped model for these features, and a sentence for the log. An HMM serves as a GMM."""
    if needed == GAIN:
        return gain(), f"Using the shipped model {GAIN}"
    model_type = "hmm" if needed == "gmm" else needed
    offered = FRONT_ENDS.get(model_type, ())
    if fbank is None:
        bins = _likely_bins(bins, [count for _, count in offered])
    for rate, count in offered:
        made_for = FbankOptions(sample_frequency=rate, num_mel_bins=count)
        if count == bins and (fbank is None or _fits(fbank, made_for)):
            name = name_of(model_type, rate, bins)
            note = f"Using the shipped model {name}"
            if fbank and (differing := fbank.differences(made_for)):
                note += (
                    f", whose front end differs in {', '.join(differing)}; one trained on yours may do better"
                )
            return read_prior(path_of(name)), note
    fix = f"give --prior a model from: {training_command(needed)}"
    if not offered:
        raise MaskreconError(f"no {needed} prior is shipped; {fix}")
    have = ", ".join(f"{rate // 1000} kHz with {count} bins" for rate, count in offered)
    raise MaskreconError(
        f"no shipped model fits this --fbank-config (there are {have}, on Kaldi's defaults); {fix}"
    )


@cache
def gain() -> Prior:
    """A run on audio asks for it once to check its options, and again for each sample rate."""
    return read_prior(path_of(GAIN))


def _likely_bins(columns: int, offered: list[int]) -> int:
    """The nearest. The check of the features sets pitch aside, and explains any other difference."""
    return min(offered, key=lambda count: abs(columns - count), default=columns)


def _fits(fbank: FbankOptions, made_for: FbankOptions) -> bool:
    ours, theirs = (hertz_to_mel(np.array(each.band)) for each in (made_for, fbank))
    same_band = all(
        abs(a - b) <= _EDGE_TOLERANCE * (ours[1] - ours[0]) for a, b in zip(ours, theirs, strict=True)
    )
    same_pace = abs(fbank.frame_shift - made_for.frame_shift) < 0.26 * made_for.frame_shift
    return same_band and same_pace and fbank.use_power
