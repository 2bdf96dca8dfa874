from pathlib import Path

import numpy as np
import pytest
import soundfile
from folder_support import RATE, noisy, record, rows_of, samples_of

from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.evaluation.mixing import add_noise

from synthetic import voice


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def row_of(samples, *options, subtype="FLOAT"):
    soundfile.write("in.wav", np.asarray(samples) / 32768, RATE, subtype)
    assert main(["enhance-wav", "--report=r.csv", *options, "in.wav", "out.wav"]) == 0
    return rows_of("r.csv")["in.wav"]


def in_hiss(snr):
    rng = np.random.default_rng(0)
    return add_noise(voice(rng, RATE, 8).astype(np.float32), rng.standard_normal(10 * RATE), snr, RATE, rng)


@pytest.mark.parametrize("snr", [0, 10, 20])
def test_the_snr_is_that_of_the_mixture_at_any_level_offset_padding_and_setting(snr):
    mixed = in_hiss(snr)
    rows = [row_of(mixed), row_of(mixed / 1e4), row_of(mixed + 3000), row_of(np.pad(mixed, 2 * RATE))]
    for row in [*rows, row_of(mixed, "--method=none")]:
        assert float(row["snr_db"]) == pytest.approx(snr, abs=2)


def test_a_row_describes_the_input_and_what_was_removed():
    mixed = in_hiss(0)
    row = row_of(np.column_stack([mixed, mixed]), "--strength=1")
    assert (row["output"], row["sample_rate"], row["channels"]) == ("out.wav", "16000", "2")
    assert (row["clipped_percent"], row["warnings"], row["error"]) == ("0.0", "", "")
    assert float(row["seconds"]) == pytest.approx(len(mixed) / RATE, abs=1e-3)
    removed = 20 * np.log10(mixed.std() / samples_of("out.wav").std())
    assert float(row["removed_db"]) == pytest.approx(removed, abs=0.06)
    longer = row_of(np.concatenate([mixed, np.resize(mixed[: RATE // 8], len(mixed))]))
    assert int(longer["speech_percent"]) == pytest.approx(int(row["speech_percent"]) / 2, abs=5)
    assert int(row["speech_percent"]) > 40


@pytest.mark.parametrize(
    ("samples", "warning"),
    [
        (np.zeros(RATE), "silent"),
        ([5.0], "silent"),
        (np.random.default_rng(0).normal(0, 1000, 3 * RATE), "no speech"),
    ],
)
def test_without_speech_there_is_no_snr(samples, warning):
    row = row_of(samples)
    assert (row["snr_db"], row["speech_percent"]) == ("", "0")
    assert warning in row["warnings"]


@pytest.mark.parametrize(("later_gain", "tolerance"), [(1, 0.1), (0.3, 0.4)])
def test_clipping_is_found_also_where_the_level_was_lowered_afterwards(later_gain, tolerance):
    loud = noisy() * 20.0
    row = row_of(loud.clip(-32767, 32767) * later_gain, subtype="PCM_16")
    assert float(row["clipped_percent"]) == pytest.approx(100 * np.mean(abs(loud) > 32767), rel=tolerance)
    assert "clipped" in row["warnings"]
    assert row_of(loud * 10)["clipped_percent"] == "0.0"


def test_a_tables_keys_stay_text():
    record("in.wav")
    keys = {"=1+1": "'=1+1", "@a": "'@a", "007": "'007", "1-2": "'1-2", "1e5": "'1e5"}
    keys |= {each: each for each in ('a,"b', "Müller", "103-1240-0000")}
    Path("in.scp").write_text("".join(f"{key} in.wav\n" for key in keys), encoding="utf-8")
    assert main(["enhance-wav", "--report=r.csv", "--num-threads=2", "scp:in.scp", "ark:out.ark"]) == 0
    assert list(rows_of("r.csv")) == list(keys.values())
