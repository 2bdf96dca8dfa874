"""make_maskrecon.sh and train_maskrecon_prior.sh, in a recipe of the user's own."""

import shutil

import kaldiio
import numpy as np
import pytest
import soundfile
from frontend_support import assert_same_tables
from recipe_support import run, table, write, write_table
from step_support import STRINGS, contents


@pytest.mark.parametrize(
    "config",
    [
        "",
        "--use-energy=false --num-mel-bins=40 --num-ceps=40 --high-freq=-400 --snip-edges=false",
        "--htk-compat=true --raw-energy=false --window-type=hamming --frame-shift=12 --subtract-mean=true",
        "--use-energy=false --htk-compat=true --sample-frequency=8000 --allow-downsample=true",
    ],
)
def test_method_none_equals_compute_mfcc_feats(recipe, config):
    write(recipe.folder / "conf/mfcc.conf", config.replace(" ", "\n").encode())
    recipe.step("--method=none --seeded-dither false")
    expected = recipe.by_kaldi()
    assert_same_tables(recipe.features(), expected)
    assert table(recipe.folder / "out/utt2num_frames") == {key: str(len(expected[key])) for key in expected}
    assert table(recipe.folder / "out/utt2dur") == table(recipe.folder / "kaldi.utt2dur")
    assert float((recipe.folder / "out/frame_shift").read_text()) == (0.012 if "shift" in config else 0.01)


def test_segments_of_piped_audio_with_warps_and_an_untouched_source(recipe):
    recipe.cut("noisy")
    write_table(recipe.folder / "noisy/spk2warp", {"a": 0.9, "b": 1.0, "c": 1.1})
    before = contents(recipe.folder / "noisy")
    recipe.step("--method none --nj 2")
    assert contents(recipe.folder / "noisy") == before
    recipe.shell("utils/validate_data_dir.sh out")
    assert_same_tables(recipe.features(), recipe.by_kaldi())


def test_files_as_windows_saves_them(recipe):
    write(recipe.folder / "conf/mfcc.conf", b"--use-energy=false\n--num-ceps=10")
    write(
        recipe.folder / "windows.conf",
        "--use-energy=false # C0\r\n--num_ceps=10\r\n--dither=0".encode("utf-16"),
    )
    saved = shutil.copytree(recipe.folder / "noisy", recipe.folder / "windows")
    for name, encoding in (("wav.scp", "utf-16"), ("utt2spk", "utf-8-sig"), ("text", "utf-8")):
        write(saved / name, "\r\n\r\n".join((saved / name).read_text().splitlines()).encode(encoding))
    recipe.step("--method none --mfcc-config windows.conf", "windows")
    assert (recipe.folder / "out/text").read_bytes() == (recipe.folder / "noisy/text").read_bytes()
    assert_same_tables(recipe.features(), recipe.by_kaldi())


def test_it_can_stop_at_log_mel_and_compress(recipe):
    write(recipe.folder / "conf/fbank.conf", b"--num-mel-bins=40\n--dither=0")
    recipe.step("--method none --feature-type fbank --compress true")
    assert b"\0BCM" in (recipe.folder / "feats/maskrecon_fbank_out.1.ark").read_bytes()[:12]
    recipe.shell("compute-fbank-feats --num-mel-bins=40 --dither=0 scp:noisy/wav.scp ark:fbank.ark")
    assert_same_tables(recipe.features(), dict(kaldiio.load_ark(str(recipe.folder / "fbank.ark"))), 0.1)


def test_a_trained_prior_brings_the_features_and_the_energy_nearer_to_clean(recipe):
    recipe.train()
    write(recipe.folder / "keep.yaml", b"preset: mmsr-em\nenergy: keep\n")
    recipe.step("--preset mmsr-em --prior prior/gmm.npz")
    recipe.step("--maskrecon-config keep.yaml --prior prior/gmm.npz", dest="keep")
    recipe.step("--method none", dest="none")
    recipe.step("--method none", "clean", "truth")
    out, keep, none, truth = (
        np.vstack([*recipe.features(n).values()]) for n in ("out", "keep", "none", "truth")
    )
    np.testing.assert_array_equal(keep[:, 0], none[:, 0])
    for columns in (0, slice(1, None)):
        assert np.abs(out - truth)[:, columns].mean() < np.abs(none - truth)[:, columns].mean()


def test_the_configs_dither_is_obeyed_and_the_number_of_jobs_changes_nothing(recipe):
    write(recipe.folder / "conf/mfcc.conf", b"--dither=2")
    soundfile.write(recipe.folder / "noisy-c-1.wav", np.zeros(8000, np.int16), 16000)
    for jobs in (1, 3):
        recipe.step(f"--method none --nj {jobs}", dest=f"out{jobs}")
    assert_same_tables(recipe.features("out3"), recipe.features("out1"), 0)
    assert np.exp(recipe.features("out1")["c-1"][:, 0]).mean() == pytest.approx(4 * 399, rel=0.05)


def test_a_prior_is_trained_on_log_mel_whatever_follows_in_the_config(recipe):
    write(recipe.folder / "late.conf", b"--subtract-mean=true\n--use-log-fbank=false\n")
    recipe.train("--fbank-config late.conf")
    recipe.step("--feature-type fbank --fbank-config late.conf --preset mmsr-em --prior prior/gmm.npz")
    assert list(recipe.features()) == list(STRINGS)
    assert {path.name for path in (recipe.folder / "prior").iterdir()} == {"gmm.npz", "log"}


def test_strength_reaches_the_method(recipe):
    noisy = recipe.by_kaldi()
    recipe.step("--strength 1 --strength 0.0")
    assert_same_tables(recipe.features(), noisy)
    recipe.step("--strength 0.5")
    assert all(each[:, 0].mean() < noisy[key][:, 0].mean() for key, each in recipe.features().items())


def test_a_power_law_and_smoothing_in_the_mfcc_config(recipe):
    options = ["--use-energy=false", "--power-law=0.1", "--subtract-mean=true", "--arma-order=2"]
    write(recipe.folder / "conf/mfcc.conf", "\n".join([*options, "--dither=0"]).encode())
    recipe.step("--method none")
    recipe.shell(
        "compute-fbank-feats --dither=0 scp:noisy/wav.scp ark:- |"
        f"maskrecon fbank-to-mfcc {' '.join(options)} ark:- ark:direct.ark"
    )
    assert_same_tables(recipe.features(), dict(kaldiio.load_ark(str(recipe.folder / "direct.ark"))))


def test_pooling_over_a_speaker_does_not_depend_on_the_number_of_jobs(recipe):
    recipe.train()
    for jobs in (1, 9):
        recipe.step(f"--prior prior/gmm.npz --per-speaker true --nj {jobs}", dest=f"out{jobs}")
    recipe.step("--prior prior/gmm.npz --nj 1", dest="alone")
    assert_same_tables(recipe.features("out9"), recipe.features("out1"), 0)
    assert not np.allclose(recipe.features("out1")["a-1"], recipe.features("alone")["a-1"])


@pytest.mark.parametrize("options", ["--preset em84", "--preset fb-t --prior prior/trellis.npz"])
def test_methods_that_need_the_audio_or_another_prior(recipe, options):
    if "trellis" in options:
        recipe.train("--types trellis")
    recipe.cut("noisy")
    recipe.step(options)
    enhanced, noisy = recipe.features(), recipe.by_kaldi()
    assert {key: each.shape for key, each in enhanced.items()} == {
        key: each.shape for key, each in noisy.items()
    }
    assert all(enhanced[key][:, 0].mean() < noisy[key][:, 0].mean() for key in noisy)


@pytest.mark.parametrize("cut", [False, True])
def test_a_failed_run_leaves_no_feats_scp_and_names_its_log(recipe, cut):
    if cut:
        recipe.cut("noisy")
    recipe.step("--method none")
    (recipe.folder / "noisy-c-1.wav").unlink()
    assert "its log is log/make_maskrecon_out.2.log" in recipe.step("--method none --nj 2", fails=True)
    assert "noisy-c-1.wav" in (recipe.folder / "log/make_maskrecon_out.2.log").read_text()
    assert not (recipe.folder / "out/feats.scp").exists()
    assert recipe.features("out/.backup").keys() == table(recipe.folder / "noisy/utt2spk").keys()
    assert {path.name for path in (recipe.folder / "feats").iterdir()} == {
        "maskrecon_mfcc_out.1.ark",
        "maskrecon_mfcc_out.1.scp",
    }


def test_the_cause_of_a_failure_in_mid_pipe_is_shown(recipe):
    write(recipe.folder / "junk.npz", b"junk")
    assert "junk.npz" in recipe.step("--preset mmsr-em --prior junk.npz", fails=True).partition("ERROR")[2]
    assert not (recipe.folder / "out/feats.scp").exists()


def test_a_queue_that_refuses_the_jobs(recipe):
    recipe.step("--method none")
    assert "a job did not start" in recipe.step("--method none --cmd false", fails=True)
    assert not (recipe.folder / "out/feats.scp").exists()


def test_a_few_utterances_may_be_too_short_but_not_many(recipe):
    recipe.data("many", strings={f"a-{number:02}": "1" for number in range(20)})
    soundfile.write(recipe.folder / "many-a-03.wav", np.ones(100, np.int16), 16000)
    assert "no features for 1 of 20 utterances, first a-03" in recipe.step("--method none", "many")
    recipe.shell("utils/validate_data_dir.sh out")
    assert len(recipe.features()) == 19
    soundfile.write(recipe.folder / "many-a-04.wav", np.ones(100, np.int16), 16000)
    assert "more than 5%" in recipe.step("--method none", "many", fails=True)
    assert not (recipe.folder / "out/feats.scp").exists()


def test_only_what_was_skipped_leaves_the_new_directory(recipe):
    segments = {f"a-{number:02}": "a-1 0.1 0.5" for number in range(20)} | {"b-1": "b-1 0.1 0.15"}
    write_table(recipe.folder / "noisy/segments", segments)
    write_table(recipe.folder / "noisy/wav.scp", {key: f"noisy-{key}.wav" for key in ("a-1", "b-1")})
    recipe.speakers("noisy", segments)
    write_table(recipe.folder / "noisy/text", {"a-00": "word", "b-1": "word"})
    write_table(recipe.folder / "noisy/spk2warp", {"a": 0.9, "b": 1.1})
    write_table(recipe.folder / "noisy/reco2dur", {"a-1": 0.8, "b-1": 1.35})
    recipe.step("--method none")
    kept = list(segments)[:-1]
    expected = dict.fromkeys(("feats.scp", "utt2spk", "segments", "utt2dur", "utt2num_frames"), kept)
    expected |= {
        "text": ["a-00"],
        "spk2utt": ["a"],
        "spk2warp": ["a"],
        "wav.scp": ["a-1"],
        "reco2dur": ["a-1"],
    }
    assert {name: list(table(recipe.folder / "out" / name)) for name in expected} == expected
    assert table(recipe.folder / "out/spk2utt") == {"a": " ".join(kept)}


def test_files_of_the_destination_survive_any_number_of_runs(recipe):
    write(recipe.folder / "out/text", b"a-1 the only copy\n")
    write(recipe.folder / "elsewhere", b"shared\n")
    (recipe.folder / "out/utt2dur").symlink_to("../elsewhere")
    for word in ("first", "second"):
        write_table(recipe.folder / "noisy/text", dict.fromkeys(STRINGS, word))
        recipe.step("--method none")
    assert (recipe.folder / "out/.backup/text.1").read_text() == "a-1 the only copy\n"
    assert (recipe.folder / "elsewhere").read_text() == "shared\n"


@pytest.mark.parametrize("option", ["--method", "--strength", "--preset"])
def test_an_options_value_is_never_run(recipe, option):
    value = "a\" '$(touch ran)' `touch ran`;\\ \ntouch ran"
    printed = run(
        recipe.folder,
        "local/make_maskrecon.sh",
        "--nj=1",
        option,
        value,
        "noisy",
        "out",
        "log",
        "feats",
        fails=True,
    )
    assert "`touch ran`;" in printed.partition("ERROR (maskrecon compute-enhanced-fbank)")[2]
    assert not (recipe.folder / "ran").exists()


def test_names_with_spaces_and_shell_characters(recipe):
    recipe.train()
    (recipe.folder / "prior").rename(recipe.folder / "JOB's $prior")
    options = ["--preset=mmsr-em", "--prior=JOB's $prior/gmm.npz", "--nj=2"]
    feats = 'my "feats", $(touch ran) & JOB'
    run(recipe.folder, "local/make_maskrecon.sh", *options, "noisy", "a b;c", "my logs", feats)
    assert not (recipe.folder / "ran").exists()
    (recipe.folder / "a b;c").rename(recipe.folder / "out")
    assert list(recipe.features()) == list(STRINGS)
    assert not list(recipe.folder.glob(".maskrecon-links*"))


@pytest.mark.parametrize(
    ("options", "dest", "message"),
    [
        ("--fbank-config bins.conf", "out", "bins.conf means --num-mel-bins=40"),
        ("", "noisy/.", "is the source directory"),
        ("--prior nowhere", "out", "no such file: nowhere"),
        ("--compress yes", "out", "true or false"),
        ("--nj 0", "out", "at least 1"),
        ("--pitch-config bins.conf --online-pitch-config bins.conf", "out", "not both"),
        ("", "$'two\\nlines'", "line break"),
        ("--priors x", "out", "unknown option --priors"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(recipe, options, dest, message):
    write(recipe.folder / "bins.conf", b"--use-energy=true\n--num-mel-bins=40\n")
    before = contents(recipe.folder)
    assert message in recipe.step(options, dest=dest, fails=True)
    assert contents(recipe.folder) == before
