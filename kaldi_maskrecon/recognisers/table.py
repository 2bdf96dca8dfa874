"""The table of recognisers."""

from __future__ import annotations

from typing import Any

from kaldi_maskrecon.recognisers.command import ShellRecogniser
from kaldi_maskrecon.recognisers.interface import Recogniser
from kaldi_maskrecon.recognisers.kaldi_gmm import KaldiGmm
from kaldi_maskrecon.recognisers.nnet3 import Nnet3
from kaldi_maskrecon.recognisers.sphinx import PocketSphinx
from kaldi_maskrecon.recognisers.wav2vec2 import Wav2Vec2
from kaldi_maskrecon.recognisers.whisper import Whisper

RECOGNISERS: dict[str, type[Recogniser[Any]]] = {
    "nnet3": Nnet3,
    "kaldi-gmm": KaldiGmm,
    "wav2vec2": Wav2Vec2,
    "whisper": Whisper,
    "pocketsphinx": PocketSphinx,
    "command": ShellRecogniser,
}
