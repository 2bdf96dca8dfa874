"""The API's keyword arguments, for editors and type checkers. Running the API does not import this.

It repeats the names, types and choices of the ``Options`` dataclasses, to which tests/test_keywords.py holds
it. ``maskrecon enhance --help`` says what each does.
"""

import os
from typing import Any, Literal, Protocol, TypedDict

MaskKind = Literal[
    "soft-mmsr", "soft-sigmoid", "binary", "oracle", "learned", "user", "presence", "mel-presence"
]


class Array(Protocol):
    """Unlike ``ArrayLike`` it is never a string, which would let any misspelt kind of mask pass."""

    def __array__(self) -> Any: ...


class _Common(TypedDict, total=False):
    strength: float
    energy: Literal["compensate", "keep"]
    feature_scale: Literal["auto", "ln", "log10", "db"]
    online: bool
    dereverberate: bool
    finer_bands: bool
    fbank_config: str | os.PathLike[str]
    num_threads: int
    num_noise_gauss: int
    em_iterations: int
    hop_iterations: int


class StreamKeywords(_Common, total=False):
    """Of ``Stream`` and ``WavStream``."""

    method: Literal["adaptive", "learned", "none"]
    preset: Literal["adaptive", "default", "learned", "none"]


class EnhanceKeywords(_Common, total=False):
    """Of ``enhance``."""

    method: Literal["adaptive", "mmsr", "mdi", "learned", "unet", "none", "fb", "ss", "imm", "stft", "afe"]
    preset: Literal[
        "adaptive",
        "afe",
        "bmd",
        "default",
        "em84",
        "fb-2d",
        "fb-f",
        "fb-t",
        "gp-draw",
        "imm",
        "imm-nmp",
        "imm-sap",
        "learned",
        "mdi-binary",
        "mdi-oracle",
        "mdi-soft-mmsr",
        "mdi-soft-sigmoid",
        "mmsr-em",
        "mmsr-interp",
        "none",
        "sg",
        "smd",
        "sp",
        "ss-magnitude",
        "ss-power",
        "unet",
    ]
    noise: Literal["em", "interp", "start", "track"]
    edge_frames: int
    oracle_threshold: float
    mask_threshold: float
    sigmoid_centre: float
    sigmoid_slope: float
    presence_threshold: float
    presence_prior: float
    median_frames: int
    median_channels: int
    axes: Literal["time", "frequency", "both"]
    resolution: int
    noise_error: float
    inactive_floor: float
    peak_isolation: bool
    subtraction_exponent: float
    subtraction_floor: float
    blend: Literal["none", "sap", "nmp"]
    kalman_gain_scale: float
    noise_drift: float
    nmp_threshold: float
    estimator: Literal["gp-draw", "sp", "em84", "sg"]
    noise_duration: float
    snr_smoothing: float
    snr_floor: float
    power_law: float
    num_draws: int
    seed: int
    sg_shape: float
    waveform_processing: bool


class WavKeywords(EnhanceKeywords, total=False):
    """Of ``enhance_wav``."""

    mask: MaskKind


class BeamformKeywords(WavKeywords, total=False):
    """Of ``beamform``."""

    reference: int


class TrainKeywords(TypedDict, total=False):
    """Of ``train_prior``."""

    type: Literal["gmm", "hmm", "trellis"]
    num_gauss: int
    num_iters: int
    variance_floor: float
    seed: int


class FbankKeywords(TypedDict, total=False):
    """The keys of a mapping given as ``fbank``."""

    sample_frequency: float
    frame_length: float
    frame_shift: float
    snip_edges: bool
    dither: float
    remove_dc_offset: bool
    preemphasis_coefficient: float
    window_type: Literal["povey", "hamming", "hanning", "sine", "blackman", "rectangular"]
    blackman_coeff: float
    round_to_power_of_two: bool
    num_mel_bins: int
    low_freq: float
    high_freq: float
    vtln_warp: float
    vtln_low: float
    vtln_high: float
    use_power: bool
    use_log_fbank: bool
    use_energy: bool
    raw_energy: bool
    energy_floor: float
    htk_compat: bool
    filter_style: Literal["kaldi", "etsi"]
