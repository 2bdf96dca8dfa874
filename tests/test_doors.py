"""One recording and one config, through every way into the product."""

import importlib.util
import logging
import shutil
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from recipe_support import table, write_table
from step_support import Recipe

import kaldi_maskrecon as mr
from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.formats.audio.wave import WAVE, read_audio
from kaldi_maskrecon.formats.tables import read_table
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions

from support import ROOT
from synthetic import voice

RNG = np.random.default_rng(0)
NOISY = np.rint((clean := voice(RNG)) + RNG.normal(0, 150, len(clean))).astype(np.int16)
FEATURES = compute_fbank(NOISY, FbankOptions())
STORED = ROOT / "tests" / "data" / "released"
CONFIGS = {
    "learned": "--preset=learned\n--strength=0.5",
    "own prior": f"--preset=adaptive\n--prior={STORED}/prior.npz\n--strength=0.85",
    "live": "--preset=learned\n--strength=0.5\n--online=true",
    "live, own prior": f"--preset=adaptive\n--prior={STORED}/prior.npz\n--online=true",
    "none": "--method=none",
}


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = Recipe(tmp_path, None)
    soundfile.write("in.wav", NOISY, 16000)
    write_table(tmp_path / "data" / "wav.scp", {"u": "in.wav"})
    made.speakers("data", ["u"])
    assert main(["compute-fbank", "--dither=0", "scp:data/wav.scp", "ark:in.ark"]) == 0
    return made


@pytest.fixture(params=CONFIGS)
def live(request, recipe):
    """Writes m.conf, and says whether it streams."""
    (recipe.folder / "m.conf").write_text(f"# From maskrecon tune\n{CONFIGS[request.param]}\n")
    return "live" in request.param


def test_every_door_gives_the_same_audio(recipe, live):
    assert main(["enhance-wav", "--config=m.conf", "in.wav", "out.wav"]) == 0
    assert main(["enhance-wav", "--config=m.conf", "scp:data/wav.scp", "ark:out.ark"]) == 0
    doors = {
        "file": read_audio("out.wav").samples[0],
        "table": dict(read_table("ark:out.ark", WAVE))["u"][0][0],
    }
    for option in ("config", "maskrecon-config"):
        recipe.shell(f"local/make_wav_maskrecon.sh --nj 1 --{option} m.conf data {option}")
        doors[option] = read_audio(table(recipe.folder / option / "wav.scp")["u"]).samples[0]
    doors["column"] = mr.enhance_wav(NOISY[:, None], 16000, config="m.conf")[:, 0]
    if live:
        stream = mr.WavStream(16000, config="m.conf")
        doors["stream"] = np.vstack(
            [*map(stream.process, np.array_split(NOISY[:, None], 9)), stream.finish()]
        )[:, 0]
    for name, samples in doors.items():
        np.testing.assert_allclose(
            samples, mr.enhance_wav(NOISY, 16000, config="m.conf"), atol=0.51, err_msg=name
        )


@pytest.mark.parametrize("finer", [False, True])
def test_every_door_gives_the_same_features(recipe, live, finer):
    """With the finer bands, the doors that have the audio agree among themselves."""
    with open("m.conf", "a") as file:
        file.write(f"--finer-bands={str(finer).lower()}\n")
    (recipe.folder / "conf" / "fbank.conf").write_text("--dither=0\n")
    both = (
        "compute-enhanced-fbank --fbank-config=conf/fbank.conf --config=m.conf scp:data/wav.scp ark:both.ark"
    )
    assert main(both.split()) == 0
    assert main(["enhance", "--config=m.conf", "ark:in.ark", "ark:out.ark"]) == 0
    doors = {"command": dict(read_table("ark:out.ark"))["u"], "both": dict(read_table("ark:both.ark"))["u"]}
    if live:
        stream = mr.Stream(config="m.conf")
        parts = [*map(stream.process, np.array_split(FEATURES, 9)), stream.finish()]
        doors["stream"] = np.vstack([each.features for each in parts])
    if shutil.which("copy-feats"):
        recipe.shell("local/make_fbank_maskrecon.sh --nj 1 --compress false --config m.conf data")
        doors["step"] = dict(read_table("scp:data/feats.scp"))["u"]
    if importlib.util.find_spec("lhotse"):
        from kaldi_maskrecon.adapters.lhotse import MaskreconFbank, MaskreconFbankConfig

        config = MaskreconFbankConfig(num_filters=23, high_freq=0, options={"config": "m.conf"})
        config.snip_edges = True
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # lhotse's, about snip_edges
            doors["lhotse"] = MaskreconFbank(config).extract(NOISY / 32768, 16000) + 2 * np.log(32768)
    alone = mr.enhance(FEATURES, config="m.conf").features
    for name, features in doors.items():
        expected = doors["both"] if finer and name in ("both", "step", "lhotse") else alone
        floor = 2 * np.log(32768) - 15.942385 if name == "lhotse" else -np.inf
        np.testing.assert_allclose(features, np.maximum(expected, floor), atol=2e-3, err_msg=name)


@pytest.mark.parametrize(
    ("flags", "method", "same"),
    [
        ("--method=mmsr", "mmsr", {"preset": "mmsr-em"}),
        ("--utt2spk=ark:data/utt2spk", "learned", {}),
        (f"--method=adaptive --noise-model={STORED}/noise.npz", "adaptive", {"preset": "adaptive"}),
    ],
)
def test_the_method_that_is_asked_for_runs_and_is_logged(recipe, capsys, caplog, flags, method, same):
    assert main(["enhance", *flags.split(), "ark:in.ark", "ark:out.ark"]) == 0
    with caplog.at_level(logging.INFO):
        np.testing.assert_array_equal(
            dict(read_table("ark:out.ark"))["u"], mr.enhance(FEATURES, **same).features
        )
    for log in (capsys.readouterr().err, caplog.text):
        assert f"Running --method={method} " in log


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "joint"}, "--method=adaptive"),
        ({"method": "mmsr", "online": True}, "--method=adaptive"),
        ({"num_noise_gauss": 0}, "at least 1"),
    ],
)
def test_what_stood_for_another_method_is_refused(options, message):
    with pytest.raises(mr.MaskreconError, match=message):
        mr.enhance(FEATURES, **options)


def test_a_noise_model_holds_every_door_to_its_front_end():
    narrow = {"sample_frequency": 8000}
    features = compute_fbank(NOISY[::2], FbankOptions(**narrow))
    noise = mr.train_prior(features[:30], fbank=narrow, num_gauss=1)
    for given in ({"fbank": {}}, {"prior": mr.load_prior(STORED / "noise.npz")}):
        with pytest.raises(mr.MaskreconError, match="--noise-model differ in --sample-frequency"):
            mr.enhance(FEATURES, noise_model=noise, **given)
        with pytest.raises(mr.MaskreconError, match="--noise-model differ in --sample-frequency"):
            mr.enhance_wav(NOISY, 16000, noise_model=noise, **given)
    taken, told = (mr.enhance(features, noise_model=noise, fbank=each).features for each in (None, narrow))
    np.testing.assert_array_equal(taken, told)


@pytest.mark.parametrize("options", [{}, {"online": True}, {"preset": "mmsr-em"}])
@pytest.mark.parametrize("padding", [0, 8000])
def test_a_constant_offset_passes_through_and_does_no_harm(options, padding):
    plain, offset = (
        mr.enhance_wav(np.pad(NOISY + each, padding), 16000, **options) for each in (0.0, 1700.0)
    )
    difference = (offset - plain)[padding + 800 : padding + len(NOISY) - 800]
    assert np.abs(difference.mean() - 1700) < 10
    assert difference.std() < (0.1 if padding else 0.02) * plain.std()


def test_faint_samples_are_enhanced_as_loud_ones():
    loud, faint = (mr.enhance_wav(NOISY * scale, 16000) / scale for scale in (1.0, 1e-8))
    assert (loud - faint).std() < 1e-3 * loud.std()


@pytest.mark.parametrize("kind", ["audio", "features"])
def test_calls_to_one_stream_from_several_threads_take_turns(kind):
    make, chunk = (
        (lambda: mr.WavStream(16000), NOISY[:1600]) if kind == "audio" else (mr.Stream, FEATURES[:10])
    )
    interval, results = sys.getswitchinterval(), []
    sys.setswitchinterval(1e-5)
    try:
        for threads in (1, 4):
            stream = make()
            with ThreadPoolExecutor(threads) as pool:
                parts = [*pool.map(stream.process, [chunk] * 200), stream.finish()]
            results.append(
                np.sort(np.concatenate([getattr(each, "features", each) for each in parts]), axis=None)
            )
    finally:
        sys.setswitchinterval(interval)
    np.testing.assert_array_equal(*results)
