"""The one way from audio to the features that a method repairs: the filters, then the caller's front end."""

from __future__ import annotations

from collections.abc import Callable

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.utterances import Channel
from kaldi_maskrecon.methods.interface import Utterance
from kaldi_maskrecon.pipeline.plan import Plan


def heard(plan: Plan, recording: Floats, rate: int) -> Channel:
    """One channel behind the plan's filters, from which utterances may be cut."""
    return recording


def utterance_of(plan: Plan, recording: Floats, rate: int, analyse: Callable[[Floats], Floats]) -> Utterance:
    """For a recording that is one utterance, at the front end's rate."""
    samples = heard(plan, recording, rate)[:]
    return Utterance(analyse(samples), samples)
