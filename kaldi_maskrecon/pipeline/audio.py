"""The way of a recording: compute its features, enhance them, and change its spectrum as they changed."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.checks import as_samples
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.resample import resample
from kaldi_maskrecon.frontend.resynthesis import LiveFbank, Resynthesis
from kaldi_maskrecon.methods.interface import Enhanced, Utterance
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.pipeline.enhancer import Enhancer

_PIECE_SAMPLES = 10_000_000


class AudioStream:
    """One channel as it arrives, through an enhancer whose method streams at its rate."""

    def __init__(self, enhancer: Enhancer) -> None:
        fbank, self._finished = enhancer.plan.front_end, False
        self._enhancer, self._frames, self._fbank = enhancer, enhancer.stream(), LiveFbank(fbank)
        self._resynthesis = Resynthesis(int(fbank.sample_frequency), fbank)
        self._waiting = np.empty((0, fbank.num_mel_bins), np.float32)
        self.delay = self._frames.look_ahead * fbank.window_shift + self._resynthesis.delay

    def push(self, samples: Floats, last: bool = False) -> Floats:
        """Gives the samples that are ready; with ``last``, all the rest."""
        if self._finished:
            raise MaskreconError("the stream is finished; make a new one for the next recording")
        self._finished = last
        if len(noisy := self._fbank.push(samples)):
            self._waiting = np.concatenate([self._waiting, noisy])
            self._take(self._frames.push(noisy))
        if last and len(self._waiting):
            self._take(self._frames.finish())
        return self._resynthesis.push(samples, last)

    def _take(self, outputs: Floats) -> None:
        noisy, self._waiting = self._waiting[: outputs.shape[1]], self._waiting[outputs.shape[1] :]
        if len(noisy):
            self._resynthesis.add_changes(self._enhancer.finish(noisy, Enhanced(outputs[0])).features - noisy)


class Recording:
    """Enhances each channel by itself, as its blocks (n, channels) are asked for."""

    def __init__(
        self,
        enhancer: Enhancer,
        blocks: Iterable[Floats],
        shape: tuple[int, int],
        sample_rate: int,
        noise_model: Gmm | None = None,
    ) -> None:
        """``blocks`` can be read more than once, and laid end to end they have that ``shape``."""
        self._enhancer, self._blocks, self._rate, self._noise_model = (
            enhancer,
            blocks,
            sample_rate,
            noise_model,
        )
        self._length, self._channels = shape
        self._warnings: dict[str, None] = {}

    @property
    def warnings(self) -> Collection[str]:
        """Those of the blocks so far."""
        return self._warnings

    def __iter__(self) -> Iterator[Floats]:
        return _side_by_side([self._channel(index) for index in range(self._channels)])

    def _channel(self, index: int) -> Iterator[Floats]:
        plan, samples = self._enhancer.plan, (as_samples(block[:, index], 1) for block in self._blocks)
        if plan.options.online or plan.method.fits_any_rate:
            stream = AudioStream(self._enhancer)
            yield from map(stream.push, samples)
            yield stream.push(np.empty(0, np.float32), last=True)
            return
        # The other methods take the features of a whole recording, or of equal pieces of a long one.
        pieces = -(-self._length * self._channels // _PIECE_SAMPLES)
        for piece in _recut(samples, -(-self._length // pieces)):
            resynthesis = Resynthesis(self._rate, plan.front_end)
            resynthesis.add_changes(self._changes(piece))
            for start in range(0, len(piece), self._rate):
                yield resynthesis.push(piece[start : start + self._rate])
            yield resynthesis.push(piece[:0], last=True)

    def _changes(self, samples: Floats) -> Floats:
        fbank = self._enhancer.plan.front_end
        samples = resample(samples, self._rate, fbank.sample_frequency)
        noisy = compute_fbank(samples, fbank)
        utterance = Utterance(noisy, samples, noise_model=self._noise_model)
        result = self._enhancer(utterance, from_audio=True)
        self._warnings.update(dict.fromkeys(result.warnings))
        return result.features - noisy


def _side_by_side(channels: list[Iterator[Floats]]) -> Iterator[Floats]:
    """Digital silence is not held back as sound is, so one channel may be ahead of another."""
    ahead = [np.empty(0, np.float32)] * len(channels)
    for parts in zip(*channels, strict=True):
        joined = [np.concatenate(pair) for pair in zip(ahead, parts, strict=True)]
        ready = min(map(len, joined))
        yield np.stack([each[:ready] for each in joined], axis=1)
        ahead = [each[ready:] for each in joined]


def _recut(blocks: Iterable[Floats], size: int) -> Iterator[Floats]:
    """Pieces of ``size`` samples, and what is left. Each is overwritten by the next."""
    piece, filled = np.empty(size, np.float32), 0
    for block in blocks:
        while len(block):
            count = min(len(block), size - filled)
            piece[filled : filled + count] = block[:count]
            block, filled = block[count:], (filled + count) % size
            if not filled:
                yield piece
    if filled:
        yield piece[:filled]
