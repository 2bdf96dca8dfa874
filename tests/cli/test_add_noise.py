import numpy as np
import pytest
import soundfile

from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.evaluation import p56
from kaldi_maskrecon.evaluation.bands import in_band
from kaldi_maskrecon.evaluation.mixing import active_power
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.tables import read_table

from support import GOLDEN

SPEECH = {key: soundfile.read(GOLDEN / f"{key}.wav", dtype="int16")[0] for key in ("utt1", "utt2")}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("noise.wav", np.random.default_rng(0).normal(0, 0.1, (44100, 2)), 22050)
    soundfile.write("silence.wav", np.zeros(800), 16000)
    (tmp_path / "wav.scp").write_text("".join(f"{key} {GOLDEN / key}.wav\n" for key in SPEECH))


def mixed(*flags, table="scp:wav.scp"):
    """The mixtures, their speech and their noise."""
    parts = ["--write-speech=ark:speech.ark", "--write-noise=ark:noise.ark"]
    assert main(["add-noise", *parts, *flags, table, "noise.wav", "ark:mixture.ark"]) == 0
    return [
        {key: audio.samples[0] for key, audio in read_table(f"ark:{name}.ark", WAVE)}
        for name in ("mixture", "speech", "noise")
    ]


@pytest.mark.parametrize(("snr", "turned_down"), [(5, False), (-25, True)])
def test_the_parts_add_up_at_the_snr_without_clipping(snr, turned_down, capsys):
    mixtures, speech, noise = mixed(f"--snr={snr}")
    for key, original in SPEECH.items():
        np.testing.assert_allclose(mixtures[key], speech[key] + noise[key], atol=1)
        assert 10 * np.log10(active_power(speech[key], 16000) / noise[key].var()) == pytest.approx(
            snr, abs=0.02
        )
        assert np.array_equal(speech[key], original) != turned_down
    assert ("2 mixtures were turned down" in capsys.readouterr().err) == turned_down


@pytest.mark.parametrize("band", ["g712", "mirs"])
def test_the_snr_of_aurora_is_set_by_p56_within_the_band(band):
    _, speech, noise = mixed("--snr=5", "--speech-level=p56", f"--band={band}")
    for key, original in SPEECH.items():
        np.testing.assert_allclose(speech[key], in_band(original.astype(np.float32), band, 16000), atol=0.51)
        assert 10 * np.log10(p56.active_power(speech[key], 16000) / noise[key].var()) == pytest.approx(
            5, abs=0.02
        )
        powers = np.abs(np.fft.rfft(noise[key] * np.hanning(len(noise[key])))) ** 2
        assert powers[len(powers) * 4600 // 8000 :].sum() < 1e-4 * powers.sum()


def test_a_mixture_depends_on_the_seed_but_not_on_the_rest_of_the_table():
    among_others = mixed()[0]["utt2"]
    np.testing.assert_array_equal(mixed(table="scp:tail -n 1 wav.scp |")[0]["utt2"], among_others)
    assert not np.array_equal(mixed("--seed=1")[0]["utt2"], among_others)


def test_silence_is_copied_with_a_warning(capsys):
    assert mixed(table="scp:echo quiet silence.wav |")[0]["quiet"].tolist() == [0] * 800
    assert "quiet: is silent" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scp:wav.scp silence.wav ark:out.ark", "silence.wav: the noise is silent"),
        ("scp:wav.scp absent.wav ark:out.ark", "absent.wav"),
        ("scp:wav.scp noise.wav ark:noise.wav", "noise.wav"),
        ("--sample-frequency=8000 scp:wav.scp noise.wav ark:out.ark", "--sample-frequency=16000"),
        ("--write-noise=ark:out.ark scp:wav.scp noise.wav ark:out.ark", "two outputs"),
    ],
)
def test_bad_input_changes_no_file(words, message, tmp_path, capsys):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["add-noise", *words.split()]) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
