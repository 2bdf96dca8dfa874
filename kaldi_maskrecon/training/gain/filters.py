"""The product's own linear filters, whose output the network meets wherever it is given audio."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.pipeline.room import Dereverberation
from kaldi_maskrecon.spatial import mvdr, wpe
from kaldi_maskrecon.spatial.band import Band
from kaldi_maskrecon.spatial.weights import TINY, over_three_bins, power
from kaldi_maskrecon.training.gain.recordings import RATE

_BAND = Band(RATE, wpe.HOP_SECONDS, wpe.HOPS)


def dereverberated(samples: Floats) -> Floats:
    return Dereverberation(RATE, 1)(samples[None], slice(None))


def beamformed(microphones: Floats, target: Floats) -> Floats:
    """(M, n) -> (n,). The first microphone's ``target`` steers it, so that no earlier network is needed."""
    scale = microphones[0].std()
    both = np.array([_BAND.analyse(_BAND.padded(row / scale)) for row in (target, *microphones)])
    spectra, counted = both[1:], np.ones(both.shape[1], bool)
    speech, rest = (over_three_bins(power(each)) for each in (both[:1], spectra[:1] - both[:1]))
    mask, recorded = speech / (speech + rest + TINY), spectra[0].copy()
    if (late := wpe.late_reverberation(spectra, counted)) is not None:
        spectra -= late
    combined = mvdr.at_recorded_level(spectra, recorded, mask, counted)
    out: Floats = microphones[0] + scale * _BAND.samples(combined - recorded, len(target))
    return out
