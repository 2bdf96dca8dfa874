"""The recogniser's settings. The defaults were chosen on the AN4 development split."""

from dataclasses import dataclass

from kaldi_maskrecon.base.options import Options, option


@dataclass(frozen=True)
class TrainingOptions(Options):
    num_gauss: int = option(1000, "Gaussians in all HMM states together", minimum=1)
    num_iterations: int = option(30, "Training iterations", minimum=2)


@dataclass(frozen=True)
class DecodingOptions(Options):
    lm_weight: float = option(12.0, "What acoustic log-likelihoods are divided by", above=0)
    insertion_penalty: float = option(0.0, "Extra cost of each word")


@dataclass(frozen=True)
class GmmOptions(DecodingOptions, TrainingOptions):
    pass
