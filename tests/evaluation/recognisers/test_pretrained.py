"""Real speech through real models. Those of Hugging Face are downloaded only if MASKRECON_HUB is set."""

import os
import shutil
from importlib import metadata

import numpy as np
import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import read_speech
from kaldi_maskrecon.evaluation.corpora.data_dir import read_transcripts
from kaldi_maskrecon.evaluation.recognisers import processor
from kaldi_maskrecon.evaluation.report.scoring import Errors, count_errors

MODELS = {
    "nnet3": ({"model": "$MASKRECON_CHAIN_MODEL"}, "MASKRECON_CHAIN_MODEL", ()),
    "wav2vec2": ({}, "MASKRECON_HUB", ("transformers", "torch")),
    "whisper": ({"model": "openai/whisper-tiny"}, "MASKRECON_HUB", ("transformers", "torch", "ctranslate2")),
    "pocketsphinx": ({}, "MASKRECON_CORPORA", ("pocketsphinx",)),
}


@pytest.fixture(scope="module")
def speech(corpora):
    """Three recordings of a few seconds, with their words."""
    paths = sorted((corpora / "librispeech").rglob("*.flac"), key=lambda path: path.stat().st_size)[20:23]
    if not paths:
        pytest.skip("needs the corpus librispeech")
    return {
        path.stem: (read_speech(path, 16000), read_transcripts(next(path.parent.glob("*.txt")))[path.stem])
        for path in paths
    }


@pytest.mark.parametrize("kind", MODELS)
def test_it_hears_the_words_whatever_else_it_is_given(build, speech, kind):
    options, variable, packages = MODELS[kind]
    if not os.environ.get(variable) or (kind == "nnet3" and not shutil.which("nnet3-latgen-faster")):
        pytest.skip(f"needs its model and programs: set {variable}")
    for package in packages:
        pytest.importorskip(package)
    recogniser = build(kind, **options)
    audio = {key: samples for key, (samples, _) in speech.items()}
    audio |= {"blip": np.ones(100, np.float32), "hiss": np.random.default_rng(0).normal(0, 3000, 4000)}
    inputs = {
        key: recogniser.front_end(each, 16000) if recogniser.front_end else each
        for key, each in audio.items()
    }
    texts = recogniser.decode(inputs)
    pairs = ((words, texts[key].split()) for key, (_, words) in speech.items())
    errors = sum((count_errors(*map(recogniser.normalise, pair)) for pair in pairs), Errors())
    assert errors.wer < 50
    first = next(iter(inputs))
    assert recogniser.decode({first: inputs[first]}) == {first: texts[first]}
    if kind == "whisper":
        assert recogniser.normalise(["Mr.", "Gray,", "21."]) == recogniser.normalise(
            ["MISTER GREY TWENTY ONE"]
        )


@pytest.mark.parametrize("kind", ["wav2vec2", "whisper", "pocketsphinx"])
def test_a_missing_package_names_the_extra(build, monkeypatch, kind):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", absent)
    with pytest.raises(MaskreconError, match=r"is not installed.*\[recognisers\]"):
        build(kind)


@pytest.mark.parametrize(
    ("kind", "message"),
    [("wav2vec2", "no CTC head"), ("whisper", "no Whisper model"), ("pocketsphinx", "one .dict")],
)
def test_a_folder_of_another_model_is_refused(build, tmp_path, monkeypatch, kind, message):
    monkeypatch.setattr(metadata, "version", lambda package: "0")
    (tmp_path / "config.json").write_text('{"model_type": "bert"}')
    (tmp_path / "model.safetensors").touch()
    with pytest.raises(MaskreconError, match=message):
        build(kind, model=str(tmp_path))


def test_whisper_reuses_results_only_on_a_like_processor(build, tmp_path, monkeypatch):
    monkeypatch.setattr(metadata, "version", lambda package: "0")
    monkeypatch.setattr(processor, "DETAILS", tmp_path / "cpuinfo")
    (tmp_path / "config.json").write_text('{"model_type": "whisper"}')
    (tmp_path / "model.safetensors").touch()

    def key(maker="AuthenticAMD", flags="fpu avx2", clock=3000):
        processor.DETAILS.write_text(f"vendor_id\t: {maker}\ncpu MHz\t: {clock}\nflags\t: {flags}\n")
        return build("whisper", model=str(tmp_path)).key

    assert key() == key(clock=2000) == key(flags="avx2 fpu ibpb")
    assert len({key(), key(maker="GenuineIntel"), key(flags="fpu avx2 avx512_vnni")}) == 3
