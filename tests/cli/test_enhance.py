"""enhance, and the verbs that share its inputs, as a user runs them."""

import shutil
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from kaldi_maskrecon import Prior, enhance
from kaldi_maskrecon.formats.diag_gmm import DIAG_GMM
from kaldi_maskrecon.formats.tables import TableWriter, read_table
from kaldi_maskrecon.methods.masking.quantities import Frames
from kaldi_maskrecon.methods.masking.reference import Posterior

from support import MASKRECON, fails, succeeds
from synthetic import noisy_utterance, random_gmm, random_noise, rmse

KEYS = ["zebra", "ütt-2", "a", "m", "b"]


def table(path, matrices):
    with TableWriter(f"ark:{path}") as writer:
        for key, matrix in matrices.items():
            writer.write(key, matrix)
    return f"ark:{path}"


def read(path):
    return dict(read_table(f"ark:{path}"))


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("enhance"), np.random.default_rng(0)
    prior, noise = Prior(random_gmm(rng, 20, 23)), random_noise(rng, 1, 23)
    parts = [noisy_utterance(rng, prior.gmm, noise, 100 + 30 * index) for index in range(len(KEYS))]
    noisy, clean, background = (dict(zip(KEYS, part, strict=True)) for part in zip(*parts, strict=True))
    prior.save(folder / "prior")
    Prior(noise).save(folder / "noise-model")
    return SimpleNamespace(
        folder=folder,
        prior=prior,
        noise=noise,
        noisy=noisy,
        clean=clean,
        background=background,
        option=f"--prior={folder}/prior",
        feats=table(folder / "noisy.ark", noisy),
    )


@pytest.mark.parametrize("options", [{}, {"preset": "mmsr-em"}])
def test_the_command_gives_what_the_api_gives(case, tmp_path, options):
    sides = [f"--write-{name}=ark:{tmp_path}/{name}" for name in ("mask", "noise", "variance")]
    flags = [f"--{name}={value}" for name, value in options.items()]
    done = succeeds("enhance", case.option, *sides, *flags, case.feats, f"ark:{tmp_path}/features")
    _, assumed, closing = done.stderr.splitlines()
    assert "no --fbank-config, so the features are assumed to be log-Mel of 16 kHz audio" in assumed
    assert (done.stdout, closing) == (b"", "LOG (maskrecon enhance) Done 5 utterances")
    for name in ("features", "mask", "noise", "variance"):
        written = read(tmp_path / name)
        assert list(written) == KEYS
        for key in KEYS:
            np.testing.assert_array_equal(
                written[key], getattr(enhance(case.noisy[key], case.prior, **options), name)
            )
    assert rmse(read(tmp_path / "features")["a"], case.clean["a"]) < 0.7 * rmse(
        case.noisy["a"], case.clean["a"]
    )


def test_threads_write_the_same_bytes(case):
    one, three = (succeeds("enhance", case.option, f"--num-threads={n}", case.feats, "ark:-") for n in (1, 3))
    assert one.stdout == three.stdout


def test_none_copies_and_needs_no_prior_or_audio(case):
    done = succeeds("enhance", "--preset=mmsr-em", "--method=none", "--wav=scp:absent", case.feats, "ark:-")
    assert done.stdout == (case.folder / "noisy.ark").read_bytes()


def test_a_given_noise_model_without_iterations_is_equation_30(case, tmp_path):
    model = f"--noise-model={case.folder}/noise-model"
    feats = table(tmp_path / "in", {"long": case.noisy["a"], "short": case.noisy["a"][50:51]})
    succeeds("enhance", case.option, model, "--em-iterations=0", feats, f"ark:{tmp_path}/out")
    for key, noisy in read_table(feats):
        expected = Posterior(Frames(noisy), case.prior.gmm, case.noise).estimates().features
        np.testing.assert_allclose(read(tmp_path / "out")[key], expected, atol=1e-3)


def test_estimate_noise_feeds_enhance(case, tmp_path):
    feats = table(tmp_path / "in", {**case.noisy, "short": case.noisy["a"][:5], "empty": np.zeros((0, 0))})
    succeeds("estimate-noise", case.option, feats, f"ark:{tmp_path}/gmms")
    gmm = dict(read_table(f"ark:{tmp_path}/gmms", DIAG_GMM))["b"]
    np.testing.assert_allclose(gmm.weights @ gmm.means, case.noise.means[0], atol=0.3)
    model = f"--noise-model=ark:{tmp_path}/gmms"
    succeeds("enhance", case.option, model, "--em-iterations=0", feats, f"ark:{tmp_path}/out")
    for key, noisy in read_table(feats):
        expected = enhance(noisy, case.prior, preset="mmsr-em").features
        np.testing.assert_allclose(read(tmp_path / "out")[key], expected, atol=1e-3)


def test_an_oracle_mask_from_tables_in_another_order_feeds_imputation(case, tmp_path):
    clean = table(tmp_path / "clean", dict(sorted(case.clean.items())))
    noise = table(tmp_path / "noise", dict(reversed(case.background.items())))
    truth = [f"--clean-feats={clean}", f"--noise-feats={noise}"]
    succeeds("compute-mask", "--mask=oracle", *truth, case.feats, f"ark:{tmp_path}/mask")
    snr = 10 * np.log10(np.exp(case.clean["a"] - case.background["a"]))
    np.testing.assert_array_equal(read(tmp_path / "mask")["a"], snr > 7)
    supplied = succeeds(
        "enhance", case.option, "--method=mdi", f"--mask=ark:{tmp_path}/mask", case.feats, "ark:-"
    )
    assert (
        supplied.stdout
        == succeeds("enhance", case.option, "--preset=mdi-oracle", *truth, case.feats, "ark:-").stdout
    )


@pytest.mark.parametrize("kind", ["binary", "soft-sigmoid", "soft-mmsr"])
def test_estimated_masks_agree_with_the_truth(case, tmp_path, kind):
    prior = [case.option] if kind == "soft-mmsr" else []
    succeeds("compute-mask", f"--mask={kind}", *prior, case.feats, f"ark:{tmp_path}/mask")
    assert np.mean((read(tmp_path / "mask")["a"] > 0.5) == (case.clean["a"] > case.background["a"])) > 0.8


def test_bad_input_names_the_key_and_leaves_the_old_output(case, tmp_path):
    broken = case.noisy["a"].copy()
    broken[17, 3] = np.nan
    feats = table(tmp_path / "in", {"fine": case.noisy["b"], "broken": broken})
    (tmp_path / "out").write_text("old")
    message = fails("enhance", case.option, f"--write-mask=ark:{tmp_path}/mask", feats, f"ark:{tmp_path}/out")
    assert "broken: frame 17" in message
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]
    assert (tmp_path / "out").read_text() == "old"


def test_side_tables_that_do_not_fit(case, tmp_path):
    masks = {key: np.ones_like(noisy) for key, noisy in case.noisy.items()}
    for wrong, message in [
        ({key: masks[key] for key in KEYS[:-1]}, "key b is missing"),
        ({**masks, "m": masks["m"][1:]}, "m: --mask has shape"),
        ({**masks, "m": 2 * masks["m"]}, "m: frame 0 of --mask holds 2"),
    ]:
        mask = f"--mask={table(tmp_path / 'mask', wrong)}"
        assert message in fails("enhance", case.option, "--method=mdi", mask, case.feats, "ark:/dev/null")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--preset=mdi-oracle"], "give --clean-feats"),
        (["--method=mdi", "--mask=mask.ark"], "ark:mask.ark"),
        (["--method=none", "--write-mask=ark:/dev/null"], "remove --write-mask"),
        (["--preset=mmsr-emm"], "nearest valid one is mmsr-em"),
        (["--em-iteration=2"], "nearest valid one is --em-iterations"),
        (["--num-threads=0"], "at least 1"),
    ],
)
def test_options_that_cannot_work(case, options, message):
    assert message in fails("enhance", case.option, *options, case.feats, "ark:/dev/null")


@pytest.mark.parametrize("victim", ["noisy.ark", "prior"])
def test_the_output_may_not_be_an_input(case, tmp_path, victim):
    shutil.copytree(case.folder, tmp_path, dirs_exist_ok=True)
    before = (tmp_path / victim).read_bytes()
    words = ["--prior=prior", "ark:noisy.ark", f"ark:{victim}"]
    assert "overwrite" in fails("enhance", *words, cwd=tmp_path)
    assert (tmp_path / victim).read_bytes() == before


@pytest.mark.parametrize("threads", [1, 2])
def test_a_stream_is_answered_as_it_arrives_and_a_closed_pipe_ends_quietly(case, tmp_path, threads):
    entries = [
        (table(tmp_path / key, {key: case.noisy[key]}), (tmp_path / key).read_bytes())[1] for key in "ab"
    ]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    words = [*MASKRECON, "enhance", case.option, f"--num-threads={threads}", "ark:-", "ark:-"]
    with subprocess.Popen(words, **pipes) as process:
        process.stdin.write(entries[0])
        process.stdin.flush()
        assert process.stdout.read(len(entries[0])).startswith(b"a \0BFM")
        process.stdout.close()
        process.stdin.write(entries[1])
        process.stdin.close()
        assert b"".join(process.stderr.readlines()[2:]) == b""  # after the method and what was assumed


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupted_run_leaves_nothing(case, tmp_path, threads):
    words = [*MASKRECON, "enhance", case.option, f"--num-threads={threads}", "ark:-", f"ark:{tmp_path}/out"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write((case.folder / "noisy.ark").read_bytes())
        process.stdin.flush()
        while not any(path.stat().st_size for path in tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.02)
        process.terminate()
        assert b"".join(process.stderr.readlines()[2:]) == b""  # after the method and what was assumed
    assert process.returncode == 128 + signal.SIGTERM
    assert not list(tmp_path.iterdir())


def test_without_the_extension_it_runs_on_numpy_and_says_so_once(case, tmp_path):
    script = (
        "import sys; sys.modules['kaldi_maskrecon._native'] = None;"
        "from kaldi_maskrecon.cli.main import main; sys.exit(main())"
    )
    words = [sys.executable, "-c", script, "enhance", case.option, case.feats, f"ark:{tmp_path}/out"]
    assert (
        subprocess.run(words, capture_output=True, text=True, check=True).stderr.count("runs on NumPy") == 1
    )
    np.testing.assert_allclose(
        read(tmp_path / "out")["a"], enhance(case.noisy["a"], case.prior).features, atol=1e-2
    )


def test_start_up_imports_nothing_heavy(case):
    words = [
        sys.executable,
        "-X",
        "importtime",
        *MASKRECON[1:],
        "enhance",
        case.option,
        case.feats,
        "ark:/dev/null",
    ]
    report = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in report.splitlines()}
    assert "numpy" in imported
    assert not imported & {"scipy", "yaml", "soundfile", "tqdm", "kaldiio", "matplotlib"}


def test_train_prior_reads_a_pipe_and_records_the_front_end(case, tmp_path):
    (tmp_path / "fbank.conf").write_text("--window-type=hamming\n")
    (tmp_path / "other.conf").write_text("--low-freq=64\n--window-type=hamming\n")
    feats = (case.folder / "noisy.ark").read_bytes()
    words = ["train-prior", "--num-gauss=4", "--num-iters=2", "--fbank-config=fbank.conf", "ark:-", "prior"]
    assert "Done 5 utterances" in succeeds(*words, stdin=feats, cwd=tmp_path).stderr
    words = ["enhance", "--prior=prior", "--fbank-config=other.conf", case.feats, "ark:/dev/null"]
    assert "differ in --low-freq;" in fails(*words, cwd=tmp_path)
