"""The embedded recogniser, trained on the corpus's own clean training set."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.evaluation.context import CorpusContext
from kaldi_maskrecon.evaluation.gmm.options import GmmOptions, TrainingOptions
from kaldi_maskrecon.formats.cache import Arrays, cached_arrays, fingerprint
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import MfccOptions, PostprocessOptions
from kaldi_maskrecon.frontend.postprocess import postprocess
from kaldi_maskrecon.recognisers.interface import FrontEnd, Recogniser

if TYPE_CHECKING:
    from kaldi_maskrecon.evaluation.gmm.model import Decoder

_POWER_LAW_SCALE = 50
"""A power law shrinks the cepstra, and their variances would sink to the floor."""


class Treatment(NamedTuple):
    """A system that the training speech passes through."""

    key: str
    log_mel: Callable[[Floats], Floats]
    """From clean samples."""


class EmbeddedGmm(Recogniser[GmmOptions]):
    options_type, batch = GmmOptions, 0

    def __init__(
        self, options: GmmOptions, context: CorpusContext, treatment: Treatment | None = None
    ) -> None:
        self._options, self._corpus, self._fbank = options, context.corpus, context.fbank
        if not self._corpus.train:
            raise MaskreconError(
                "the embedded GMM needs a corpus with a training set; list others under recognisers"
            )
        training = TrainingOptions.from_settings(vars(options))
        treated = treatment.key if treatment else ""
        self._log_mel = treatment.log_mel if treatment else partial(compute_fbank, options=self._fbank)
        model_key = fingerprint(self._corpus.train_key, self._fbank, self._corpus.lexicon, training, treated)
        self._path = context.cache / "recognisers" / f"{model_key}.npz"
        self.key, self.sample_rate = fingerprint(model_key, options), self._corpus.sample_rate
        self.front_end = FrontEnd(self._fbank)

    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        texts = {}
        for key, log_mel in inputs.items():
            with concerning(key):
                texts[key] = " ".join(self._decoder.decode(self.cepstra(log_mel)))
        return texts

    def speech_frames(self, samples: Floats, words: Sequence[str]) -> Bools:
        return self._decoder.speech_frames(self.cepstra(self._log_mel(samples)), words)

    def cepstra(self, log_mel: Floats) -> Floats:
        """13 MFCCs, with deltas and accelerations."""
        options, fbank = self._options, self._fbank
        mfcc = MfccOptions(
            num_mel_bins=fbank.num_mel_bins,
            use_energy=fbank.use_energy,
            power_law=options.power_law,
            cepstral_scale=_POWER_LAW_SCALE if options.power_law else 1,
        )
        after = PostprocessOptions(options.subtract_mean, options.arma_order, delta_order=2)
        return postprocess(fbank_to_mfcc(log_mel, mfcc, fbank), after)

    @cached_property
    def _decoder(self) -> Decoder:
        from kaldi_maskrecon.evaluation.gmm.model import AcousticModel, Decoder

        model = AcousticModel.from_arrays(cached_arrays(self._path, self._train))
        return Decoder(model, self._corpus.lexicon, self._options)

    def _train(self) -> Arrays:
        from kaldi_maskrecon.evaluation.gmm.training import train_acoustic_model

        recordings, rng = self._corpus.train, np.random.default_rng(0)
        log.info(f"Training the recogniser on {len(recordings)} clean utterances")
        features = [self.cepstra(self._log_mel(each.read())) for each in recordings]
        transcripts = [each.words for each in recordings]
        return train_acoustic_model(
            features, transcripts, self._corpus.lexicon, self._options, rng
        ).to_arrays()
