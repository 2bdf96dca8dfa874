"""Enhancers that are kept between calls, since laying out a model costs more than a short utterance does."""

from __future__ import annotations

import logging
import warnings
from functools import lru_cache

from kaldi_maskrecon import native
from kaldi_maskrecon.base.options import Settings, canonical
from kaldi_maskrecon.pipeline.audio_plan import resolve_audio
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.plan import Given, Plan, resolve

LOGGER = logging.getLogger("kaldi_maskrecon")
_Pairs = tuple[tuple[str, str], ...]


def feature_enhancer(settings: Settings, given: Given, columns: int = 0) -> Enhancer:
    return _logged(_for_features(_pairs(settings), given, columns, native.selected()))


def audio_enhancer(
    settings: Settings, given: Given, sample_rate: int, wanted: tuple[str, ...] = ()
) -> Enhancer:
    return _logged(_for_audio(_pairs(settings), given, sample_rate, wanted, native.selected()))


# In both caches, ``kernel`` only keeps apart enhancers that were laid out differently.
@lru_cache(maxsize=8)
def _for_features(settings: _Pairs, given: Given, columns: int, kernel: str) -> Enhancer:
    return _announced(resolve(dict(settings), given, lambda: columns))


@lru_cache(maxsize=8)
def _for_audio(
    settings: _Pairs, given: Given, sample_rate: int, wanted: tuple[str, ...], kernel: str
) -> Enhancer:
    return _announced(resolve_audio(dict(settings), given, sample_rate, wanted))


def _pairs(settings: Settings) -> _Pairs:
    return tuple((canonical(name), str(value)) for name, value in settings.items())


def _logged(enhancer: Enhancer) -> Enhancer:
    LOGGER.info(enhancer.plan.notes[0])
    return enhancer


def _announced(plan: Plan) -> Enhancer:
    for note in plan.notes[1:]:
        LOGGER.info(note)
    for warning in plan.warnings:
        LOGGER.warning(warning)
    if plan.lacks_kernel:
        warnings.warn(native.MISSING, RuntimeWarning, stacklevel=5)  # The line that called the API.
    return Enhancer(plan)
