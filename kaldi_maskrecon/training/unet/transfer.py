"""Carries a network over to another front end, as a start from which training needs far fewer steps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.mel import centre_frequencies, hertz_to_mel
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.models.network import Network


def transferred(network: Network, old: FbankOptions, new: FbankOptions) -> Network:
    """Inputs are interpolated to the channels that the network knows, and its outputs to the new ones."""
    inward, outward = _interpolation(new, old), _interpolation(old, new)

    def reading(layer: Floats) -> Floats:
        weights = inward @ layer[:-1].reshape(-1, network.dim, network.width)
        return np.vstack([weights.reshape(-1, network.width), layer[-1]])

    heads = (network.heads.reshape(-1, network.dim) @ outward).reshape(network.width + 1, -1)
    return replace(network, stem=reading(network.stem), summary=reading(network.summary), heads=heads)


def _interpolation(source: FbankOptions, target: FbankOptions) -> Floats:
    """(source channels, target channels), linear on the Mel scale."""
    known, wanted = (hertz_to_mel(centre_frequencies(each)) for each in (source, target))
    return np.array([np.interp(wanted, known, row) for row in np.eye(len(known))])
