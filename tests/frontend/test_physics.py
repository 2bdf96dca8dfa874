"""Features in another log, or with an energy column that nobody declared."""

import numpy as np
import pytest

from kaldi_maskrecon import MaskreconError, Stream, enhance, train_prior
from kaldi_maskrecon.base.errors import concerning
from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.formats.audio.wave import read_audio
from kaldi_maskrecon.formats.tables import TableWriter
from kaldi_maskrecon.frontend import physics
from kaldi_maskrecon.frontend.checks import check_as_assumed, mel_channels
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions

from synthetic import voice

RNG = np.random.default_rng(0)
CLEAN = voice(RNG)
NOISY = CLEAN + RNG.normal(0, 150, len(CLEAN))
SCALES = {"log10": 1 / np.log(10), "db": 10 / np.log(10)}


def features(**options):
    return compute_fbank(NOISY, FbankOptions(**options))


@pytest.mark.parametrize("bins", [23, 80])
@pytest.mark.parametrize("scale", SCALES)
def test_another_log_is_refused_until_it_is_declared(bins, scale):
    natural, factor = features(num_mel_bins=bins), SCALES[scale]
    for fbank in (None, {"num_mel_bins": bins}):
        with pytest.raises(MaskreconError, match=f"--feature-scale={scale}"):
            enhance(natural * factor, fbank=fbank)
    with pytest.raises(MaskreconError, match=f"--feature-scale={scale}"):
        Stream(fbank={"num_mel_bins": bins}).process(natural * factor)
    got, right = enhance(natural * factor, feature_scale=scale), enhance(natural)
    for name, unit in (("features", factor), ("noise", factor), ("variance", factor**2), ("mask", 1)):
        np.testing.assert_allclose(getattr(got, name) / unit, getattr(right, name), atol=0.02)


def test_magnitudes_need_their_config_or_a_prior_of_their_own():
    magnitudes = features(use_power=False)
    with pytest.raises(MaskreconError, match="--use-power=false"):
        enhance(magnitudes)
    assert enhance(magnitudes, fbank={"use_power": False}).features.mean() < magnitudes.mean() - 0.5
    assert enhance(magnitudes, train_prior(magnitudes, num_gauss=2)).features.shape == magnitudes.shape


@pytest.mark.parametrize("bins", [30, 39, 64])
@pytest.mark.parametrize("options", [{}, {"htk_compat": True}, {"raw_energy": False}])
def test_an_energy_column_is_found_beside_any_number_of_bins(bins, options):
    flags = f"--num-mel-bins={bins} --use-energy=true" + " --htk-compat=true" * ("htk_compat" in options)
    with pytest.raises(MaskreconError, match=flags + "$"):
        enhance(features(num_mel_bins=bins, use_energy=True, **options))


@pytest.mark.parametrize(
    ("made", "told", "fix"),
    [
        ({"num_mel_bins": 24}, "", "--num-mel-bins=24 --use-energy=false"),
        ({"num_mel_bins": 24}, "--htk-compat=true", "--num-mel-bins=24 --use-energy=false"),
        ({"use_energy": True, "htk_compat": True}, "", "--num-mel-bins=23 --htk-compat=true"),
        ({"use_energy": True}, "--htk-compat=true", "--num-mel-bins=23 --htk-compat=false"),
        (
            {"use_energy": True, "num_mel_bins": 22},
            "--use-energy=false",
            "--num-mel-bins=22 --htk-compat=false",
        ),
    ],
)
def test_cepstra_are_not_taken_of_the_wrong_columns(tmp_path, capsys, made, told, fix):
    with TableWriter(f"ark:{tmp_path}/in") as writer:
        writer.write("u", features(**made))
    tables = [f"ark:{tmp_path}/in", f"ark:{tmp_path}/out"]
    assert main(["fbank-to-mfcc", *told.split(), *tables]) == 1
    assert capsys.readouterr().err.endswith(fix + "\n")
    assert main(["fbank-to-mfcc", *told.split(), *fix.split(), *tables]) == 0


@pytest.mark.parametrize("energy", ["compensate", "keep"])
@pytest.mark.parametrize("place", ["first", "last"])
def test_the_energy_of_enhanced_features_is_still_taken_for_one(energy, place):
    fbank = {"use_energy": True, "htk_compat": place == "last"}
    enhanced = enhance(features(**fbank), fbank=fbank, energy=energy).features
    assert not physics.is_mel_channel(enhanced, FbankOptions(), place)


@pytest.mark.parametrize("padding", range(4000, 60000, 8000))
def test_digital_silence_is_not_taken_for_a_mean_that_was_removed(padding):
    padded = compute_fbank(np.pad(NOISY, (0, padding)), FbankOptions(num_mel_bins=80))
    assert not enhance(padded).warnings


@pytest.mark.parametrize("corpus", ["an4", "fsdd", "librispeech", "voices", "noise", "noise-train"])
def test_no_plain_features_of_the_corpora_are_refused(corpora, corpus):
    paths = [
        path for path in sorted((corpora / corpus).rglob("*")) if path.suffix in (".wav", ".flac", ".ogg")
    ]
    assert paths
    for path in paths:
        samples, rate = read_audio(path)
        for bins in (23, 40, 80):
            fbank = FbankOptions(sample_frequency=rate, num_mel_bins=bins, use_energy=True)
            with concerning(f"{path}, {bins} bins"):
                both = compute_fbank(samples[0], fbank, RNG)
                check_as_assumed(mel_channels(both[:, 1:], None), FbankOptions(), declared=False)
            assert not physics.is_mel_channel(both, FbankOptions(), "first"), path
