"""Real speech through real models. Those of Hugging Face are downloaded only if MASKRECON_HUB is set."""

import os
import shutil
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import Recording, read_speech
from kaldi_maskrecon.formats.transcripts import read_transcripts
from kaldi_maskrecon.frontend.resample import resample
from kaldi_maskrecon.recognisers import hub, processor
from kaldi_maskrecon.recognisers.interface import Context
from kaldi_maskrecon.recognisers.scoring.errors import Errors, count_spoken_errors
from kaldi_maskrecon.recognisers.whisper import Whisper, WhisperOptions, without_loops

MODELS = {
    "nnet3": ({"model": "$MASKRECON_CHAIN_MODEL"}, "MASKRECON_CHAIN_MODEL", ()),
    "wav2vec2": ({}, "MASKRECON_HUB", ("transformers", "torch")),
    "whisper": (
        {"model": "openai/whisper-tiny", "language": "en"},
        "MASKRECON_HUB",
        ("transformers", "torch", "ctranslate2"),
    ),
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
    errors = sum((count_spoken_errors(*map(recogniser.respell, pair)) for pair in pairs), Errors())
    assert errors.wer < 50
    first = next(iter(inputs))
    assert recogniser.decode({first: inputs[first]}) == {first: texts[first]}
    if kind == "whisper":
        rng = np.random.default_rng(0)
        noisy = {key: each + rng.normal(0, 2 * each.std(), len(each)) for key, (each, _) in speech.items()}
        assert build(kind, **options, beam_size=5).decode(noisy) != recogniser.decode(noisy)
        pair = (["MISTER GREY TWENTY ONE FOUR FOUR THREE"], ["Mr. Gray, 21. 4, 4, 3."])
        assert count_spoken_errors(*map(recogniser.respell, pair)) == Errors(7)
        assert recogniser.respell(["I can't."] * 20) == ["i", "can", "not"]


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
    for name in ("model.safetensors", "tokenizer.json", "preprocessor_config.json"):
        (tmp_path / name).touch()

    def key(maker="AuthenticAMD", flags="fpu avx2", clock=3000, **options):
        processor.DETAILS.write_text(f"vendor_id\t: {maker}\ncpu MHz\t: {clock}\nflags\t: {flags}\n")
        return build("whisper", model=str(tmp_path), **options).key

    assert key() == key(clock=2000) == key(flags="avx2 fpu ibpb")
    assert len({key(), key(maker="GenuineIntel"), key(flags="fpu avx2 avx512_vnni")}) == 3
    assert key(beam_size=5) != key()
    assert key(precision="float32") == key(maker="GenuineIntel", precision="float32") != key()


@pytest.mark.parametrize(
    ("heard", "counted"),
    [
        ("so " + "no " * 10 + "more", "so no more"),
        ("i am " + "the one to be " * 6 + "the one", "i am the one to be"),
        ("a b " * 5 + "c " + "d e f g " * 3, "a b c d e f g"),
        ("zero " * 9, "zero " * 9),
        ("we shall fight on the beaches " * 2, "we shall fight on the beaches " * 2),
        ("", ""),
    ],
)
def test_a_loop_counts_once_and_a_repeat_that_people_say_stays(heard, counted):
    assert without_loops(heard.split()) == counted.split()


@pytest.mark.parametrize(
    ("kind", "config"), [("whisper", '"model_type": "whisper"'), ("wav2vec2", '"architectures": "CTC"')]
)
def test_a_checkpoint_without_its_tokenizer_is_refused(build, tmp_path, monkeypatch, kind, config):
    monkeypatch.setattr(metadata, "version", lambda package: "0")
    (tmp_path / "config.json").write_text(f"{{{config}}}")
    (tmp_path / "model.safetensors").touch()
    with pytest.raises(MaskreconError, match="has no tokenizer"):
        build(kind, model=str(tmp_path))


def test_a_ctc_model_gets_the_rate_of_its_processor(build, tmp_path):
    library = pytest.importorskip("transformers")
    (tmp_path / "v.json").write_text('{"<pad>": 0, "<s>": 1, "</s>": 2, "<unk>": 3, "|": 4, "A": 5}')
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 1, "conv_dim": [8] * 7}
    config = library.Wav2Vec2Config(
        vocab_size=6, intermediate_size=16, num_conv_pos_embedding_groups=1, **sizes
    )
    library.Wav2Vec2ForCTC(config).save_pretrained(tmp_path / "m")
    parts = (
        library.Wav2Vec2FeatureExtractor(sampling_rate=8000),
        library.Wav2Vec2CTCTokenizer(tmp_path / "v.json"),
    )
    library.Wav2Vec2Processor(*parts).save_pretrained(tmp_path / "m")
    recogniser = build("wav2vec2", model=str(tmp_path / "m"))
    assert recogniser.sample_rate == 8000
    assert list(recogniser.decode({"a": np.ones(8000, np.float32)})) == ["a"]


@pytest.fixture
def asked(tmp_path, monkeypatch):
    """The files that were asked of a hub that has these."""
    client = pytest.importorskip("huggingface_hub")
    files = [
        "config.json",
        "model.safetensors",
        "model.fp32-00001-of-00002.safetensors",
        "pytorch_model.bin",
        "lm/a.txt",
    ]
    asked = []

    def download(name, **patterns):
        asked.extend(client.utils.filter_repo_objects(files, **patterns))
        for each in asked:
            (tmp_path / each).write_text("{}")
        return tmp_path

    monkeypatch.setattr(client, "snapshot_download", download)
    monkeypatch.chdir(tmp_path)
    return asked


def test_only_the_weights_that_are_read_are_downloaded(asked):
    hub.find_model("owner/model", ())
    assert asked == ["config.json", "model.safetensors"]


@pytest.mark.parametrize("name", ["exp/whisper", "./model", "checkpoint", "a/b/c", "/no/folder", "model/"])
def test_a_mistyped_folder_is_no_download(asked, name):
    os.mkdir("exp")
    with pytest.raises(MaskreconError, match="no such folder"):
        hub.find_model(name, ())
    assert not asked


def test_whisper_finds_the_language_of_the_transcripts(tmp_path):
    if not os.environ.get("MASKRECON_HUB"):
        pytest.skip("needs its model: set MASKRECON_HUB")
    pytest.importorskip("ctranslate2")
    script = """
import ctypes, espeakng_loader, sys
library = ctypes.CDLL(espeakng_loader.get_library_path())
library.espeak_Initialize(2, 0, espeakng_loader.get_data_path().encode(), 0)
@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
def receive(samples, count, events):
    sys.stdout.buffer.write(ctypes.string_at(samples, 2 * count) if count > 0 else b"")
    return 0
library.espeak_SetSynthCallback(receive), library.espeak_SetVoiceByName(b"es")
library.espeak_SetParameter(1, 140, 0)
library.espeak_Synth(sys.argv[1].encode(), ctypes.c_size_t(999), 0, 0, 0, 0, None, None)
"""
    text = "por la noche vamos a comer con los amigos de mi hermano"
    spoken = subprocess.run([sys.executable, "-c", script, text], capture_output=True, check=True).stdout
    samples = resample(np.frombuffer(spoken, np.int16), 22050, 16000)
    context = Context(16000, tmp_path, [Recording("u", "s", tuple(text.split()), lambda: samples)])
    found, told = (Whisper(WhisperOptions("openai/whisper-base", each), context) for each in ("", "es"))
    assert found.key == told.key
    assert count_spoken_errors(text.split(), found.decode({"u": samples})["u"].split()).wer < 60
