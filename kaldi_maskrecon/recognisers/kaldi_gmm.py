"""A Kaldi GMM with its graph, run by Kaldi's programs as its recipe runs them.

That is ``steps/decode.sh``, or ``steps/decode_fmllr.sh`` for a model with ``final.alimdl``, and then the best
paths of ``steps/score_kaldi.sh``.
"""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.base.programs import run_program, scratch_folder
from kaldi_maskrecon.formats.cache import fingerprint, named_file_sums
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.formats.tables import TableWriter, read_table
from kaldi_maskrecon.formats.transcripts import read_transcripts
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.options import FbankOptions, MfccOptions, PostprocessOptions
from kaldi_maskrecon.frontend.postprocess import postprocess
from kaldi_maskrecon.recognisers.interface import Context, FrontEnd, SetRecogniser, expanded
from kaldi_maskrecon.recognisers.kaldi_recipe import Recipe
from kaldi_maskrecon.recognisers.nnet3_folder import ModelFolder, gmm_dimension, read_words

_DECODER = "gmm-latgen-faster"
_BY_SPEAKER, _OF_SPEAKER = "--spk2utt=ark:spk2utt", "--utt2spk=ark:utt2spk"


@dataclass(frozen=True)
class KaldiGmmOptions(Options):
    model: str = option("", "The folder of final.mdl, such as exp/tri3")
    graph: str = option("", "The folder of HCLG.fst, if it is not the model's only graph*")
    mfcc_config: str = option("", "The model's MFCC options; by default its training data's or its recipe's")
    decode_config: str = option("", "Beams, as for steps/decode.sh; by default any conf/decode.config")
    cmvn: str = option(
        "auto",
        "Over what the means and fMLLR are taken; auto does as the training did, and none subtracts no mean",
        choices=("auto", "speaker", "utterance", "none"),
    )
    min_lmwt: int = option(0, "The lowest LM weight; 0 for that of the model's last decode, or 7", minimum=0)
    max_lmwt: int = option(0, "The highest; 0 likewise, or 17", minimum=0)
    word_ins_penalty: str = option("", "Insertion penalties; by default likewise, or 0,0.5,1")


class KaldiGmm(SetRecogniser[KaldiGmmOptions]):
    options_type = KaldiGmmOptions

    def __init__(self, options: KaldiGmmOptions, context: Context) -> None:
        if not options.model:
            raise MaskreconError("give a model: the folder of a Kaldi GMM, such as exp/tri3")
        folder = ModelFolder(Path(expanded(options.model)))
        self._model = folder.need("final.mdl", fix="give the folder of a Kaldi GMM, such as exp/tri3")
        if not (dimension := gmm_dimension(self._model)):
            raise MaskreconError(f"{self._model}: is no GMM; a network runs as a recogniser of type nnet3")
        recipe = Recipe(folder)
        recipe.check_supported()
        self._graph = folder.graph(expanded(options.graph))[0]
        self._words = folder.need(self._graph.with_name("words.txt"), fix="run utils/mkgraph.sh")
        self._first_model, self._lda = folder.find("final.alimdl"), folder.find("final.mat")
        silence = self._graph.parent / "phones" / "silence.csl"
        self._silence = (
            folder.words_in(folder.need(silence, fix="run utils/mkgraph.sh")) if self._first_model else []
        )
        self._cmvn_flags = folder.words_in("cmvn_opts")
        self._context_flags = folder.words_in("splice_opts" if self._lda else "delta_opts")
        config = recipe.mfcc_config(expanded(options.mfcc_config))
        settings = read_config(config)
        with concerning(str(config)):
            self._mfcc, self._after = (
                MfccOptions.from_settings(settings),
                PostprocessOptions.from_settings(settings),
            )
            self._fbank = FbankOptions.from_settings({**settings, "use_energy": self._mfcc.use_energy})
        self._cmvn = recipe.cmvn() if options.cmvn == "auto" else options.cmvn
        self._search = recipe.search(expanded(options.decode_config))
        self.weights = recipe.weights(options.min_lmwt, options.max_lmwt, _numbers(options.word_ins_penalty))
        if not shutil.which(_DECODER):
            raise MaskreconError(
                f"{_DECODER} is not on the PATH; source path.sh, or install conda-forge's kaldi"
            )
        self.front_end = FrontEnd(self._fbank, "by key")
        self.sample_rate = round(self._fbank.sample_frequency)
        self._check_dimension(dimension, config)
        self.files = list(map(str, folder.used))
        self.key = fingerprint(sorted(named_file_sums(self.files)), self._cmvn, self._search, self.weights)
        log.info(
            f"Decoding {'with fMLLR' if self._first_model else 'in one pass'}, with {config}, "
            f"--cmvn={self._cmvn}, beam {self._search['beam']}, and LM weights {self.weights[0]} to "
            f"{self.weights[-1]}"
        )

    def decode_set(self, inputs: Mapping[str, Floats], speakers: Mapping[str, str]) -> list[dict[str, str]]:
        keys = [key for key, log_mel in inputs.items() if len(log_mel)]
        texts = [dict.fromkeys(inputs, "") for _ in self.weights]
        if not keys:
            return texts
        with scratch_folder() as work:
            kaldi = _Kaldi(work)
            owners = keys if self._cmvn == "utterance" else [speakers[key] for key in keys]
            self._make_features(kaldi, [inputs[key] for key in keys], owners)
            if self._first_model:
                self._decode_adapted(kaldi, self._first_model)
            else:
                self._lattices(
                    kaldi,
                    self._model,
                    "ark:features",
                    "ark:lattices",
                    *self._search["decode_extra_opts"].split(),
                )
            penalty = None
            for (lmwt, wanted), heard in zip(self.weights, texts, strict=True):
                if wanted != penalty:
                    penalty = wanted
                    kaldi(
                        "lattice-add-penalty",
                        f"--word-ins-penalty={penalty}",
                        "ark:lattices",
                        "ark:penalised",
                    )
                kaldi("lattice-best-path", f"--acoustic-scale={1 / lmwt}", "ark:penalised", "ark,t:words")
                for number, labels in read_transcripts(work / "words").items():
                    heard[keys[int(number)]] = " ".join(self._vocabulary[int(label)] for label in labels)
        return texts

    def _make_features(self, kaldi: _Kaldi, log_mels: list[Floats], speakers: list[str]) -> None:
        """Utterances and speakers go by numbers. The cepstra are compressed, as the steps store them."""
        members: dict[str, list[str]] = {}
        with TableWriter(f"ark:{kaldi.folder / 'exact'}") as writer:
            for index, (log_mel, speaker) in enumerate(zip(log_mels, speakers, strict=True)):
                members.setdefault(speaker, []).append(key := f"{index:09}")
                writer.write(key, postprocess(fbank_to_mfcc(log_mel, self._mfcc, self._fbank), self._after))
        owners = {key: each[0] for each in members.values() for key in each}
        (kaldi.folder / "utt2spk").write_text("".join(f"{key} {owners[key]}\n" for key in sorted(owners)))
        (kaldi.folder / "spk2utt").write_text(
            "".join(f"{each[0]} {' '.join(each)}\n" for each in members.values())
        )
        kaldi("copy-feats", "--compress=true", "ark:exact", cepstra := "ark:cepstra")
        if self._cmvn != "none":
            kaldi("compute-cmvn-stats", _BY_SPEAKER, cepstra, "ark:means")
            kaldi(
                "apply-cmvn", *self._cmvn_flags, _OF_SPEAKER, "ark:means", cepstra, cepstra := "ark:centred"
            )
        if self._lda:
            kaldi("splice-feats", *self._context_flags, cepstra, "ark:spliced")
            kaldi("transform-feats", self._lda, "ark:spliced", "ark:features")
        else:
            kaldi("add-deltas", *self._context_flags, cepstra, "ark:features")

    def _lattices(self, kaldi: _Kaldi, model: Path, features: str, lattices: str, *flags: str) -> None:
        usual = [
            f"--{name.replace('_', '-')}={self._search[name]}"
            for name in ("beam", "lattice_beam", "max_active")
        ]
        scale = f"--acoustic-scale={self._search['acwt']}"
        kaldi(_DECODER, *usual, scale, "--allow-partial=true", *flags, model, self._graph, features, lattices)

    def _decode_adapted(self, kaldi: _Kaldi, first_model: Path) -> None:
        """Transforms from a first pass, lattices with those, better transforms, and a rescoring with both."""
        search, model = self._search, self._model
        scale = f"--acoustic-scale={search['acwt']}"
        estimate: list[str | Path] = [
            f"--fmllr-update-type={search['fmllr_update_type']}",
            _BY_SPEAKER,
            model,
        ]

        def posteriors(lattices: str, of: Path) -> str:
            kaldi("lattice-to-post", scale, lattices, "ark:posteriors")
            kaldi(
                "weight-silence-post",
                search["silence_weight"],
                *self._silence,
                of,
                "ark:posteriors",
                "ark:weighted",
            )
            return "ark:weighted"

        narrow = [
            f"--beam={search['first_beam']}",
            f"--max-active={search['first_max_active']}",
            "--lattice-beam=6",
        ]
        self._lattices(kaldi, first_model, "ark:features", "ark:first", *narrow)
        kaldi(
            "gmm-post-to-gpost",
            first_model,
            "ark:features",
            posteriors("ark:first", first_model),
            "ark:gaussians",
        )
        kaldi("gmm-est-fmllr-gpost", *estimate, "ark:features", "ark:gaussians", "ark:rough")
        kaldi("transform-feats", _OF_SPEAKER, "ark:rough", "ark:features", "ark:adapted")
        self._lattices(kaldi, model, "ark:adapted", "ark:states", "--determinize-lattice=false")
        kaldi("lattice-determinize-pruned", scale, "--beam=4.0", "ark:states", "ark:second")
        kaldi("gmm-est-fmllr", *estimate, "ark:adapted", posteriors("ark:second", model), "ark:further")
        kaldi("compose-transforms", "--b-is-affine=true", "ark:further", "ark:rough", "ark:transforms")
        kaldi("transform-feats", _OF_SPEAKER, "ark:transforms", "ark:features", "ark:adapted")
        kaldi("gmm-rescore-lattice", model, "ark:states", "ark:adapted", "ark:rescored")
        kaldi(
            "lattice-determinize-pruned",
            scale,
            f"--beam={search['lattice_beam']}",
            "ark:rescored",
            "ark:lattices",
        )

    def _check_dimension(self, dimension: int, config: Path) -> None:
        assert self.front_end
        noise = np.random.default_rng(0).normal(0, 1000, self.sample_rate).astype(np.float32)
        with scratch_folder() as work:
            try:
                self._make_features(_Kaldi(work), [self.front_end(noise, self.sample_rate)], [""])
                widths = [each.shape[1] for _, each in read_table(f"ark:{work / 'features'}")]
            except MaskreconError:
                if not (work / "features").exists():  # Otherwise it is the LDA that does not fit.
                    raise
                widths = []
        if widths != [dimension]:
            raise MaskreconError(
                f"{self._model}: does not fit the features of {config}; name its own MFCC options with "
                "mfcc_config, or if it takes pitch run it as a recogniser of type command"
            )

    @cached_property
    def _vocabulary(self) -> dict[int, str]:
        return read_words(self._words)


@dataclass(frozen=True)
class _Kaldi:
    """Runs a program in the folder that holds its tables."""

    folder: Path

    def __call__(self, program: str, *words: str | Path) -> None:
        run_program([program, *map(str, words)], program, cwd=self.folder)


def _numbers(text: str) -> list[float]:
    try:
        return [float(each) for each in text.replace(",", " ").split()]
    except ValueError:
        raise MaskreconError(f"word_ins_penalty is {text!r}; give numbers, such as 0,0.5,1") from None
