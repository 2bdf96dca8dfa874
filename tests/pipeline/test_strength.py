import numpy as np
import pytest
from kernel_support import each_compiled, on

from kaldi_maskrecon import MaskreconError, Stream, enhance
from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.formats.tables import read_table
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods.presets import load_preset, preset_names
from kaldi_maskrecon.pipeline.strength import at_strength, weakener

from support import GOLDEN
from synthetic import voice

RNG = np.random.default_rng(0)
SPEECH = voice(RNG)
AUDIO = SPEECH + RNG.normal(0, 150, len(SPEECH)).astype(np.float32)
FBANK = FbankOptions(use_energy=True)
NOISY = compute_fbank(AUDIO, FBANK)


@pytest.mark.parametrize("use_power", [True, False])
@pytest.mark.parametrize("gain", [0.01, 0.5, 1.5])
def test_it_is_the_input_audio_mixed_back(use_power, gain):
    fbank = FbankOptions(use_power=use_power)
    noisy, estimate, mixed = (compute_fbank(AUDIO * each, fbank) for each in (1, gain, 0.3 + 0.7 * gain))
    np.testing.assert_allclose(at_strength(estimate, noisy, 0.7, use_power), mixed, atol=1e-3)


@pytest.mark.parametrize(
    "options",
    [{}, {"online": True}, *({"preset": name} for name in ("learned", "mmsr-em", "sg", "ss-power"))],
)
def test_from_a_copy_to_the_full_estimate(options):
    none, half, full = (enhance(NOISY, fbank=FBANK, wav=AUDIO, strength=s, **options) for s in (0, 0.5, 1))
    assert none.features.tobytes() == NOISY.tobytes()
    assert half.features.dtype == np.float32
    gains = [np.exp((each.features - NOISY) / 2) for each in (half, full)]
    np.testing.assert_allclose(gains[0][:, 1:], 0.5 + 0.5 * gains[1][:, 1:], atol=1e-4)
    assert gains[1][:, 0].mean() + 0.05 < gains[0][:, 0].mean() < 0.95
    for name in ("mask", "noise", "variance"):
        np.testing.assert_array_equal(getattr(none, name), getattr(full, name))


@pytest.mark.parametrize("options", [{"strength": 0.4}, {"strength": 0}, {"method": "none"}])
def test_a_stream_has_the_same_strength(options):
    stream = Stream(fbank=FBANK, **options)
    parts = [*map(stream.process, np.array_split(NOISY, 9)), stream.finish()]
    expected = enhance(NOISY, fbank=FBANK, online=True, **options).features
    np.testing.assert_array_equal(np.concatenate([each.features for each in parts]), expected)


def test_the_flag_overrides_a_preset(tmp_path):
    source = f"ark:{GOLDEN}/fbank.ark"
    assert main(["enhance", "--preset=mmsr-em", "--strength=0", source, f"ark:{tmp_path}/out"]) == 0
    np.testing.assert_equal(dict(read_table(f"ark:{tmp_path}/out")), dict(read_table(source)))


@pytest.mark.parametrize("strength", [-0.1, 1.1, float("nan"), "half"])
def test_a_strength_out_of_range(strength):
    with pytest.raises(MaskreconError, match="--strength"):
        enhance(NOISY[:, 1:], strength=strength)


def test_every_preset_pins_its_strength():
    assert {load_preset(name)["strength"] for name in preset_names() if name != "default"} == {1}


@each_compiled
@pytest.mark.parametrize(("strength", "use_power"), [(0.7, True), (1e-6, True), (0.999, False)])
def test_the_kernel_gives_what_the_reference_gives(kernel, strength, use_power):
    noisy = NOISY[:51, 1:]
    estimate = noisy + np.random.default_rng(1).choice([-300, -9, -0.01, 0, 2, 300], noisy.shape).astype("f")
    made = on(kernel, weakener, strength, use_power)(estimate, noisy)
    np.testing.assert_allclose(made, at_strength(estimate, noisy, strength, use_power), rtol=1e-6, atol=1e-5)
    np.testing.assert_array_equal(made[estimate == noisy], noisy[estimate == noisy])
