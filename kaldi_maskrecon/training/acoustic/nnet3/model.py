"""A Kaldi model's folder as an ``AcousticModel``: from log-Mel features to the network's outputs."""

from __future__ import annotations

import math
from pathlib import Path

import torch
from torch import Tensor

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.cache import fingerprint, named_file_sums
from kaldi_maskrecon.frontend.cepstra import cepstral_transform
from kaldi_maskrecon.frontend.checks import check_front_end
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.recognisers.nnet3 import read_front_end
from kaldi_maskrecon.recognisers.nnet3_folder import ModelFolder
from kaldi_maskrecon.training.acoustic.interface import divergence
from kaldi_maskrecon.training.acoustic.nnet3.cmvn import Cmvn
from kaldi_maskrecon.training.acoustic.nnet3.descriptors import IVECTOR
from kaldi_maskrecon.training.acoustic.nnet3.ivectors import Ivectors, settings_of
from kaldi_maskrecon.training.acoustic.nnet3.network import Network
from kaldi_maskrecon.training.device import tensor

STRIDE = 3
"""It gives every third frame. A chain model needs no more, and for another they are a fair sample."""
_CHUNK = 150
_SCORES = 2.0


class Nnet3Model:
    """As in decoding, each chunk has the i-vector of its middle. Unlike there, so has the context that a
    neighbouring chunk takes from it, which saves computing that twice."""

    front_end: FbankOptions | None

    def __init__(self, path: Path, ivector_extractor: str = "", mfcc_config: str = "") -> None:
        folder = ModelFolder(path)
        self._network = Network(folder.need("am/final.mdl", "final.mdl"))
        self._fbank, self._mfcc = read_front_end(folder, mfcc_config)
        check_front_end(self._fbank)
        widths = {"input": self._mfcc.num_ceps if self._mfcc else self._fbank.num_columns}
        if widths["input"] != self._network.inputs["input"]:
            raise MaskreconError(
                f"{path}: takes {self._network.inputs['input']} columns, but its features have "
                f"{widths['input']}; name the options that it was trained on with --mfcc-config"
            )
        self._ivectors = self._cmvn = None
        if IVECTOR in self._network.inputs and (settings := folder.ivector_settings(ivector_extractor)):
            self._ivectors = Ivectors(settings, widths["input"])
            widths[IVECTOR] = self._ivectors.size
        for name, width in self._network.inputs.items():
            if widths.get(name) != width:
                fix = "name its extractor with --ivector-extractor" if name == IVECTOR else "give another"
                raise MaskreconError(f"{path}: takes an input {name} of {width} columns; {fix}")
        if words := folder.cmvn():
            statistics = words[-1] if isinstance(words[-1], Path) else None
            flags = [word for word in words[1:] if isinstance(word, str)]
            self._cmvn = Cmvn(settings_of(flags), statistics, widths["input"])
        self.front_end, self.files = self._fbank, sorted(map(str, folder.used))
        self.key = fingerprint(sorted(named_file_sums(self.files)))

    def __call__(self, inputs: Tensor) -> list[Tensor]:
        features, length = self._cepstra(inputs), inputs.shape[1]
        given = {"input": self._cmvn(features) if self._cmvn else features}
        if self._ivectors:
            middles = [(start + min(start + _CHUNK, length)) // 2 for start in range(0, length, _CHUNK)]
            given[IVECTOR] = self._ivectors(features, middles).repeat_interleave(_CHUNK, 1)[:, :length]
        return self._network(given, STRIDE)

    def distance(self, outputs: list[Tensor], reference: list[Tensor]) -> Tensor:
        """The divergence of the last output, which is a chain model's cross-entropy one if it has kept that,
        and the squared difference of the scores that the decoder reads, less each frame's mean of it."""
        return divergence(outputs[-1], reference[-1]) + _SCORES * (outputs[0] - reference[0]).var(-1).mean(-1)

    def _cepstra(self, features: Tensor) -> Tensor:
        """As ``fbank_to_mfcc``."""
        if (options := self._mfcc) is None:
            return features
        mel = features[..., self._fbank.mel_columns]
        mel = (options.power_law * mel).exp() if options.power_law else mel
        first, rest = (mel @ tensor(cepstral_transform(options).T)).tensor_split([1], -1)
        if options.use_energy:
            floor = math.log(options.energy_floor) if options.energy_floor > 0 else -math.inf
            first = features[..., self._fbank.energy_column, None].clamp(floor)
        elif options.htk_compat:
            first = first * math.sqrt(2)
        return torch.cat([rest, first] if options.htk_compat else [first, rest], -1)
