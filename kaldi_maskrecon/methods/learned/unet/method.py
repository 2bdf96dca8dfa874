"""The U-Net as a method."""

from __future__ import annotations

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options
from kaldi_maskrecon.methods.blockwise import enhance_sound
from kaldi_maskrecon.methods.interface import Enhanced, Method, Utterance
from kaldi_maskrecon.methods.learned.unet.inference import Estimator
from kaldi_maskrecon.models.network import Network


class Unet(Method[Options]):
    model_type = "network"
    fits_any_level = True
    outputs = ("mask", "noise", "variance")

    def __post_init__(self) -> None:
        if not self.fbank.use_power:
            raise MaskreconError("this network needs power features; remove --use-power=false")
        assert self.prior is not None
        assert isinstance(self.prior.parameters, Network)
        self._estimator = Estimator(self.prior.parameters)

    def __call__(self, utterance: Utterance) -> Enhanced:
        results = enhance_sound([utterance.features], lambda sound: self._estimator(sound[0]), self.wanted)
        return results[0]
