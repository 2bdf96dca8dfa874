import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from frontend_support import Workspace, assert_same_tables, load, run_kaldi

from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.formats.tables import read_table

from support import GOLDEN

UNDITHERED = "compute-fbank --dither=0"


@pytest.fixture
def here(tmp_path, monkeypatch, capsys):
    return Workspace(tmp_path, monkeypatch, capsys)


def read_samples(name):
    return soundfile.read(name, dtype="int16")[0]


def write_recordings(rate=16000, **recordings):
    for key, samples in recordings.items():
        soundfile.write(f"{key}.wav", samples, rate)
    Path("new.scp").write_text("".join(f"{key} {key}.wav\n" for key in recordings))


@pytest.mark.parametrize(
    ("golden", "words"),
    [
        ("fbank", "scp:wav.scp"),
        ("fbank-energy", "--use-energy=true scp:wav.scp"),
        ("fbank-energy-htk", "--use-energy=true --htk-compat=true scp:wav.scp"),
        (
            "fbank-40",
            "--num-mel-bins=40 --window-type=hamming --low-freq=64 --high-freq=-400 --snip-edges=false "
            "scp:wav.scp",
        ),
        (
            "fbank-8k-magnitude",
            "--sample-frequency=8000 --window-type=hamming --low-freq=64 --use-power=false scp:wav-8k.scp",
        ),
    ],
)
def test_matches_kaldis_golden_files(here, golden, words):
    expected = load(f"{golden}.ark")
    assert_same_tables(here.run(f"{UNDITHERED} {words}"), expected)
    assert here.log.endswith(f"Done {len(expected)} utterances\n")


@pytest.mark.parametrize(
    "flags",
    [
        "--vtln-warp=0.88",
        "--vtln-warp=1.15 --vtln-low=200 --vtln-high=6000 --high-freq=-400",
        "--sample-frequency=8000 --allow-downsample=true --use-energy=true",
        "--sample-frequency=11025 --allow-downsample=true",
        "--sample-frequency=22050 --allow-upsample=true --high-freq=7600",
        "--sample-frequency=10000 --allow-downsample=true --frame-length=25.3 --frame-shift=10.2",
        "--round-to-power-of-two=false --window-type=blackman --blackman-coeff=0.4 --remove-dc-offset=false",
        "--use-energy=true --raw-energy=false --energy-floor=1e6 --subtract-mean=true",
        "--num-mel-bins=80 --window-type=sine --snip-edges=false --preemphasis-coefficient=1",
    ],
)
def test_matches_real_kaldi(here, kaldi, flags):
    expected = run_kaldi(kaldi, f"compute-fbank-feats --dither=0 {flags} scp:wav.scp")
    assert_same_tables(here.run(f"{UNDITHERED} {flags} scp:wav.scp"), expected)


def test_dither_is_on_by_default_and_depends_on_the_key_alone(here):
    silence = np.zeros(8000, np.int16)
    write_recordings(a=silence, b=silence)
    first = here.run("compute-fbank --use-energy=true scp:new.scp")
    assert np.exp(first["a"][:, 0]).mean() == pytest.approx(399, rel=0.05)
    assert not np.array_equal(first["a"], first["b"])
    write_recordings(b=silence)
    assert_same_tables(here.run("compute-fbank --use-energy=true scp:new.scp"), {"b": first["b"]}, 0)


def test_an_mfcc_config_is_read_for_what_it_says_of_the_filter_bank(here):
    Path("mfcc.conf").write_text(
        "--use_energy=true # comment\n--num-ceps=20\n--cepstral-lifter=0\n--dither=0\n"
    )
    assert_same_tables(here.run("compute-fbank --config=mfcc.conf scp:wav.scp"), load("fbank-energy.ark"))


@pytest.mark.parametrize("line", ["--output-format=sphinx", "--num-mel-bins=300"])
def test_what_cannot_be_done_is_refused_as_a_flag_and_in_a_config(here, line):
    Path("fbank.conf").write_text(line)
    for words in (line, "--config=fbank.conf"):
        assert line.partition("=")[0] in here.error(f"compute-fbank {words} scp:wav.scp")


def test_stereo_gives_the_chosen_channel_or_the_first_with_a_warning(here):
    samples, expected = read_samples("utt1.wav"), {"both": load("fbank.ark")["utt1"]}
    write_recordings(both=np.column_stack([samples, 0 * samples]))
    assert_same_tables(here.run(f"{UNDITHERED} scp:new.scp"), expected)
    assert re.search("WARNING.*both.*--channel", here.log)
    write_recordings(both=np.column_stack([0 * samples, samples]))
    assert_same_tables(here.run(f"{UNDITHERED} --channel=1 scp:new.scp"), expected)


def test_another_rate_needs_permission(here):
    assert re.search("utt1.*--allow-upsample", here.error("compute-fbank scp:wav-8k.scp"))
    assert "--allow-downsample" in here.error("compute-fbank --sample-frequency=8000 scp:wav.scp")
    low = here.run(f"{UNDITHERED} --sample-frequency=8000 --allow-downsample scp:wav.scp")["utt1"]
    full = here.run(f"{UNDITHERED} --high-freq=4000 scp:wav.scp")["utt1"]
    assert low.shape == full.shape
    assert np.abs(low - full)[:, :15].mean() < 0.2


def test_segments_give_the_frames_of_their_part_of_the_recording(here):
    Path("segments").write_text("late utt2 0.2 -1\nearly utt1 0 0.125\n")
    whole = load("fbank.ark")
    expected = {"late": whole["utt2"][20:], "early": whole["utt1"][:11]}
    assert_same_tables(here.run(f"{UNDITHERED} --segments=segments scp:wav.scp"), expected)


def test_audio_shorter_than_a_frame_keeps_its_key(here):
    write_recordings(short=np.ones(399, np.int16), one=np.ones(400, np.int16))
    features = here.run("compute-fbank --subtract-mean scp:new.scp")
    assert {key: matrix.shape for key, matrix in features.items()} == {"short": (0, 0), "one": (1, 23)}
    assert re.search("WARNING.*short: 399 samples", here.log)
    assert not features["one"].any()


def test_min_duration_skips_with_a_warning_and_utt2dur_lists_the_rest(here):
    write_recordings(short=np.ones(1599, np.int16), long=np.ones(1600, np.int16))
    assert list(here.run("compute-fbank --min-duration=0.1 --write-utt2dur=ark,t:utt2dur scp:new.scp")) == [
        "long"
    ]
    assert re.search("WARNING.*short.*\n.*Done 1 utterances, skipped 1", here.log)
    assert Path("utt2dur").read_text() == "long 0.1\n"
    assert "--min-duration" in here.error("compute-fbank --min-duration=1 scp:new.scp")


def test_a_failed_run_writes_neither_output(here):
    Path("new.scp").write_text("utt1 utt1.wav\ngone gone.wav\n")
    assert "gone" in here.error("compute-fbank --write-utt2dur=ark,t:utt2dur scp:new.scp")
    assert not Path("utt2dur").exists()


@pytest.mark.parametrize("name", ["out.ark", "wav.scp", "segments"])
def test_utt2dur_may_not_replace_another_file_of_the_run(here, name):
    Path("segments").write_text("a utt1 0 -1\n")
    assert name in here.error(f"compute-fbank --segments=segments --write-utt2dur=ark,t:{name} scp:wav.scp")


@pytest.mark.parametrize(("warps", "speakers"), [("utt1 0.9\n", ""), ("s 0.9\n", "--utt2spk=ark:utt2spk")])
def test_each_utterance_gets_its_warp_and_one_without_is_skipped(here, warps, speakers):
    Path("warps").write_text(warps)
    Path("utt2spk").write_text("utt1 s\nutt2 t\n")
    expected = {"utt1": here.run(f"{UNDITHERED} --vtln-warp=0.9 scp:wav.scp")["utt1"]}
    assert_same_tables(here.run(f"{UNDITHERED} --vtln-map=ark:warps {speakers} scp:wav.scp"), expected, 0)
    assert re.search("WARNING.*utt2.*--vtln-map", here.log)


def test_the_p_flag_skips_audio_of_another_rate(here):
    write_recordings(8000, slow=np.ones(800, np.int16))
    Path("new.scp").write_text("slow slow.wav\nutt1 utt1.wav\n")
    assert list(here.run("compute-fbank scp,p:new.scp")) == ["utt1"]
    assert re.search("WARNING.*slow.*--allow-upsample", here.log)


def test_short_segments_are_skipped_and_the_audio_of_the_rest_is_written(here):
    samples = np.arange(16000, dtype=np.int16)
    write_recordings(r=samples)
    Path("segments").write_text("exact r 0 0.1\nlonger r 0.5 0.60002\ncut r 0.95 1.2\n")
    Path("files").write_text("longer longer.wav\n")
    words = "--segments=segments --min-segment-length=0.1 --write-wav=scp:files scp:new.scp"
    assert list(here.run(f"compute-fbank {words}")) == ["longer"]
    np.testing.assert_array_equal(read_samples("longer.wav"), samples[8000:9600])


def test_dither_does_not_drown_faint_float_audio(tmp_path):
    samples = soundfile.read(GOLDEN / "utt1.wav")[0]
    soundfile.write(tmp_path / "a.wav", samples / 4096, 16000, "FLOAT")
    (tmp_path / "scp").write_text(f"faint {tmp_path}/a.wav\nloud {GOLDEN}/utt1.wav\n")
    assert main(["compute-fbank", f"scp:{tmp_path}/scp", f"ark:{tmp_path}/out"]) == 0
    table = dict(read_table(f"ark:{tmp_path}/out"))
    assert np.abs(table["faint"] + 2 * np.log(4096) - table["loud"]).mean() < 0.1
