"""The recogniser's settings. The defaults were chosen on the AN4 development split."""

from dataclasses import dataclass

from kaldi_maskrecon.base.options import Options, option


@dataclass(frozen=True)
class CepstraOptions(Options):
    subtract_mean: bool = option(True, "Subtract each utterance's cepstral mean")
    arma_order: int = option(0, "Order of the ARMA smoothing filter; 0 for none", minimum=0, maximum=100)
    power_law: float = option(0.0, "Compress by this power in place of the log", minimum=0, maximum=1)


@dataclass(frozen=True)
class TrainingOptions(CepstraOptions):
    num_gauss: int = option(1000, "Gaussians in all HMM states together", minimum=1)
    num_iterations: int = option(30, "Training iterations", minimum=2)


@dataclass(frozen=True)
class DecodingOptions(Options):
    lm_weight: float = option(12.0, "What acoustic log-likelihoods are divided by", above=0)
    insertion_penalty: float = option(0.0, "Extra cost of each word")
    broad_silence: float = option(
        0.0,
        "Weight of a copy of silence's Gaussians whose variances are at least those of all the speech",
        minimum=0,
        maximum=0.9,
    )


@dataclass(frozen=True)
class GmmOptions(DecodingOptions, TrainingOptions):
    pass
