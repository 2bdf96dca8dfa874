"""Noise-robust log-Mel features for Kaldi: arrays in, arrays out.

The names in ``__all__`` are the public API; the modules below this one are not. They are imported on first
use, so that the command can limit BLAS's threads before NumPy loads.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kaldi_maskrecon.base.version import __version__ as __version__

if TYPE_CHECKING:
    from kaldi_maskrecon.api import Stream, WavStream, beamform, enhance, enhance_wav, load_prior, train_prior
    from kaldi_maskrecon.base.errors import MaskreconError
    from kaldi_maskrecon.keywords import (
        BeamformKeywords,
        EnhanceKeywords,
        FbankKeywords,
        StreamKeywords,
        TrainKeywords,
        WavKeywords,
    )
    from kaldi_maskrecon.methods.interface import Enhanced
    from kaldi_maskrecon.models.prior import Prior

__all__ = [
    "BeamformKeywords",
    "EnhanceKeywords",
    "Enhanced",
    "FbankKeywords",
    "MaskreconError",
    "Prior",
    "Stream",
    "StreamKeywords",
    "TrainKeywords",
    "WavKeywords",
    "WavStream",
    "beamform",
    "enhance",
    "enhance_wav",
    "load_prior",
    "train_prior",
]


if not TYPE_CHECKING:  # A type checker that saw this would accept any name.

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(".keywords" if name.endswith("Keywords") else ".api", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
