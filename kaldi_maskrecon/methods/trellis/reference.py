"""The forward-backward algorithm of section II in float64, as the paper writes it.

The paper runs it over each gap between two reliable cells. Here a reliable cell has a likelihood of 1 for its
own state and 0 for the rest (eq. 15, 16, 24 and 25), which cuts a whole channel or frame into the same gaps.
A gap that reaches the border, which the paper does not treat, starts from the steady state or ends free.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.numerics import normalised
from kaldi_maskrecon.methods.trellis.states import States


class Smoothed(NamedTuple):
    """The result for a block of frames, with the messages that carry the time axis to its neighbours."""

    means: Floats
    """(3, T, D): the posterior mean of each of ``States.values``. The first is eq. 10."""
    ahead: Floats
    """(D, N): the states' probabilities in the frame after the block, given all before that frame."""
    behind: Floats
    """(D, N): the backward variable of the frame before the block."""


class Reference:
    def __init__(self, states: States, axes: str) -> None:
        self.states = states
        self.along_time, self.along_frequency = axes != "frequency", axes != "time"

    def smooth(self, centres: Floats, deviations: Floats, ahead: Floats, behind: Floats) -> Smoothed:
        """``ahead`` comes from the block before and ``behind`` from the block after; see ``likelihoods``.

        The product of eq. 27 does not sum to one, and would shrink the estimate, so it is normalised.
        """
        states = self.states
        observed = likelihoods(states.edges, centres, deviations)
        posteriors = np.ones_like(observed)
        if self.along_time:
            gamma, ahead, behind = forward_backward(observed, [states.time] * len(observed), ahead, behind)
            posteriors *= gamma
        if self.along_frequency:
            free = np.ones_like(states.steady[0])
            steps = [*states.frequency, np.diag(free)]
            gamma, _, _ = forward_backward(observed.swapaxes(0, 1), steps, states.steady[0], free)
            posteriors *= gamma.swapaxes(0, 1)
        return Smoothed(np.einsum("tdn,dvn->vtd", normalised(posteriors), states.values), ahead, behind)


def likelihoods(edges: Floats, centres: Floats, deviations: Floats) -> Floats:
    """Eq. 9, (T, D, N): each state's share of a Gaussian. A deviation of 0 gives all to the centre's state.

    The paper centres the Gaussian on the noise estimate d̂. By eq. 6 and 7 the clean magnitude is x - d̂ less
    the error, so the centre must be x - d̂: as printed, eq. 9 would not depend on the speech at all.
    """
    from scipy.special import ndtr

    known = (deviations == 0)[..., None]
    scores = (edges - centres[..., None].astype(np.float64)) / np.where(known, 1, deviations[..., None])
    low, high = scores[..., :-1], scores[..., 1:]
    shares = np.where(low > 0, -np.diff(ndtr(-scores)), np.diff(ndtr(scores)))  # from the nearer tail
    return np.where(known, (low <= 0) & (high > 0), shares)


def forward_backward(
    observed: Floats, steps: Sequence[Floats], ahead: Floats, behind: Floats
) -> tuple[Floats, Floats, Floats]:
    """Eq. 11 and 13, or 19, 20 and 23, along the first axis; ``steps[n]`` leads from n to n + 1.

    Returns the posteriors and the messages that leave each end. A step before the first is taken to be like
    the last, which is so along time; along frequency that message has no use.
    """
    posteriors = np.empty_like(observed)
    for n, likelihood in enumerate(observed):
        posteriors[n] = normalised(ahead * likelihood)
        ahead = (posteriors[n][..., None, :] @ steps[n])[..., 0, :]
    for n in reversed(range(len(observed))):
        posteriors[n] = normalised(posteriors[n] * behind)
        behind = (steps[n - 1] @ normalised(behind * observed[n])[..., None])[..., 0]
    return posteriors, ahead, behind
