import numpy as np
import pytest
import soundfile
from room_support import RATE, in_noise

import kaldi_maskrecon as mr
from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.tables import read_table

MIXTURE = np.rint(in_noise(3, 3)[0]).astype(np.int16)
FILES = ["0.wav", "1.flac", "2.wav"]


@pytest.fixture(autouse=True)
def recordings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("all.wav", MIXTURE.T, RATE)
    soundfile.write("pair.wav", MIXTURE[1:].T, RATE)
    (tmp_path / "all.scp").write_text("u all.wav\n")
    for at, name in enumerate(FILES):
        soundfile.write(name, MIXTURE[at], RATE)
        (tmp_path / f"{at}.scp").write_text(f"u {name}\n")


def written(name="out.wav"):
    return soundfile.read(name, dtype="int16")[0]


@pytest.mark.parametrize("sources", [["all.wav"], FILES, ["0.wav", "pair.wav"]])
def test_files_give_what_python_gives(sources):
    assert main(["beamform", "--reference=1", *sources, "out.wav"]) == 0
    np.testing.assert_allclose(written(), mr.beamform(MIXTURE, RATE, reference=1), atol=0.51)


@pytest.mark.parametrize("tables", [["scp:all.scp"], ["scp:0.scp", "scp:1.scp", "scp:2.scp"]])
def test_so_do_tables(tables):
    assert main(["beamform", "--method=mmsr", *tables, "ark:out.ark"]) == 0
    ((key, audio),) = read_table("ark:out.ark", WAVE)
    assert (key, audio.sample_rate) == ("u", RATE)
    np.testing.assert_allclose(audio.samples, [mr.beamform(MIXTURE, RATE, method="mmsr")], atol=0.51)


def test_a_shorter_file_is_padded():
    soundfile.write("0.wav", MIXTURE[0, :-1600], RATE)
    assert main(["beamform", *FILES, "out.wav"]) == 0
    np.testing.assert_allclose(written(), mr.beamform([MIXTURE[0, :-1600], *MIXTURE[1:]], RATE), atol=0.51)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["0.wav", "slow.wav", "out.wav"], "slow.wav is at 8000 Hz, and 0.wav at 16000 Hz"),
        ([*["all.wav"] * 11, "out.wav"], "33 microphones are over the limit of 32"),
        (["0.wav", "scp:1.scp", "out.wav"], "only files or only tables"),
        (["scp:0.scp", "scp:other.scp", "ark:out.ark"], "key u is missing"),
        (["scp:0.scp", "scp:more.scp", "ark:out.ark"], "key v is missing"),
        (["out.wav"], "expected"),
    ],
)
def test_what_cannot_work_is_refused(arguments, message, tmp_path, capsys):
    soundfile.write("slow.wav", MIXTURE[1], 8000)
    (tmp_path / "other.scp").write_text("v 1.flac\n")
    (tmp_path / "more.scp").write_text("u 1.flac\nv 1.flac\n")
    assert main(["beamform", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("out.*"))


def test_a_forgotten_output_does_not_cost_the_last_microphone():
    assert main(["beamform", *FILES]) == 1
    np.testing.assert_array_equal(written("2.wav"), MIXTURE[2])


def test_enhance_wav_keeps_channels_apart_and_mentions_beamform_once(tmp_path, capsys):
    (tmp_path / "two.scp").write_text("a all.wav\nb pair.wav\n")
    assert main(["enhance-wav", "scp:two.scp", "ark:out.ark"]) == 0
    assert [len(audio.samples) for _, audio in read_table("ark:out.ark", WAVE)] == [3, 2]
    assert capsys.readouterr().err.count("beamform") == 1
    assert main(["enhance-wav", "0.wav", "out.wav"]) == 0
    assert "beamform" not in capsys.readouterr().err


def test_a_channel_is_taken_of_each_file():
    assert main(["beamform", "--channel=1", "all.wav", "pair.wav", "out.wav"]) == 0
    np.testing.assert_allclose(written(), mr.beamform(MIXTURE[1:], RATE), atol=0.51)
