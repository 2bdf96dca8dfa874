"""A Kaldi nnet3 or chain model, run by Kaldi's programs on the features that it is given.

Each utterance gets online i-vectors of its own, as it would from an online decoder that knows no speakers.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, flag, option
from kaldi_maskrecon.base.programs import run_program, scratch_folder
from kaldi_maskrecon.formats.cache import fingerprint, named_file_sums
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.formats.tables import TableWriter
from kaldi_maskrecon.formats.transcripts import read_transcripts
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.options import FbankOptions, MfccOptions
from kaldi_maskrecon.recognisers.interface import Context, FrontEnd, Recogniser, expanded
from kaldi_maskrecon.recognisers.nnet3_folder import ModelFolder, gmm_dimension, is_chain, read_words

_EXTRACTOR = "ivector-extract-online2"
_SEARCH = ("beam", "max_active", "min_active", "acoustic_scale", "frame_subsampling_factor")


@dataclass(frozen=True)
class Nnet3Options(Options):
    model: str = option("", "The model's folder, in Vosk's layout or Kaldi's")
    graph: str = option("", "The folder of HCLG.fst, if it is not the model's only graph*")
    ivector_extractor: str = option("", "The folder of final.ie, if it is not in the model's")
    mfcc_config: str = option("", "The model's MFCC options, if they are not in its conf/")
    decoder_options: str = option("", "Further options of nnet3-latgen-faster, such as --beam=12")


class Nnet3(Recogniser[Nnet3Options]):
    options_type, batch = Nnet3Options, 100

    def __init__(self, options: Nnet3Options, context: Context) -> None:
        if not options.model:
            raise MaskreconError("give a model: the folder of a Vosk or Kaldi nnet3 model")
        folder = ModelFolder(Path(expanded(options.model)))
        self._model = folder.need("am/final.mdl", "final.mdl")
        if gmm_dimension(self._model):
            raise MaskreconError(f"{self._model}: is a GMM; run it as a recogniser of type kaldi-gmm")
        self._graph = folder.graph(expanded(options.graph))
        self._words = folder.need(*(self._graph[0].with_name(name) for name in ("words.txt", "Gr.fst")))
        self._fbank, self._mfcc = read_front_end(folder, expanded(options.mfcc_config))
        self._ivectors = folder.ivector_settings(expanded(options.ivector_extractor))
        self._cmvn = folder.cmvn()
        self._decoder = "nnet3-latgen-faster" + "-lookahead" * (len(self._graph) > 1)
        self._search = [*_flags(_search_settings(folder, self._model)), *options.decoder_options.split()]
        for program in (self._decoder, *[_EXTRACTOR] * bool(self._ivectors), *self._cmvn[:1]):
            if not shutil.which(program):
                raise MaskreconError(
                    f"{program} is not on the PATH; source path.sh, or install conda-forge's kaldi"
                )
        self.front_end = FrontEnd(self._fbank, "alike")
        self.sample_rate = round(self._fbank.sample_frequency)
        self.files = [*map(str, folder.used), *(word.partition("=")[2] for word in self._search)]
        self.key = fingerprint(sorted(named_file_sums(self.files)), self._search)

    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        spoken = [key for key, log_mel in inputs.items() if len(log_mel)]
        texts = dict.fromkeys(inputs, "")
        if not spoken:
            return texts
        with scratch_folder() as work:
            with TableWriter(f"ark:{work / 'features'}") as writer:
                for index, key in enumerate(spoken):
                    log_mel = inputs[key]
                    writer.write(
                        f"{index:09}",
                        fbank_to_mfcc(log_mel, self._mfcc, self._fbank) if self._mfcc else log_mel,
                    )
            self._recognise(work, len(spoken))
            for number, labels in read_transcripts(work / "words").items():
                texts[spoken[int(number)]] = " ".join(self._vocabulary[int(label)] for label in labels)
        return texts

    def _recognise(self, work: Path, count: int) -> None:
        def run(*words: str | Path) -> None:
            run_program(
                list(map(str, words)), str(words[0]), cwd=work, environment=_environment(self._decoder)
            )

        features, options = "ark:features", self._search
        if settings := dict(self._ivectors):
            (work / "splice").write_text("\n".join(settings.pop("splice")) + "\n")
            (work / "spk2utt").write_text("".join(f"{index:09} {index:09}\n" for index in range(count)))
            flags = _flags(settings | {"splice_config": "splice", "num_threads": 1})
            run(_EXTRACTOR, *flags, "ark:spk2utt", "ark,s,cs:features", "ark:ivectors")
            period = settings["ivector_period"]
            options = ["--online-ivectors=ark,s,cs:ivectors", f"--online-ivector-period={period}", *options]
        if self._cmvn:
            run(*self._cmvn, features, "ark:normalised")
            features = "ark:normalised"
        run(self._decoder, *options, self._model, *self._graph, features, "ark:/dev/null", "ark,t:words")

    @cached_property
    def _vocabulary(self) -> dict[int, str]:
        return read_words(self._words)


def read_front_end(folder: ModelFolder, given: str) -> tuple[FbankOptions, MfccOptions | None]:
    online = folder.settings("conf/online.conf", ["add_pitch", "feature_type"])
    if (
        online.get("add_pitch", "false") != "false"
        or online.get("feature_type") == "plp"
        or folder.find("conf/pitch.conf", "pitch.conf")
    ):
        raise MaskreconError(
            f"{folder.folder}: takes pitch or PLP features, which only a recogniser of type command can have"
        )
    names = (
        [Path(given).absolute()]
        if given
        else ["conf/mfcc.conf", "conf/fbank.conf", "mfcc.conf", "fbank.conf"]
    )
    path = folder.need(*names, fix="name the MFCC options that it was trained on with mfcc_config")
    settings = read_config(path)
    with concerning(str(path)):
        if path.name == "fbank.conf" and not given:
            return FbankOptions.from_settings(settings), None
        mfcc = MfccOptions.from_settings(settings)
        return FbankOptions.from_settings({**settings, "use_energy": mfcc.use_energy}), mfcc


def _search_settings(folder: ModelFolder, model: Path) -> dict[str, Any]:
    """The model's own, or else those of Kaldi's decoding scripts. Only the best path is wanted."""
    chain = is_chain(model) or folder.find("am/final.mdl") is not None
    factor = folder.subsampling() or ("3" if chain else "1")
    settings = {"frame_subsampling_factor": factor, "acoustic_scale": 1.0 if chain or factor != "1" else 0.1}
    settings |= {"beam": 15, "max_active": 7000, "min_active": 200} | folder.settings(
        "conf/model.conf", _SEARCH
    )
    best_path = {"lattice_beam": 0.5, "determinize_lattice": "false", "allow_partial": "true"}
    return settings | best_path | {"frames_per_chunk": 150}


def _flags(settings: Mapping[str, object]) -> list[str]:
    return [f"{flag(name)}={value}" for name, value in settings.items()]


def _environment(program: str) -> dict[str, str]:
    """OpenFst loads the types of lookahead graphs as plug-ins, from conda's or Kaldi's own ``lib/fst``."""
    home = Path(shutil.which(program) or program).resolve().parent
    plugins = [path for path in (home / "../lib/fst", home / "../../tools/openfst/lib/fst") if path.is_dir()]
    folders = [*map(str, plugins), *filter(None, [os.environ.get("LD_LIBRARY_PATH")])]
    return {**os.environ, "LD_LIBRARY_PATH": os.pathsep.join(folders)} if plugins else dict(os.environ)
