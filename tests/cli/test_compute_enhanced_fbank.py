import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile
from room_support import RATE, in_room

from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.tables import read_table

from support import fails, succeeds

BOTH = "compute-enhanced-fbank --fbank-config=fbank.conf"


@pytest.fixture(autouse=True)
def room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", in_room(5)[0][0].round().astype(np.int16), RATE)
    Path("wav.scp").write_text("a a.wav\n")
    Path("fbank.conf").write_text("--num-mel-bins=40\n--use-energy=true\n")


def features(line):
    assert not main([*line.split(), "ark:out.ark"])
    return dict(read_table("ark:out.ark"))["a"]


@pytest.mark.parametrize(
    "options", ["--finer-bands=false", "--preset=mmsr-em", "--method=stft --wav=scp:wav.scp"]
)
def test_without_the_filter_and_the_finer_bands_it_is_compute_fbank_and_enhance(options):
    assert not main(["compute-fbank", "--config=fbank.conf", "scp:wav.scp", "ark:plain.ark"])
    apart = features(f"enhance --fbank-config=fbank.conf {options} ark:plain.ark")
    np.testing.assert_array_equal(
        features(f"{BOTH} --dereverberate=false {options.split()[0]} scp:wav.scp"), apart
    )


@pytest.mark.parametrize("warp", ["", "--vtln-map=ark:warps"])
def test_the_network_sees_the_audio_unless_each_utterance_has_its_own_filters(warp):
    Path("warps").write_text("a 1.1\n")
    assert not main(["compute-fbank", "--config=fbank.conf", *warp.split(), "scp:wav.scp", "ark:plain.ark"])
    apart = features("enhance --fbank-config=fbank.conf ark:plain.ark")
    Path("fbank.conf").write_text(f"{Path('fbank.conf').read_text()}{warp}\n")
    difference = np.abs(features(f"{BOTH} --dereverberate=false scp:wav.scp") - apart).mean()
    assert difference == 0 if warp else 0.01 < difference < 0.5


def test_the_audio_behind_the_features_is_dereverberated_and_can_be_written():
    sides = "--write-wav=ark:heard.ark --write-utt2dur=ark,t:utt2dur"
    heard = features(f"{BOTH} --method=none --dereverberate {sides} scp:wav.scp")
    again, recorded = (
        features(f"compute-fbank --config=fbank.conf {t}") for t in ("ark:heard.ark", "scp:wav.scp")
    )
    assert np.abs(heard - again).mean() < 0.01
    assert (recorded - heard).mean() > 0.1
    assert dict(read_table("ark:heard.ark", WAVE))["a"].samples.shape == (1, 5 * RATE)
    assert Path("utt2dur").read_text().split() == ["a", "5"]


def test_a_recording_is_let_go_before_the_next_is_read():
    def peak(count):
        Path("wav.scp").write_text("".join(f"u{at} long.wav\n" for at in range(count)))
        tracemalloc.start()
        try:
            assert not main([*BOTH.split(), "--dereverberate=false", "scp:wav.scp", "ark:out.ark"])
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    samples = np.tile(soundfile.read("a.wav", dtype="int16")[0], 60)
    soundfile.write("long.wav", samples, RATE)
    one, two = peak(1), peak(2)
    assert two < one + len(samples) / 2


def test_no_strength_leaves_the_room_in():
    plain = features("compute-fbank --config=fbank.conf scp:wav.scp")
    np.testing.assert_array_equal(features(f"{BOTH} --strength=0 scp:wav.scp"), plain)


def test_short_segments_are_skipped_and_counted():
    Path("segments").write_text("long a 0 1\nshort a 2 2.05\n")
    done = succeeds(
        *BOTH.split(), "--segments=segments", "--min-segment-length=0.1", "scp:wav.scp", "ark:out"
    )
    assert "Done 1 utterances, skipped 1" in done.stderr
    assert [key for key, _ in read_table("ark:out")] == ["long"]


def test_a_failure_leaves_no_output():
    Path("wav.scp").write_text("a a.wav\nb missing.wav\n")
    assert "missing.wav" in fails(*BOTH.split(), "--write-wav=ark:heard.ark", "scp:wav.scp", "ark:out.ark")
    assert not list(Path().glob("*.ark"))
