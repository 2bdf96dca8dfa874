"""Figures that describe a recording without a transcript. Its blocks (n, channels) are read repeatedly."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE
from kaldi_maskrecon.pipeline.audio import audio_chain
from kaldi_maskrecon.pipeline.audio_plan import resolve_audio
from kaldi_maskrecon.pipeline.blocks import extents_of
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.plan import Given

_FRAME_SECONDS, _HANGOVER_FRAMES, _MARGIN = 0.02, 10, 10**-1.59  # The last two are those of ITU-T P.56.
_LEAST_SHARE = 0.01  # of a frame's power: the network leaves less than this of noise alone
_LEAST_SNR_DB, _MOST_SNR_DB = -10.0, 30.0  # Noise alone gives -13 dB, and the network leaves faint noise.
_NEARLY_FULL = 0.98 * FULL_SCALE  # Mu-law ends there, and a lossy codec blurs a flat top.
_LEAST_CEILING = 1024  # Fainter peaks are flat through rounding.


class Speech(NamedTuple):
    snr_db: float | None
    """The power of the speech while it is active over that of the noise; None if there is no speech."""
    share: float
    """Of the time."""


def speech_in(blocks: Iterable[Floats], rate: int) -> Speech:
    """By the shipped network at full strength, so that the figures do not depend on the settings.

    Its gain is near Wiener's, so the product of input and output has the speech's power as its mean.
    """
    offset, size = _offset(blocks), round(_FRAME_SECONDS * rate)
    chain = audio_chain(_judge(rate), rate, extents_of(blocks))
    sums = [np.empty((3, 0))]
    for noisy, clean in _in_step(blocks, chain.run(blocks), size):
        sounding = np.ptp(noisy, axis=1, keepdims=True) > 0
        noisy, clean = (noisy - offset) * sounding, (clean - offset) * sounding
        sums.append(
            np.array([(a * b).sum(axis=(1, 2)) for a, b in ((noisy, noisy), (noisy, clean), (clean, clean))])
        )
    total, speech, kept = np.hstack(sums)
    if not (speech > 0).any():
        return Speech(None, 0.0)
    level, noise = speech[_active(speech)].mean(), (total - speech)[total > 0].mean()
    snr = 10 * math.log10(level / max(noise, level * 10 ** (-_MOST_SNR_DB / 10)))
    if snr < _LEAST_SNR_DB:
        return Speech(None, 0.0)
    held = np.convolve(_active(kept) & (kept > _LEAST_SHARE * total), np.ones(_HANGOVER_FRAMES + 1))
    return Speech(snr, float(np.mean(held[: len(kept)] > 0)))


def clipped_share(blocks: Iterable[Floats]) -> float:
    """The samples at full scale; or, where the level was changed afterwards, in flat runs at a peak."""
    low, high = min(float(each.min()) for each in blocks), max(float(each.max()) for each in blocks)
    peak, clipped, count = max(high, -low), 0, 0
    ceilings = [each for each in (low, high) if min(abs(each), high - low) >= _LEAST_CEILING]
    for block in blocks:
        count += block.size
        if _NEARLY_FULL <= peak < 2 * FULL_SCALE:
            clipped += int(np.count_nonzero(np.abs(block) >= _NEARLY_FULL))
        else:
            flat = np.pad((block[1:] == block[:-1]) & np.isin(block[1:], ceilings), ((1, 1), (0, 0)))
            clipped += int(np.count_nonzero(flat[1:] | flat[:-1]))
    return clipped / count


def mean_power(blocks: Iterable[Floats]) -> float:
    """Without any offset."""
    offset = _offset(blocks)
    return sum(float(np.square(each - offset).sum()) for each in blocks) / sum(each.size for each in blocks)


@cache
def _judge(rate: int) -> Enhancer:
    return Enhancer(
        resolve_audio({"method": "learned", "strength": 1, "dereverberate": False}, Given(), rate)
    )


def _offset(blocks: Iterable[Floats]) -> Floats:
    means: Floats = np.sum([each.sum(axis=0, dtype=float) for each in blocks], axis=0) / sum(map(len, blocks))
    return means


def _active(powers: Floats) -> Bools:
    """The frames within the margin of their own mean."""
    ordered = np.sort(powers)[::-1]
    means = np.cumsum(ordered) / np.arange(1, len(ordered) + 1)
    active: Bools = powers >= ordered[(ordered >= _MARGIN * means) & (ordered > 0)][-1]
    return active


def _in_step(first: Iterable[Floats], second: Iterable[Floats], size: int) -> Iterator[tuple[Floats, Floats]]:
    """The same whole frames (T, size, channels) of two signals of one length."""
    source = iter(first)
    ahead = next(source)
    rest = ahead[:0]
    for block in second:
        rest = np.concatenate([rest, block])
        while len(ahead) < len(rest):
            ahead = np.concatenate([ahead, next(source)])
        done, shape = len(rest) // size * size, (-1, size, rest.shape[1])
        yield ahead[:done].reshape(shape), rest[:done].reshape(shape)
        ahead, rest = ahead[done:], rest[done:]
