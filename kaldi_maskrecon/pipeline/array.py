"""One channel from several microphones: choose and align them, dereverberate, and beamform."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.frontend.framing import Complexes
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.masks import speech_mask
from kaldi_maskrecon.pipeline.room import Dereverberation, late_share, unit_spectra
from kaldi_maskrecon.spatial import mvdr, wpe
from kaldi_maskrecon.spatial.band import Band, digital_silence
from kaldi_maskrecon.spatial.microphones import MOST_LAG_SECONDS, Lags, clarity, sound_ones

MOST_MICROPHONES = 32
_CLEARER = 1.1  # by which a microphone must beat the reference to take its place
_EXCERPT_SECONDS = 6
_LIVELY = 0.05  # a clarity that steady noise does not reach
_SLACK_SECONDS = 0.1  # by which the reference may be later, or more often silent, than the best


@dataclass(frozen=True)
class ArrayOptions(Options):
    reference: int = option(
        -1, "The microphone whose level and timing the output has, from 0; -1 takes the clearest", minimum=-1
    )


class Beamformer:
    """A ``Filter`` for one recording, whose blocks must come in order."""

    context_seconds = (Dereverberation.context_seconds[0] + MOST_LAG_SECONDS, MOST_LAG_SECONDS)

    def __init__(
        self, masker: Enhancer, rate: int, microphones: int, reference: int, noise_model: Gmm | None
    ) -> None:
        if microphones > MOST_MICROPHONES:
            raise MaskreconError(
                f"{microphones} microphones are over the limit of {MOST_MICROPHONES}; give fewer of them"
            )
        if reference >= microphones:
            raise MaskreconError(
                f"there is no microphone {reference}; --reference may be 0 to {microphones - 1}"
            )
        self._masker, self._noise_model = masker, noise_model
        self._band, self._share = (
            Band(rate, wpe.HOP_SECONDS, wpe.HOPS),
            float(masker.plan.options.dereverberate),
        )
        self._is_named, self._reference = reference >= 0, max(reference, 0)
        self.warnings: dict[str, None] = {}

    def __call__(self, samples: Floats, block: slice) -> Floats:
        rate = self._band.rate
        before, after = (round(seconds * rate) for seconds in Dereverberation.context_seconds)
        window = range(max(block.start - before, 0), min(block.stop + after, samples.shape[1]))
        aligned = np.array([_shifted(samples[at], window, lag) for at, lag in self._choose(samples, window)])
        block = slice(block.start - window.start, block.stop - window.start)
        if len(aligned) > 1:
            combined: Floats = aligned[0] + self._band.samples(self._change(aligned), len(window))
            return combined[block]
        return Dereverberation(rate, self._share)(aligned, block) if self._share else aligned[0, block]

    def _choose(self, samples: Floats, window: range) -> list[tuple[int, int]]:
        """The microphones to use, the reference first, and by how many samples to bring each forward."""
        rate, judged = self._band.rate, samples[:, window.start : window.stop]
        is_named = self._is_named and bool(judged[self._reference].any())
        usable = sound_ones(judged, rate, self._reference if is_named else None)
        if len(usable) < 2:
            return [(usable[0] if usable else self._reference, 0)]
        clear = {at: clarity(judged[at], rate) for at in usable}
        lags = self._lags(judged, clear, self._reference if is_named else max(clear, key=clear.__getitem__))
        reference = self._reference
        if not is_named:
            # Most microphones are on time, and of two the later one is at fault.
            usual, slack = sorted(lags.values())[(len(lags) - 1) // 2], _SLACK_SECONDS * rate
            gaps = {
                at: digital_silence(judged[at], rate).sum() + abs(lag - usual) for at, lag in lags.items()
            }
            clear[reference] = _CLEARER * clear.get(reference, 0)
            reference = max(
                (at for at in lags if gaps[at] <= min(gaps.values()) + slack), key=clear.__getitem__
            )
            self._reference = self._reference if self._is_named else reference
        return [(at, lags[at] - lags[reference]) for at in sorted(lags, key=lambda at: at != reference)]

    def _lags(self, samples: Floats, clear: dict[int, float], anchor: int) -> dict[int, int]:
        """Of those of the microphones in ``clear`` that have sound in common with the anchor."""
        rate, lags = self._band.rate, {anchor: 0}
        # An excerpt mostly shows the lag, and costs less than the whole.
        excerpt = samples[:, max(samples.shape[1] - _EXCERPT_SECONDS * rate, 0) // 2 :][
            :, : _EXCERPT_SECONDS * rate
        ]
        quick, thorough = Lags(excerpt[anchor], rate), cache(lambda: Lags(samples[anchor], rate))
        for at in sorted(clear.keys() - {anchor}):
            if (lag := quick.of(excerpt[at])) is not None or (lag := thorough().of(samples[at])) is not None:
                lags[at] = lag
            elif clear[at] > max(clear[anchor] / 2, _LIVELY):
                self.warnings[
                    f"microphone {at} has no sound in common with microphone {anchor}, so it is left out; "
                    "enhance-wav keeps the channels of separate talkers"
                ] = None
        return lags

    def _change(self, samples: Floats) -> Complexes:
        """(T, F): what the filters add to the first microphone. Where others are missing, the rest decide."""
        band, silent = self._band, np.array([digital_silence(row, self._band.rate) for row in samples])
        counted = band.free_of(band.padded(silent.max(axis=0)))
        change = self._change_of_all(samples, counted)
        whole = (silent & ~silent[0]).sum(axis=1) <= _SLACK_SECONDS * band.rate
        change[~counted] = 0 if whole.all() else self._change(samples[whole])[~counted]
        return change

    def _change_of_all(self, samples: Floats, counted: Bools) -> Complexes:
        band = self._band
        spectra, (scale, *_) = unit_spectra(band, samples)
        recorded, heard = spectra[0].copy(), samples[0]
        if self._share and (late := late_share(band, spectra, counted, self._share)) is not None:
            spectra -= late
            heard = heard - scale * band.samples(late[0], len(heard))
            del late
        combined: Complexes = spectra[0]
        if len(spectra) > 1:
            if self._masker.method.fits_any_level:
                heard = heard * (1000 / scale)  # Faint audio would meet the floor under the log.
            mask = speech_mask(self._masker, heard, band, self._noise_model)
            combined = mvdr.beamform(spectra, mask, counted, 0)
            combined *= mvdr.level_gain(recorded, combined, mask, counted)
        combined -= recorded
        combined *= scale
        return combined


def _shifted(samples: Floats, window: range, lag: int) -> Floats:
    """``samples[window + lag]``, with zeros beyond their ends."""
    out, part = np.zeros(len(window), np.float32), samples[max(window.start + lag, 0) : window.stop + lag]
    out[max(-window.start - lag, 0) :][: len(part)] = part
    return out
