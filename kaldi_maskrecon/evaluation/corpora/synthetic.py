"""Strings of digits or other words spoken by eSpeak NG, for experiments that need no corpus."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, Recording
from kaldi_maskrecon.evaluation.corpora.digits import SAMPLE_RATE, WORDS, join, whole_words
from kaldi_maskrecon.evaluation.mixing import seeded
from kaldi_maskrecon.frontend.resample import resample

OTHER_WORDS = ("bath", "path", "map", "nap", "sheep", "cheap", "wall", "ball", "gold", "cold")
"""Close pairs, none of which is in AN4."""

_TRAIN_VOICES = ("m1", "m2", "m4", "m5", "m7", "f1", "f3", "f4")
_TEST_VOICES = ("m3", "m6", "f2")
_STRINGS_A_VOICE = 30
_DIGITS_A_STRING = (3, 6)
_WORDS_A_MINUTE = (140, 190)
_PITCH = (35, 65)
_FLOOR_RMS = 5.0
_UNITS = 4
# From speak_lib.h.
_SYNCHRONOUS, _DONT_EXIT, _RATE_PARAMETER, _PITCH_PARAMETER = 2, 0x8000, 1, 3
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)


@cache
def load(vocabulary: tuple[str, ...] = WORDS) -> Corpus:
    """Everything is spoken at once and in one order, since each call leaves state in the synthesiser."""
    speaker = _Synthesiser()
    train, test = (_strings(speaker, voices, vocabulary) for voices in (_TRAIN_VOICES, _TEST_VOICES))
    return Corpus(SAMPLE_RATE, whole_words(vocabulary, _UNITS), train, test)


def _strings(speaker: _Synthesiser, voices: Sequence[str], vocabulary: Sequence[str]) -> list[Recording]:
    spoken = []
    for voice in voices:
        for number in range(_STRINGS_A_VOICE):
            key = f"{voice}-{number:03}"
            rng = seeded(0, key)
            words = tuple(
                vocabulary[index]
                for index in rng.integers(len(vocabulary), size=rng.integers(*_DIGITS_A_STRING))
            )
            speed, pitch = int(rng.integers(*_WORDS_A_MINUTE)), int(rng.integers(*_PITCH))
            samples = join([speaker.say(" ".join(words), voice, speed, pitch)], SAMPLE_RATE, _FLOOR_RMS, rng)
            spoken.append(Recording(key, voice, words, partial(np.copy, samples)))
    return spoken


class _Synthesiser:
    def __init__(self) -> None:
        import espeakng_loader

        self._library = ctypes.CDLL(espeakng_loader.get_library_path())
        data = espeakng_loader.get_data_path()
        self._rate = self._library.espeak_Initialize(_SYNCHRONOUS, 0, data.encode(), _DONT_EXIT)
        if self._rate <= 0:
            raise MaskreconError(f"{data}: eSpeak NG cannot read its data; install under a shorter path")
        self._library.espeak_ng_SetRandSeed(ctypes.c_long(1))
        self._chunks: list[bytes] = []
        self._callback = _CALLBACK(self._receive)
        self._library.espeak_SetSynthCallback(self._callback)

    def say(self, text: str, voice: str, speed: int, pitch: int) -> Floats:
        """The speech at ``SAMPLE_RATE``, without silence at its ends."""
        library, encoded = self._library, text.encode()
        self._chunks.clear()
        failed = (
            library.espeak_SetVoiceByName(f"en-us+{voice}".encode())
            or library.espeak_SetParameter(_RATE_PARAMETER, speed, 0)
            or library.espeak_SetParameter(_PITCH_PARAMETER, pitch, 0)
            or library.espeak_Synth(encoded, ctypes.c_size_t(len(encoded) + 1), 0, 0, 0, 0, None, None)
        )
        samples = np.trim_zeros(np.frombuffer(b"".join(self._chunks), np.int16))
        if failed or len(samples) == 0:
            raise MaskreconError(f"eSpeak NG cannot speak with the voice {voice}; reinstall espeakng-loader")
        return resample(samples.astype(np.float32), self._rate, SAMPLE_RATE)

    def _receive(self, samples: Any, count: int, events: int) -> int:
        if count > 0:
            self._chunks.append(ctypes.string_at(samples, 2 * count))
        return 0
