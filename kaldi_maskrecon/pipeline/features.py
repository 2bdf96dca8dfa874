"""The one way from audio to the features that a method repairs: the filters, then the caller's front end."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.frontend.checks import as_samples
from kaldi_maskrecon.frontend.utterances import Channel
from kaldi_maskrecon.methods.interface import Utterance
from kaldi_maskrecon.pipeline.blocks import Extent, Filtered, sounding
from kaldi_maskrecon.pipeline.plan import Plan
from kaldi_maskrecon.pipeline.room import Dereverberation, LiveDereverberation


def heard(plan: Plan, recording: Floats, rate: int) -> Channel:
    """One channel behind the plan's filters, from which utterances may be cut."""
    if not plan.room_share or not len(recording):
        return recording
    recording = as_samples(recording, 1)
    if plan.options.online:
        stage, seconds = LiveDereverberation(rate, plan.room_share), range(0, len(recording), rate)
        return np.concatenate([stage.push(recording[None, at : at + rate], False)[0] for at in seconds])
    extent, work = Extent(len(recording), sounding(recording)), Dereverberation(rate, plan.room_share)
    return Filtered(lambda start, stop: recording[None, start:stop], extent, rate, work)


def utterance_of(plan: Plan, recording: Floats, rate: int, analyse: Callable[[Floats], Floats]) -> Utterance:
    """For a recording that is one utterance, at the front end's rate."""
    samples = heard(plan, recording, rate)[:]
    return Utterance(analyse(samples), samples)
