"""The gain network as a method."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, cached_property

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options
from kaldi_maskrecon.methods.blockwise import enhance_online
from kaldi_maskrecon.methods.interface import SIDE_OUTPUTS, Enhanced, Method, Utterance
from kaldi_maskrecon.methods.learned.gain.engine import Engine
from kaldi_maskrecon.methods.learned.gain.grid import Layout
from kaldi_maskrecon.methods.learned.gain.preview import Previewing
from kaldi_maskrecon.methods.learned.gain.tracker import Tracker
from kaldi_maskrecon.models.gain import Gain

_USUAL_BINS = (23, 40, 80)


class Learned(Method[Options]):
    model_type = "gain"
    outputs = SIDE_OUTPUTS
    uses_kernel = True
    fits_any_rate = fits_any_level = True

    def __post_init__(self) -> None:
        assert self.prior is not None
        assert isinstance(self.prior.parameters, Gain)
        self._network, self._layout_of = self.prior.parameters, cache(self._layout)

    def __call__(self, utterance: Utterance) -> Enhanced:
        return enhance_online(utterance.features, self.offline_stream(), self.wanted)

    def stream(self) -> Tracker:
        return Tracker(self._live, self.fbank, self._layout_of, self.wanted)

    def offline_stream(self) -> Previewing:
        return Previewing(Tracker(self._offline, self.fbank, self._layout_of, self.wanted))

    @cached_property
    def _live(self) -> Engine:
        return Engine(self._network.live())

    @cached_property
    def _offline(self) -> Engine:
        return Engine(self._network)

    def _layout(self, channels: int) -> Layout:
        """Features without a declared front end have the assumed one, but for their number of bins."""
        if channels == self.fbank.num_mel_bins:
            return Layout(self.fbank)
        if channels - 1 in (self.fbank.num_mel_bins, *_USUAL_BINS):
            raise MaskreconError(
                f"dimension {channels} may be {channels - 1} Mel bins and an energy column; give a "
                f"--fbank-config that sets --use-energy=true, or --num-mel-bins={channels}"
            )
        return Layout(replace(self.fbank, num_mel_bins=channels))
