"""The embedded recogniser, trained on the corpus's own clean training set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.evaluation.context import CorpusContext
from kaldi_maskrecon.evaluation.gmm.options import GmmOptions, TrainingOptions
from kaldi_maskrecon.formats.cache import Arrays, cached_arrays, fingerprint
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import MfccOptions
from kaldi_maskrecon.frontend.postprocess import add_deltas, subtract_mean
from kaldi_maskrecon.recognisers.interface import FrontEnd, Recogniser

if TYPE_CHECKING:
    from kaldi_maskrecon.evaluation.gmm.model import Decoder


class EmbeddedGmm(Recogniser[GmmOptions]):
    options_type, batch = GmmOptions, 0

    def __init__(self, options: GmmOptions, context: CorpusContext) -> None:
        self._options, self._corpus, self._fbank = options, context.corpus, context.fbank
        if not self._corpus.train:
            raise MaskreconError(
                "the embedded GMM needs a corpus with a training set; list others under recognisers"
            )
        training = TrainingOptions.from_settings(vars(options))
        model_key = fingerprint(self._corpus.train_key, self._fbank, self._corpus.lexicon, training)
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
        return self._decoder.speech_frames(self.cepstra(compute_fbank(samples, self._fbank)), words)

    def cepstra(self, log_mel: Floats) -> Floats:
        """13 MFCCs less their mean, with deltas and accelerations."""
        mfcc = MfccOptions(num_mel_bins=self._fbank.num_mel_bins, use_energy=self._fbank.use_energy)
        return add_deltas(subtract_mean(fbank_to_mfcc(log_mel, mfcc, self._fbank)))

    @cached_property
    def _decoder(self) -> Decoder:
        from kaldi_maskrecon.evaluation.gmm.model import AcousticModel, Decoder

        model = AcousticModel.from_arrays(cached_arrays(self._path, self._train))
        return Decoder(model, self._corpus.lexicon, self._options)

    def _train(self) -> Arrays:
        from kaldi_maskrecon.evaluation.gmm.training import train_acoustic_model

        recordings, rng = self._corpus.train, np.random.default_rng(0)
        log.info(f"Training the recogniser on {len(recordings)} clean utterances")
        features = [self.cepstra(compute_fbank(each.read(), self._fbank)) for each in recordings]
        transcripts = [each.words for each in recordings]
        return train_acoustic_model(
            features, transcripts, self._corpus.lexicon, self._options, rng
        ).to_arrays()
