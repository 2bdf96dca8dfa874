"""The weights of the gain network; methods/learned/gain/reference.py gives them their meaning."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kaldi_maskrecon.base.arrays import Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError

STEP_FRAMES = 2
SUB_BANDS = 20
SUB_BAND_WIDTH = 4
NUM_PLANES = 3
STEM_INPUTS = STEP_FRAMES * 2 * SUB_BAND_WIDTH * NUM_PLANES
SQUEEZED = 16
NUM_HEADS = 2 * STEP_FRAMES * SUB_BAND_WIDTH
RECURRENT, BACKWARD = 0, -1
"""In ``Gain.stages``, full-band stages that run with time and against it. Above them, a block's reach."""
WINDOW, OVERLAP = 350, 50
"""A backward stage runs through windows of this many steps, whose ends serve only to warm it up."""

_BLOCK_LAYERS = ("time", "frequency")
_FULL_BAND_LAYERS = ("squeeze", "gather", "gates", "feedback", "scatter", "expand")
_SETTINGS = ("stages", "preview", "audio_strength")
_UNIT = 32
_MAX_STAGES, _MAX_REACH, _MAX_PREVIEW = 32, 64, 6000


def layer_shapes(stages: Sequence[int], channels: int, width: int) -> dict[str, tuple[int, ...]]:
    """A layer is a matrix (inputs + 1, outputs) whose last row is its bias; some come in stacks."""
    recurrent = sum(stage <= RECURRENT for stage in stages)
    blocks = len(stages) - recurrent
    return {
        "stem": (STEM_INPUTS + 1, channels),
        "position": (SUB_BANDS, channels),
        "time": (blocks, 3 * channels + 1, channels),
        "frequency": (blocks, 3 * channels + 1, channels),
        "squeeze": (recurrent, channels + 1, SQUEEZED),
        "gather": (recurrent, SUB_BANDS * SQUEEZED + 1, width),
        "gates": (recurrent, width + 1, 4 * width),
        "feedback": (recurrent, width, 4 * width),
        "scatter": (recurrent, width + 1, SUB_BANDS * SQUEEZED),
        "expand": (recurrent, SQUEEZED + 1, channels),
        "heads": (channels + 1, NUM_HEADS),
    }


def by_stage(stages: Ints, layers: Mapping[str, Any]) -> Iterator[tuple[int, list[Any]]]:
    """Each stage, with its own layers out of the stacks."""
    blocks, full_band = (
        zip(*(layers[name] for name in names), strict=True) for names in (_BLOCK_LAYERS, _FULL_BAND_LAYERS)
    )
    for stage in stages.tolist():
        yield stage, list(next(full_band if stage <= RECURRENT else blocks))


@dataclass(frozen=True, eq=False)
class Gain:
    """Half-precision layers of the shapes that ``layer_shapes`` gives, for features of any dimension."""

    stages: Ints
    stem: Floats
    position: Floats
    time: Floats
    frequency: Floats
    squeeze: Floats
    gather: Floats
    gates: Floats
    feedback: Floats
    scatter: Floats
    expand: Floats
    heads: Floats
    preview: int = 0
    """Offline, the running means start from this many frames. It is 0 if training never did that."""
    audio_strength: float = 0.7
    """The default on audio. A network that was trained through no recogniser harms Whisper at 1."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", np.asarray(self.stages))
        preview = np.asarray(self.preview)
        if preview.ndim or preview.dtype.kind != "i" or not 0 <= preview <= _MAX_PREVIEW:
            raise MaskreconError(f"the network's preview is not 0 to {_MAX_PREVIEW} frames; copy it again")
        object.__setattr__(self, "preview", int(preview))
        strength = np.asarray(self.audio_strength)
        if strength.ndim or strength.dtype.kind not in "fi" or not 0 <= strength <= 1:
            raise MaskreconError("the network's strength on audio is not 0 to 1; copy it again")
        object.__setattr__(self, "audio_strength", float(strength))
        for name, layer in self.layers.items():
            with np.errstate(over="ignore"):
                object.__setattr__(self, name, np.asarray(layer, np.float16))
        if not self._fits():
            raise MaskreconError("the layers of the network do not fit one another; train or copy it again")
        if not all(np.isfinite(layer).all() for layer in self.layers.values()):
            raise MaskreconError("the network has weights that are not finite; train it again")

    @property
    def layers(self) -> dict[str, Floats]:
        return {name: layer for name, layer in vars(self).items() if name not in _SETTINGS}

    @property
    def channels(self) -> int:
        return int(self.stem.shape[-1])

    @property
    def width(self) -> int:
        return int(self.gather.shape[-1])

    @property
    def dim(self) -> int:
        """The bands of its own grid."""
        return SUB_BANDS * SUB_BAND_WIDTH

    @property
    def delay(self) -> int:
        """The most steps that the stages hold back."""
        return sum(WINDOW - 1 if stage == BACKWARD else stage for stage in self.stages.tolist())

    @property
    def look_ahead(self) -> int:
        """The most frames that follow a frame before its gain is known."""
        return STEP_FRAMES * (self.delay + 1) - 1

    def live(self) -> Gain:
        """The network that a stream runs: this one without its backward stages."""
        kept = self.stages[self.stages <= RECURRENT] == RECURRENT
        layers: dict[str, Any] = {name: self.layers[name][kept] for name in _FULL_BAND_LAYERS}
        return replace(self, stages=self.stages[self.stages != BACKWARD], **layers)

    def _fits(self) -> bool:
        stages, shapes = self.stages, {name: layer.shape for name, layer in self.layers.items()}
        return (
            stages.ndim == 1
            and stages.dtype.kind == "i"
            and len(stages) <= _MAX_STAGES
            and all(BACKWARD <= stage <= _MAX_REACH for stage in stages)
            and all(shapes.values())
            and all(size and size % _UNIT == 0 for size in (self.channels, self.width))
            and shapes == layer_shapes(stages.tolist(), self.channels, self.width)
        )
