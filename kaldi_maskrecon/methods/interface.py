"""What every method takes and gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.options import Options
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR

if TYPE_CHECKING:
    from kaldi_maskrecon.frontend.options import FbankOptions
    from kaldi_maskrecon.models.gmm import Gmm
    from kaldi_maskrecon.models.prior import Prior

SIDE_OUTPUTS = ("mask", "noise", "variance")
OptionsT = TypeVar("OptionsT", bound=Options)


@dataclass(frozen=True)
class Utterance:
    """Noisy log-Mel features (T, D), with whichever side inputs there are."""

    features: Floats
    samples: Floats | None = None
    """The audio behind the features: mono, on the 16-bit scale, at the front end's sample rate."""
    clean: Floats | None = None
    """True speech features (T, D), for oracle masks."""
    noise: Floats | None = None
    """True noise features (T, D), for oracle masks."""
    mask: Floats | None = None
    """The user's reliability mask (T, D); 1 means reliable."""
    noise_model: Gmm | None = None


@dataclass(frozen=True, init=False)
class Enhanced:
    """Enhanced features and the side outputs, each shaped like them or None where a method has none."""

    features: Floats
    mask: Floats | None = None
    """How far each cell is dominated by speech, from 0 to 1."""
    noise: Floats | None = None
    """The estimated log-Mel noise."""
    variance: Floats | None = None
    """The posterior variance of ``features``."""
    warnings: tuple[str, ...] = ()

    def __init__(
        self,
        features: Floats,
        mask: Floats | None = None,
        noise: Floats | None = None,
        variance: Floats | None = None,
        warnings: tuple[str, ...] = (),
    ) -> None:
        # A frozen dataclass's own is slow, and a stream makes one for every chunk.
        own = self.__dict__
        own["features"], own["mask"], own["noise"] = features, mask, noise
        own["variance"], own["warnings"] = variance, warnings


class FrameStream(Protocol):
    """Turns one recording's frames into features, mask, noise and variance, (4, t, D), in any chunks."""

    look_ahead: int
    """The most frames that follow a frame before its result is out."""

    def push(self, frames: Floats) -> Floats:
        """Take any number of frames, and give the results that are ready."""

    def finish(self) -> Floats:
        """Give the results that are still held."""


@dataclass(eq=False)
class Method(ABC, Generic[OptionsT]):
    """An estimator of clean features. It lays out what it needs in ``__post_init__``.

    ``Enhancer`` checks the input first, so a method sees at least one frame of finite float32 log-Mel
    features without an energy column, and side inputs that fit them. Threads share one instance.
    """

    options_type: ClassVar[type[Options]] = Options
    model_type: ClassVar[str | None] = None
    """The type of model that it needs, out of ``MODEL_TYPES``."""
    outputs: ClassVar[tuple[str, ...]] = ()
    """The side outputs it fills, out of "mask", "noise" and "variance"."""
    uses_kernel: ClassVar[bool] = False
    """Whether it is much slower without the C extension."""
    fits_any_rate: ClassVar[bool] = False
    """Whether it streams on any front end, so that audio needs neither resampling nor holding whole."""
    fits_any_level: ClassVar[bool] = False
    """Whether a gain on the input only puts the same gain on the output."""
    takes_noise_model: ClassVar[bool] = False

    options: OptionsT
    prior: Prior | None
    fbank: FbankOptions
    wanted: Collection[str] = SIDE_OUTPUTS
    """The side outputs that will be used. A method may leave out the others to save memory."""

    def __post_init__(self) -> None:
        return

    @classmethod
    def prior_type(cls, options: OptionsT) -> str | None:
        return cls.model_type

    @classmethod
    def side_inputs(cls, options: OptionsT) -> tuple[str, ...]:
        """The fields of ``Utterance`` it cannot work without."""
        return ()

    @abstractmethod
    def __call__(self, utterance: Utterance) -> Enhanced: ...

    def together(self, utterances: Sequence[Utterance]) -> list[Enhanced]:
        """Enhance the utterances of one speaker or recording. Most methods take each alone."""
        return [self(utterance) for utterance in utterances]

    @classmethod
    def streams(cls, prior: Prior | None) -> bool:
        return cls.stream is not Method.stream

    def stream(self) -> FrameStream:
        """A new stream, behind ``--online`` and ``Stream``, if the method offers one."""
        raise NotImplementedError

    def offline_stream(self) -> FrameStream:
        """A new stream that may wait for seconds, for a recording that is not held in memory."""
        return self.stream()


def unchanged_layers(frames: Floats) -> Floats:
    """What a ``FrameStream`` gives for frames that it leaves alone."""
    return np.stack([frames, np.ones_like(frames), frames, np.zeros_like(frames)])


def untouched(features: Floats, reason: str) -> Enhanced:
    """The result where nothing could be estimated: every cell reliable, and noise far below them all."""
    noise = np.full_like(features, features.min(initial=KALDI_FLOOR))
    warning = f"{reason}, so nothing was estimated; the features are copied"
    return Enhanced(features.copy(), np.ones_like(features), noise, np.zeros_like(features), (warning,))
