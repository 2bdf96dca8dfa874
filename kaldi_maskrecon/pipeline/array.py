"""One channel from several microphones: choose and align them, dereverberate, and beamform."""

from __future__ import annotations

from dataclasses import dataclass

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
from kaldi_maskrecon.spatial.choice import SLACK_SECONDS, Choice
from kaldi_maskrecon.spatial.microphones import MOST_LAG_SECONDS

MOST_MICROPHONES = 32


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
        self._band, self._choice = Band(rate, wpe.HOP_SECONDS, wpe.HOPS), Choice(rate, reference)
        self._share, self.warnings = float(masker.plan.options.dereverberate), self._choice.warnings

    def __call__(self, samples: Floats, block: slice) -> Floats:
        rate = self._band.rate
        before, after = (round(seconds * rate) for seconds in Dereverberation.context_seconds)
        window = range(max(block.start - before, 0), min(block.stop + after, samples.shape[1]))
        chosen = self._choice(samples[:, window.start : window.stop])
        aligned = np.array([_shifted(samples[at], window, lag) for at, lag in chosen])
        block = slice(block.start - window.start, block.stop - window.start)
        if len(aligned) > 1:
            combined: Floats = aligned[0] + self._band.samples(self._change(aligned), len(window))
            return combined[block]
        return Dereverberation(rate, self._share)(aligned, block) if self._share else aligned[0, block]

    def _change(self, samples: Floats) -> Complexes:
        """(T, F): what the filters add to the first microphone. Where others are missing, the rest decide."""
        band, silent = self._band, np.array([digital_silence(row, self._band.rate) for row in samples])
        counted = band.free_of(band.padded(silent.max(axis=0)))
        change = self._change_of_all(samples, counted)
        whole = (silent & ~silent[0]).sum(axis=1) <= SLACK_SECONDS * band.rate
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
            combined = mvdr.at_recorded_level(spectra, recorded, mask, counted)
        combined -= recorded
        combined *= scale
        return combined


def _shifted(samples: Floats, window: range, lag: int) -> Floats:
    """``samples[window + lag]``, with zeros beyond their ends."""
    out, part = np.zeros(len(window), np.float32), samples[max(window.start + lag, 0) : window.stop + lag]
    out[max(-window.start - lag, 0) :][: len(part)] = part
    return out
