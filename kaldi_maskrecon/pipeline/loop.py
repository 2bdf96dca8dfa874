"""The one streaming loop: frames go in, and come out with their estimates once the method has them."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.methods.interface import Enhanced
from kaldi_maskrecon.pipeline.enhancer import Enhancer

_FINISHED = "the stream is finished; make a new one for the next recording"


class FrameLoop:
    """One recording's frames. Its state is the method's stream, and the frames that wait for their result."""

    def __init__(self, enhancer: Enhancer) -> None:
        self._enhancer, self._stream = enhancer, enhancer.stream()
        self._waiting: Floats | None = None
        self._finished, self.look_ahead = False, self._stream.look_ahead

    def push(self, frames: Floats, mel: Floats, last: bool = False) -> tuple[Floats, Enhanced]:
        """The frames that are ready, and their result. ``mel`` is the Mel channels of ``frames``."""
        if self._finished:
            raise MaskreconError(_FINISHED)
        self._finished, waiting, layers = last, self._waiting, None
        if len(frames):
            layers = self._stream.push(mel)
            self._waiting = waiting = frames.copy() if waiting is None else np.concatenate((waiting, frames))
        if last and waiting is not None:
            rest = self._stream.finish()
            layers = rest if layers is None else np.concatenate([layers, rest], axis=1)
        if waiting is None or layers is None or not (ready := layers.shape[1]):
            nothing = (frames if waiting is None else waiting)[:0]
            return nothing, Enhanced(nothing, nothing, nothing, nothing)
        noisy, self._waiting = waiting[:ready], waiting[ready:]
        return noisy, self._enhancer.finish_layers(noisy, layers)

    def estimate(self, mel: Floats | None) -> Enhanced:
        """In place of ``push``, where the enhancer ``keeps_estimates`` and no frame is held. None ends."""
        if self._finished:
            raise MaskreconError(_FINISHED)
        self._finished = mel is None
        layers = self._stream.finish() if mel is None else self._stream.push(mel)
        return self._enhancer.of_layers(layers[0], layers)
