"""The adaptive system as a method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.methods.adaptive import batch
from kaldi_maskrecon.methods.adaptive.compiled import KernelEstimator, KernelReconstructor
from kaldi_maskrecon.methods.adaptive.environment import Estimator
from kaldi_maskrecon.methods.adaptive.online import Tracker
from kaldi_maskrecon.methods.adaptive.reconstruction import Reconstructor
from kaldi_maskrecon.methods.blockwise import enhance_sound
from kaldi_maskrecon.methods.interface import SIDE_OUTPUTS, Enhanced, Method, Utterance
from kaldi_maskrecon.methods.masking.engine import KernelEngine, make_engine


@dataclass(frozen=True)
class AdaptiveOptions(Options):
    num_noise_gauss: int = option(3, "Gaussians in the noise GMM", minimum=1, maximum=64)
    em_iterations: int = option(3, "EM iterations on the noise and the channel", minimum=0, maximum=1000)
    hop_iterations: int = option(
        0, "With --online, EM iterations in each hop; 0 is --em-iterations", minimum=0, maximum=1000
    )


class Adaptive(Method[AdaptiveOptions]):
    options_type = AdaptiveOptions
    model_type = "gmm"
    outputs = SIDE_OUTPUTS
    uses_kernel = True
    fits_any_level = True

    def __post_init__(self) -> None:
        assert self.prior is not None
        engine, options = make_engine(self.prior.gmm), self.options
        counts = (options.num_noise_gauss, options.em_iterations)
        self._reconstructor: Reconstructor
        self._estimator: Estimator
        if isinstance(engine, KernelEngine):
            self._reconstructor = KernelReconstructor(engine)
            self._estimator = KernelEstimator(engine, self._reconstructor.channel, *counts)
        else:
            self._reconstructor = Reconstructor(engine)
            self._estimator = Estimator(engine, self._reconstructor.channel, *counts)

    def __call__(self, utterance: Utterance) -> Enhanced:
        return self.together([utterance])[0]

    def together(self, utterances: Sequence[Utterance]) -> list[Enhanced]:
        estimate = partial(batch.estimate, self._estimator, self._reconstructor)
        return enhance_sound([each.features for each in utterances], estimate, self.wanted)

    def stream(self) -> Tracker:
        iterations = self.options.hop_iterations or self.options.em_iterations
        return Tracker(
            replace(self._estimator, iterations=iterations), self._reconstructor, self.fbank.frame_shift
        )
