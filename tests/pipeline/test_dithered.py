import numpy as np
import pytest
from kernel_support import assert_held, each_compiled, on

from kaldi_maskrecon import Stream, enhance
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.pipeline.dithered import Dither

from synthetic import rmse, voice

RNG = np.random.default_rng(0)
SPEECH = voice(RNG)
AUDIO = SPEECH + RNG.normal(0, 150, len(SPEECH)).astype(np.float32)
ZEROS = np.zeros(16000, np.float32)
PADDED = np.concatenate([ZEROS, AUDIO[:14400], ZEROS, AUDIO[14400:], ZEROS])
SILENT = np.ptp(compute_fbank(PADDED, FbankOptions()), axis=1) == 0
METHODS = [
    {"preset": "adaptive"},
    {"preset": "adaptive", "online": True},
    *({"preset": name} for name in ("learned", "mmsr-em", "smd", "ss-power", "imm", "imm-sap", "sg", "afe")),
]


def dithered(samples, fbank):
    return compute_fbank(samples, fbank, np.random.default_rng(1))


def assert_as_without_dither(features, fbank, wav=PADDED, **options):
    plain = compute_fbank(PADDED, FbankOptions(**fbank or {}))
    expected = enhance(plain, fbank=fbank, wav=PADDED, **options).features
    result = enhance(features, fbank=fbank, wav=wav, **options).features
    assert np.mean(result[SILENT] == features[SILENT]) > 0.98
    assert rmse(result[~SILENT], expected[~SILENT]) < 0.2 * rmse(plain[~SILENT], expected[~SILENT])


@pytest.mark.parametrize("options", METHODS)
def test_no_method_takes_it_for_the_noise(options):
    assert_as_without_dither(dithered(PADDED, FbankOptions()), None, **options)


@pytest.mark.parametrize("options", [{"preset": "adaptive"}, {"preset": "afe"}, {"preset": "sg"}])
def test_dither_in_the_audio_itself(options):
    rng = np.random.default_rng(2)
    audio = np.round(PADDED + rng.triangular(-1, 0, 1, len(PADDED))).astype(np.float32)
    assert_as_without_dither(compute_fbank(audio, FbankOptions()), {"dither": 0}, audio, **options)


@pytest.mark.parametrize("online", [False, True])
@pytest.mark.parametrize(
    "fbank", [{"dither": 0.1}, {"dither": 10}, {"num_mel_bins": 80}, {"use_energy": True}]
)
def test_in_other_front_ends(fbank, online):
    features = dithered(PADDED, FbankOptions(**fbank))
    assert_as_without_dither(features, fbank, preset="adaptive", online=online)


@pytest.mark.parametrize("fbank", [{"dither": 0.1}, {"sample_frequency": 8000}, {"num_mel_bins": 40}])
def test_it_is_found_without_a_config(fbank):
    fbank = FbankOptions(**fbank)
    silent = np.ptp(compute_fbank(PADDED, fbank), axis=1) == 0
    found = Dither(FbankOptions(), declared=False).silence(dithered(PADDED, fbank))
    assert np.count_nonzero(found != silent) <= 4


@pytest.mark.parametrize("size", [1, 3, 50])
def test_a_stream_finds_the_same_in_any_chunks(size):
    features, stream = dithered(PADDED, FbankOptions()), Stream()
    parts = [*map(stream.process, np.split(features, range(0, len(features), size))), stream.finish()]
    expected = enhance(features, fbank={}, online=True)
    for name in ("features", "noise"):
        streamed = np.concatenate([getattr(each, name) for each in parts])
        np.testing.assert_array_equal(streamed, getattr(expected, name))


@pytest.mark.parametrize("deviation", [0.1, 0.5, 1, 1.3])
def test_a_recording_whose_noise_is_as_faint_is_still_enhanced(deviation):
    loud = compute_fbank(np.tile(AUDIO, 3), FbankOptions())
    shift = np.float32(2 * np.log(deviation / 150))
    for online, frames in ((False, slice(None)), (True, slice(len(loud) // 3, None))):
        expected, result = (enhance(each, preset="adaptive", online=online) for each in (loud, loud + shift))
        error = rmse(result.features[frames] - shift, expected.features[frames])
        assert error < (0.3 if online else 0.01) * rmse(loud, expected.features)


def test_nothing_but_dither_is_copied():
    features = dithered(ZEROS, FbankOptions())
    np.testing.assert_array_equal(enhance(features).features, features)


@each_compiled
@pytest.mark.parametrize(
    "fbank", [FbankOptions(), FbankOptions(num_mel_bins=80), FbankOptions(use_power=False)]
)
@pytest.mark.parametrize("scale", [1, 1 / 60, 1 / 150])
def test_the_kernel_judges_as_the_reference_does(kernel, fbank, scale):
    silence = compute_fbank(ZEROS[:2000], fbank)
    features = np.vstack([dithered(PADDED * scale, fbank), silence, dithered(PADDED * scale, fbank)])

    def found(chunks):
        judge = Dither(fbank, declared=True).judge(fbank.num_mel_bins)
        return np.concatenate([np.isin(range(len(chunk)), judge(chunk)) for chunk in chunks if len(chunk)])

    assert 50 < on(kernel, found, [features]).sum() < len(features) - 200
    assert_held(kernel, found, features, atol=0)
