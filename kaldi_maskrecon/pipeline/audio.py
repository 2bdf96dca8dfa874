"""The way of a recording: compute its features, enhance them, and change its spectrum as they changed."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.frontend.checks import as_samples
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.resample import resample
from kaldi_maskrecon.frontend.resynthesis import LiveFbank, Resynthesis
from kaldi_maskrecon.methods.interface import Enhanced, Utterance
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.pipeline import side_inputs
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.plan import Given, Plan, method_name, resolve

RATES = (4000, 384000)
_ANY_RATE = ("learned", "none")
_PIECE_SAMPLES = 10_000_000


def resolve_audio(settings: Settings, given: Given, sample_rate: float) -> Plan:
    """The plan for audio of this rate. The network, which suits any front end, gets the one that suits it."""
    if not (RATES[0] <= sample_rate <= RATES[1] and sample_rate == int(sample_rate)):
        raise MaskreconError(
            f"the sample rate must be a whole number from {RATES[0]} to {RATES[1]} Hz, not {sample_rate}"
        )
    if method_name(settings, given) in _ANY_RATE:
        from kaldi_maskrecon.methods.learned.gain.grid import grid_at

        fbank = grid_at(sample_rate)
    else:
        models = [
            model for model in (given.prior, given.mask_network) if model and not model.fits_any_front_end
        ]
        usual = FbankOptions(sample_frequency=16000 if sample_rate >= 16000 else 8000)
        fbank = given.fbank or (
            models[0].fbank or replace(usual, num_mel_bins=models[0].dim) if models else usual
        )
    fbank = replace(fbank, dither=0, use_energy=False, snip_edges=True)
    plan = resolve(settings, replace(given, fbank=fbank), wanted=())
    side_inputs.require(plan.side_inputs, ["samples"], plan.options.method)
    if plan.options.online and fbank.sample_frequency != sample_rate:
        raise MaskreconError(
            f"--method={plan.options.method} streams only at its model's {fbank.sample_frequency:g} Hz, "
            f"not {sample_rate:g} Hz; resample it, or use the default method"
        )
    return plan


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
        channels = [self._channel(index) for index in range(self._channels)]
        return (np.stack(parts, axis=1) for parts in zip(*channels, strict=True))

    def _channel(self, index: int) -> Iterator[Floats]:
        plan, samples = self._enhancer.plan, (as_samples(block[:, index], 1) for block in self._blocks)
        if plan.options.online or plan.options.method in _ANY_RATE:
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
        (result,) = self._enhancer.run([self._enhancer.prepare(utterance, from_audio=True)])
        self._warnings.update(dict.fromkeys(result.warnings))
        return result.features - noisy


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
