"""The drop-in steps, installed in a recipe of the user's own, against a real Kaldi."""

import shlex
import shutil

import kaldiio
import numpy as np
import pytest
import soundfile
from frontend_support import assert_same_tables
from recipe_support import run, table, tones, write, write_table

from support import succeeds

STRINGS = {"a-1": "1", "a-2": "21", "b-1": "32", "b-2": "3", "c-1": "13"}


class Recipe:
    def __init__(self, folder, kaldi_root):
        self.folder = folder
        path = f"export KALDI_ROOT={shlex.quote(str(kaldi_root))} LC_ALL=C PATH=$PWD/utils:$PATH\n"
        write(folder / "path.sh", (path + ". $KALDI_ROOT/tools/config/common_path.sh\n").encode())
        write(folder / "conf" / "mfcc.conf", b"")
        for name in ("steps", "utils"):
            (folder / name).symlink_to(kaldi_root / "egs" / "wsj" / "s5" / name)
        succeeds("install-steps", folder)

    def data(self, name, snr=None, strings=STRINGS):
        for key, digits in strings.items():
            soundfile.write(
                self.folder / f"{name}-{key}.wav", tones(digits, 16000, snr).astype(np.int16), 16000
            )
        write_table(self.folder / name / "wav.scp", {key: f"{name}-{key}.wav" for key in strings})
        self.speakers(name, strings)

    def speakers(self, name, keys):
        write_table(self.folder / name / "utt2spk", {key: key[0] for key in keys})
        write_table(self.folder / name / "text", dict.fromkeys(keys, "word"))
        self.shell(f"utils/utt2spk_to_spk2utt.pl {name}/utt2spk >{name}/spk2utt")

    def cut(self, name):
        """Pipes the audio, and cuts two utterances from each recording."""
        recordings = table(self.folder / name / "wav.scp")
        write_table(self.folder / name / "wav.scp", {key: f"cat {wav} |" for key, wav in recordings.items()})
        times = {"x": "0.1 0.6", "y": "0.3 0.8"}
        segments = {f"{key}{part}": f"{key} {times[part]}" for key in recordings for part in times}
        write_table(self.folder / name / "segments", segments)
        self.speakers(name, segments)

    def shell(self, line, fails=False):
        return run(self.folder, "bash", "-c", f". ./path.sh; {line}", fails=fails)

    def step(self, options, source="noisy", dest="out", fails=False):
        line = f"local/make_maskrecon.sh --nj 2 --compress false {options} {source} {dest} log feats"
        return self.shell(line, fails)

    def features(self, name="out"):
        self.shell(f"copy-feats scp:{name}/feats.scp ark:copy.ark")
        return dict(kaldiio.load_ark(str(self.folder / "copy.ark")))

    def by_kaldi(self, source="noisy"):
        shutil.copytree(self.folder / source, self.folder / "kaldi")
        write(self.folder / "plain.conf", (self.folder / "conf/mfcc.conf").read_bytes() + b"\n--dither=0\n")
        self.shell("steps/make_mfcc.sh --nj 1 --compress false --mfcc-config plain.conf kaldi")
        return self.features("kaldi")

    def train(self, options=""):
        self.data("clean")
        self.shell(f"local/train_maskrecon_prior.sh --nj 1 --train-opts --num-gauss=16 {options} clean prior")


@pytest.fixture
def recipe(tmp_path, kaldi_root):
    made = Recipe(tmp_path, kaldi_root)
    made.data("noisy", snr=10)
    return made


def contents(folder):
    return {
        path: (path.is_file() and path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*")
    }


@pytest.mark.parametrize(
    "config",
    [
        "",
        "--use-energy=false --num-mel-bins=40 --num-ceps=40 --high-freq=-400 --snip-edges=false",
        "--htk-compat=true --raw-energy=false --window-type=hamming --frame-shift=12 --subtract-mean=true",
        "--use-energy=false --htk-compat=true --sample-frequency=8000 --allow-downsample=true",
    ],
)
def test_method_none_equals_make_mfcc(recipe, config):
    write(recipe.folder / "conf/mfcc.conf", config.replace(" ", "\n").encode())
    recipe.step("--method=none")
    assert_same_tables(recipe.features(), recipe.by_kaldi())
    for name in ("utt2num_frames", "utt2dur"):
        assert table(recipe.folder / "out" / name) == table(recipe.folder / "kaldi" / name)
    assert len({float((recipe.folder / name / "frame_shift").read_text()) for name in ("out", "kaldi")}) == 1


def test_segments_of_piped_audio_with_warps_and_an_untouched_source(recipe):
    recipe.cut("noisy")
    write_table(recipe.folder / "noisy/spk2warp", {"a": 0.9, "b": 1.0, "c": 1.1})
    before = contents(recipe.folder / "noisy")
    recipe.step("--method none")
    assert contents(recipe.folder / "noisy") == before
    recipe.shell("utils/validate_data_dir.sh out")
    assert_same_tables(recipe.features(), recipe.by_kaldi())


def test_files_as_windows_saves_them(recipe):
    write(recipe.folder / "conf/mfcc.conf", b"--use-energy=false\n--num-ceps=10")
    write(recipe.folder / "windows.conf", "--use-energy=false # C0\r\n--num_ceps=10\r\n".encode("utf-16"))
    saved = shutil.copytree(recipe.folder / "noisy", recipe.folder / "windows")
    for name, encoding in (("wav.scp", "utf-16"), ("utt2spk", "utf-8-sig"), ("text", "utf-8")):
        write(saved / name, "\r\n\r\n".join((saved / name).read_text().splitlines()).encode(encoding))
    recipe.step("--method none --mfcc-config windows.conf", "windows")
    assert (recipe.folder / "out/text").read_bytes() == (recipe.folder / "noisy/text").read_bytes()
    assert_same_tables(recipe.features(), recipe.by_kaldi())


def test_it_can_stop_at_log_mel_and_compress(recipe):
    write(recipe.folder / "conf/fbank.conf", b"--num-mel-bins=40")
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


@pytest.mark.parametrize("options", ["", "--seeded-dither true"])
def test_the_number_of_jobs_changes_nothing(recipe, options):
    recipe.train()
    for jobs in (1, 2, 9):
        recipe.step(f"--preset mmsr-em --prior prior/gmm.npz --nj {jobs} {options}", dest=f"out{jobs}")
        assert_same_tables(recipe.features(f"out{jobs}"), recipe.features("out1"), 0)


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
def test_a_failed_job_leaves_no_feats_scp_and_names_its_log(recipe, cut):
    if cut:
        recipe.cut("noisy")
    recipe.step("--method none")
    (recipe.folder / "noisy-c-1.wav").unlink()
    assert "its log is log/make_maskrecon_out.2.log" in recipe.step("--method none", fails=True)
    assert "noisy-c-1.wav" in (recipe.folder / "log/make_maskrecon_out.2.log").read_text()
    assert not (recipe.folder / "out/feats.scp").exists()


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


def test_names_with_spaces_and_shell_characters(recipe):
    recipe.train()
    (recipe.folder / "prior").rename(recipe.folder / "JOB's $prior")
    options = ["--preset=mmsr-em", "--prior=JOB's $prior/gmm.npz", "--nj=2"]
    run(recipe.folder, "local/make_maskrecon.sh", *options, "noisy", "a b;c", "my logs", "my feats")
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
        ("--priors x", "out", "unknown option --priors"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(recipe, options, dest, message):
    write(recipe.folder / "bins.conf", b"--use-energy=true\n--num-mel-bins=40\n")
    before = contents(recipe.folder)
    assert message in recipe.step(options, dest=dest, fails=True)
    assert contents(recipe.folder) == before
