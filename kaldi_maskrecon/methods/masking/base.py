"""What reconstruction and imputation share: their options, and the model of an utterance's noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, TypeVar

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.frontend.silence import informative_frames, silent_frames
from kaldi_maskrecon.methods import level
from kaldi_maskrecon.methods.interface import Enhanced, Method, Utterance
from kaldi_maskrecon.methods.masking import noise as published
from kaldi_maskrecon.methods.masking.engine import make_engine
from kaldi_maskrecon.methods.masking.quantities import Estimates, Frames
from kaldi_maskrecon.models.gmm import Gmm


@dataclass(frozen=True)
class NoiseOptions(Options):
    noise: str = option("em", "How the noise is modelled", choices=("em", "interp"))
    num_noise_gauss: int = option(2, "Gaussians in the noise GMM", minimum=1, maximum=64)
    em_iterations: int = option(3, "EM iterations on the noise GMM", minimum=0, maximum=1000)
    edge_frames: int = option(20, "Frames at each end that are taken to be noise", minimum=1)


_Options = TypeVar("_Options", bound=NoiseOptions)


class MaskingMethod(Method[_Options]):
    model_type = "gmm"
    outputs: ClassVar[tuple[str, ...]] = ("mask", "noise", "variance")
    uses_kernel = takes_noise_model = True

    def __post_init__(self) -> None:
        if self.prior is not None:
            self.engine, self._loud_level = make_engine(self.prior.gmm), self.prior.gmm.loud_level

    def fit_noise(self, utterance: Utterance, least_frames: int = 0) -> tuple[Frames, Gmm] | None:
        """The utterance's frames and noise model, or None if there are fewer frames than the two edges."""
        options, observed, noise = self.options, utterance.features, utterance.noise_model
        if noise is not None and (options.em_iterations == 0 or options.noise == "interp"):
            return Frames(observed), noise
        informative = informative_frames(observed)
        usable = observed if informative.all() else observed[informative]
        if noise is None:
            if len(usable) < (least_frames or 2 * options.edge_frames):
                return None
            if options.noise == "interp":
                noise, means = published.interpolate(observed, usable, options.edge_frames)
                return Frames(observed, means), noise
            noise = published.fit_edges(usable, options.edge_frames, options.num_noise_gauss)
        iterations = options.em_iterations if len(usable) else 0
        if not iterations:
            return Frames(observed), noise
        frames = self.engine.remembering(Frames(usable))
        noise = published.refine(self.engine, frames, noise, iterations)
        return frames if usable is observed else Frames(observed), noise

    def too_short(self) -> str:
        return f"there are fewer frames of sound than twice --edge-frames={self.options.edge_frames}"

    def finish(self, utterance: Utterance, estimates: Estimates) -> Enhanced:
        """Digital silence stays as it is, unless the user's noise model asks for the bare equations."""
        observed = utterance.features
        if utterance.noise_model is None and (silent := silent_frames(observed)).any():
            estimates.features[silent] = estimates.noise[silent] = observed[silent]
            estimates.variance[silent] = 0
        return Enhanced(*estimates, warnings=self.level_warning(observed))

    def level_warning(self, observed: Floats) -> tuple[str, ...]:
        return level.level_warning(observed, self._loud_level, self.fbank.use_power)
