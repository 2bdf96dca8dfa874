"""The recipes' data preparation, which needs no Kaldi."""

import shlex
import shutil
import sys

import numpy as np
import pytest
import soundfile
from recipe_support import run, table, tones, write, write_aurora2, write_table

from kaldi_maskrecon.evaluation import p56
from kaldi_maskrecon.evaluation.mixing import active_power
from kaldi_maskrecon.formats.audio.wave import read_audio

from support import ROOT

RECIPES = ROOT / "recipes"


def prepare(folder, script, *words, **options):
    return run(folder, sys.executable, RECIPES / script, *words, PYTHONPATH=RECIPES / "common", **options)


def prepare_aurora2(folder, *words, corpus="my corpus", **options):
    return prepare(folder, "aurora2/s5/local/prepare_data.py", *words, corpus, "data", **options)


def assert_valid(folder):
    """What utils/validate_data_dir.sh asks: the same keys everywhere, in the order of their speakers."""
    utt2spk = table(folder / "utt2spk")
    assert list(utt2spk) == sorted(utt2spk) == sorted(utt2spk, key=lambda key: (utt2spk[key], key))
    for name in ("wav.scp", "text", "utt2cond", "utt2uniq"):
        assert list(table(folder / name)) == list(utt2spk)
    assert {key: spk for spk, keys in table(folder / "spk2utt").items() for key in keys.split()} == utt2spk


def snr_of(noisy, clean, rate):
    return 10 * np.log10(active_power(clean, rate) / np.var(noisy - clean))


@pytest.fixture
def speech_data(tmp_path):
    write_aurora2(tmp_path / "my corpus")
    return tmp_path / "my corpus" / "SPEECHDATA"


@pytest.mark.parametrize(
    ("dtype", "case", "order"), [(">i2", str.upper, "big"), ("<i2", str.lower, "little")]
)
def test_aurora2_in_either_case_and_byte_order(tmp_path, dtype, case, order):
    write_aurora2(tmp_path / "my corpus", dtype, case)
    prepare_aurora2(tmp_path, "--multi=true")
    data, key = tmp_path / "data", "B_street_snr-5-FAK-O1B"
    for name, size in {"train_clean": 20, "train_multi": 20, "test": 70}.items():
        assert_valid(data / name)
        assert len(table(data / name / "text")) == size
    assert len(set(table(data / "test/utt2cond").values())) == 70
    assert table(data / "test/text")[key] == "oh one"
    assert table(data / "train_clean/text")["clean-MAE-3ZA"] == "three zero"
    assert table(data / "test/utt2clean")[key] == "B_street_clean-FAK-O1B"
    assert len(set(table(data / "test/utt2uniq").values())) == 4
    words = shlex.split(table(data / "test/wav.scp")[key])
    path = tmp_path / "my corpus" / case("SPEECHDATA/TESTB/N2_SNR-5/FAK_O1B.08")
    assert words[words.index("--endian") + 1 :][:2] == [order, str(path)]


def test_aurora2_multi_condition_folders_may_lie_beside_the_clean_one(tmp_path, speech_data):
    multi = speech_data / "TRAIN/MULTI"
    (multi / "N4_SNR5").rename(multi / "clean4")
    prepare_aurora2(tmp_path, "--multi=true")
    expected = table(tmp_path / "data/train_multi/text")
    multi = multi.rename(tmp_path / "aside")
    assert "neither TRAIN/MULTI nor" in prepare_aurora2(tmp_path, "--multi=true", fails=True)
    for folder in multi.iterdir():
        folder.rename(speech_data / "TRAIN" / folder.name)
    prepare_aurora2(tmp_path, "--multi=true")
    assert len(expected) == 20
    assert table(tmp_path / "data/train_multi/text") == expected


@pytest.mark.skipif(not shutil.which("sox"), reason="needs sox")
def test_aurora2_commands_give_the_samples(tmp_path, speech_data):
    prepare_aurora2(tmp_path)
    audio = read_audio(table(tmp_path / "data/train_clean/wav.scp")["clean-FAC-12A"])
    assert audio.sample_rate == 8000
    np.testing.assert_array_equal(audio.samples[0], tones("12", 8000))


def test_aurora2_byte_order_that_cannot_be_told_can_be_given(tmp_path, speech_data):
    write(speech_data / "TESTA/CLEAN1/FAK_3ZB.08", bytes(100))
    assert "give --byte-order" in prepare_aurora2(tmp_path, fails=True)
    prepare_aurora2(tmp_path, "--byte-order=little")
    assert all("--endian little" in line for line in table(tmp_path / "data/test/wav.scp").values())


@pytest.mark.parametrize(
    ("path", "content", "message"),
    [
        ("TESTC/N2_SNR0", None, "has no TESTC/N2_SNR0"),
        ("TESTA/N1_SNR5/FAK_1A.08", bytes(2), "differs from CLEAN1 in 1 files, such as FAK_1A.08"),
        ("TRAIN/CLEAN/FAC_1A.08", bytes(3), "3 bytes are not 16-bit audio"),
        ("TRAIN/CLEAN/FAC_12A copy.08", bytes(2), "has no transcript"),
    ],
)
def test_a_damaged_aurora2_is_refused(tmp_path, speech_data, path, content, message):
    write(speech_data / path, content) if content else shutil.rmtree(speech_data / path)
    assert message in prepare_aurora2(tmp_path, fails=True)
    assert not (tmp_path / "data").exists()


def test_aurora4_conditions(tmp_path):
    keys = [f"{source}{end}" for source in ("440c0201", "440c0202") for end in "0123456789abcd"]
    for name in (
        "train_si84_clean",
        "train_si84_multi",
        "dev_0330",
        "test_eval92",
        "lang",
        "lang_test_bg_5k",
    ):
        write_table(tmp_path / "kaldi" / name / "utt2spk", dict.fromkeys(keys, "440"))
    command = (RECIPES / "aurora4/s5/local/label_conditions.sh", "kaldi", "data")
    run(tmp_path, *command)
    assert list(table(tmp_path / "data/test/utt2cond").values()) == [f"T-{n:02}" for n in range(1, 15)] * 2
    assert table(tmp_path / "data/dev/utt2cond")["440c0202a"] == "dev_T-11"
    assert table(tmp_path / "data/test/utt2uniq")["440c0202a"] == "440c0202"
    assert [table(tmp_path / "data/test/utt2clean")[key] for key in keys[6:9]] == [keys[0], keys[7], keys[7]]
    write_table(tmp_path / "kaldi/test_eval92/utt2spk", dict.fromkeys(keys[:-1], "440"))
    assert "T-14 has 1 utterances" in run(tmp_path, *command, fails=True)


def test_aurora4_scores_words_alone(tmp_path):
    write(tmp_path / "text", b"a <NOISE> ONE <UNK> <UNK> TWO <SPOKEN_NOISE>\nb <NOISE>\nc NOISE <OTHER>\n")
    filtered = run(tmp_path, "sh", "-c", '"$0" <text', RECIPES / "aurora4/s5/local/wer_output_filter")
    assert filtered == "a ONE TWO\nb\nc NOISE <OTHER>\n"


def test_an4_keeps_speakers_apart_and_mixes_at_the_stated_level(tmp_path, corpora):
    prepare(tmp_path, "an4/s5/local/prepare_data.py", "--max-train=10", "--max-test=2", "data")
    data, talkers = tmp_path / "data", []
    for name, size in {"train_clean": 10, "train_multi": 10, "dev": 4, "test": 2 * (1 + 8 * 6)}.items():
        assert_valid(data / name)
        talkers.append({source.partition("-")[0] for source in table(data / name / "utt2uniq").values()})
        assert len(table(data / name / "text")) == size
    assert talkers[0] == talkers[1]
    assert len(set.union(*talkers[1:])) == sum(map(len, talkers[1:]))
    wavs, (key, *_) = (
        table(data / "test/wav.scp"),
        (k for k in table(data / "test/text") if "rain_snr10" in k),
    )
    noisy, clean = (soundfile.read(wavs[k])[0] for k in (key, table(data / "test/utt2clean")[key]))
    assert snr_of(noisy, clean, 16000) == pytest.approx(10, abs=0.1)


def test_digits_pass_through_the_aurora2_preparation(tmp_path, corpora):
    prepare(
        tmp_path,
        "aurora2/s5/local/make_replica.py",
        "--max-train=20",
        "--max-test=4",
        ROOT / "conf/experiments/digits.yaml",
        "corpus",
    )
    prepare_aurora2(tmp_path, "--multi=true", corpus="corpus")
    train, test = (table(tmp_path / "data" / name / "utt2uniq") for name in ("train_multi", "test"))
    assert {source.partition("-")[0] for source in train.values()} == {
        "GEORGE",
        "JACKSON",
        "NICOLAS",
        "YWEWELER",
    }
    assert {source.partition("-")[0] for source in test.values()} == {"LUCAS", "THEO"}
    assert len(test) == 4 * 70
    assert "B_rain_snr-5" in table(tmp_path / "data/test/utt2cond").values()
    folder = tmp_path / "corpus/SPEECHDATA/TESTC"
    noisy, clean = (
        np.fromfile(min((folder / n).iterdir()), ">i2").astype(float) for n in ("N1_SNR5", "CLEAN1")
    )
    assert 10 * np.log10(p56.active_power(clean, 8000) / np.var(noisy - clean)) == pytest.approx(5, abs=0.02)


def test_what_presets_need(tmp_path):
    write(tmp_path / "mine.yaml", b"preset: mdi-oracle\n")
    script = "common/describe_presets.py"
    described = prepare(tmp_path, script, "none", "default", "learned", "mmsr-em", "fb-2d", "mine.yaml")
    assert described.split() == [
        *("none,,false", "default,,false", "learned,,false"),
        *("mmsr-em,gmm,false", "fb-2d,trellis,false", "mine.yaml,gmm,true"),
    ]
    assert "nearest valid one is mmsr-em" in prepare(tmp_path, script, "mmsr-me", fails=True)
