"""Changes the rate of audio as it comes, with FFmpeg's resampler."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from kaldi_maskrecon.base.arrays import Floats

_PADDING = 64  # samples at the lower rate: more than the filter reaches


def length_at(length: int, rate: int, new_rate: int) -> int:
    return -(-length * new_rate // rate)


def at_rate(blocks: Iterable[Floats], channels: int, rate: int, new_rate: int) -> Iterator[Floats]:
    """Blocks (n, channels), undelayed, and in all as long as ``length_at`` says, however they are cut."""
    if rate == new_rate:
        yield from blocks
        return
    import av

    # One for each channel, since FFmpeg would take several for a layout of loudspeakers.
    converters = [av.AudioResampler("flt", "mono", new_rate) for _ in range(channels)]
    silence = np.zeros((_PADDING * -(-rate // new_rate), channels), np.float32)
    taken = given = 0
    for block in chain(filter(len, blocks), [silence]):
        taken += 0 if block is silence else len(block)
        rows = []
        for converter, row in zip(converters, block.T, strict=True):
            frame = av.AudioFrame.from_ndarray(np.array([row], np.float32), "flt", "mono")
            frame.sample_rate = rate
            made = (each.to_ndarray()[0] for each in converter.resample(frame))
            rows.append(np.concatenate([np.empty(0, np.float32), *made]))
        ready = np.column_stack(rows)[: length_at(taken, rate, new_rate) - given]
        given += len(ready)
        yield ready
