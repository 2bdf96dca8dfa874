"""The one streaming loop: frames go in, and come out with their estimates once the method has them."""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.methods.interface import Enhanced
from kaldi_maskrecon.pipeline.enhancer import Enhancer


class FrameLoop:
    """One recording's frames. Its state is the method's stream, and the frames that wait for their result."""

    def __init__(self, enhancer: Enhancer) -> None:
        self._enhancer, self._stream = enhancer, enhancer.stream()
        self._waiting: Floats | None = None
        self._finished, self.look_ahead = False, self._stream.look_ahead

    def push(self, frames: Floats, mel: Floats, last: bool = False) -> tuple[Floats, Enhanced]:
        """The frames that are ready, and their result. ``mel`` is the Mel channels of ``frames``."""
        if self._finished:
            raise MaskreconError("the stream is finished; make a new one for the next recording")
        outputs = []
        if len(frames):
            outputs.append(self._stream.push(mel))
            self._waiting = np.concatenate([frames] if self._waiting is None else [self._waiting, frames])
        if last and self._waiting is not None:
            outputs.append(self._stream.finish())
        self._finished, ready = last, sum(each.shape[1] for each in outputs)
        if self._waiting is None or not ready:
            nothing = (frames if self._waiting is None else self._waiting)[:0]
            return nothing, Enhanced(nothing, nothing, nothing, nothing)
        noisy, self._waiting = self._waiting[:ready], self._waiting[ready:]
        layers = outputs[0] if len(outputs) == 1 else np.concatenate(outputs, axis=1)
        return noisy, self._enhancer.finish(noisy, Enhanced(*layers))
