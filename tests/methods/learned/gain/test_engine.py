from dataclasses import replace

import numpy as np
import pytest
from gain_support import each_kernel, random_frames, random_gain

from kaldi_maskrecon import MaskreconError, enhance, load_prior, native
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.methods.learned.gain.engine import Engine
from kaldi_maskrecon.methods.learned.gain.grid import GRID, Layout
from kaldi_maskrecon.methods.learned.gain.planes import Planes
from kaldi_maskrecon.methods.learned.gain.reference import GAIN_FLOOR, LOG_VARIANCE_RANGE, Reference
from kaldi_maskrecon.models import shipped
from kaldi_maskrecon.models.gain import Gain

from support import ROOT
from synthetic import voice

KNOWN = (np.arange(80) < 61).astype(np.float32)
ROUNDING = 6e-3
SHAPES = [
    ((1, 0, -1, 3), 32, 32),
    ((0, 5, -1, 1, -1, 0), 64, 96),
    ((2,), 32, 32),
    ((0,), 32, 64),
    ((-1,), 32, 32),
]


@each_kernel
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("frames", [0, 2, 6, 80, 82, 698, 700, 702, 1300, 2000])
def test_the_kernel_gives_what_the_reference_gives(monkeypatch, kernel, shape, frames):
    monkeypatch.setenv(native.VARIABLE, kernel)
    network, grid = random_gain(*shape), random_frames(frames, 80)
    run, reference = Engine(network).start(KNOWN), Reference(network, KNOWN)
    for _ in range(2):  # The second run of sound finds the state that the first left.
        expected = reference.push(grid, last=True)
        assert expected.shape == (2, frames, 80)
        np.testing.assert_allclose(run.push(grid, True), expected, rtol=ROUNDING)


@each_kernel
def test_the_shipped_gains_in_integers_are_within_a_twentieth_of_a_decibel(monkeypatch, kernel):
    monkeypatch.setenv(native.VARIABLE, kernel)
    rng, network = np.random.default_rng(0), load_prior(shipped.path_of(shipped.GAIN)).parameters
    samples, layout = voice(rng, syllables=20), Layout(GRID)
    grid = layout.to_grid(compute_fbank(samples + rng.normal(0, 300, len(samples)), GRID))[:300]
    runs = Engine(network).start(layout.known), Reference(network, layout.known)
    ours, exact = (run.push(grid, True)[0] for run in runs)
    assert np.ptp(exact) > 0.9
    assert np.abs(20 * np.log10(ours / exact)).max() < 0.05


@each_kernel
@pytest.mark.parametrize("sign", [1, -1])
def test_no_sum_overflows_where_every_input_and_weight_is_at_its_limit(monkeypatch, kernel, sign):
    monkeypatch.setenv(native.VARIABLE, kernel)
    random, grid = random_gain((1, 0, -1), 64, 96), random_frames(40, 80)
    even = {name: np.full(layer.shape, sign / layer.shape[-2]) for name, layer in random.layers.items()}
    network = replace(random, **even | {"stem": 0 * random.stem, "position": np.ones_like(random.position)})
    ours, exact = (run.push(grid, True) for run in (Engine(network).start(KNOWN), Reference(network, KNOWN)))
    np.testing.assert_allclose(ours, exact, rtol=ROUNDING)


@each_kernel
@pytest.mark.parametrize("frames", [1, 120, 500])
def test_the_kernel_starts_from_a_preview_as_the_reference_does(monkeypatch, kernel, frames):
    monkeypatch.setenv(native.VARIABLE, kernel)
    network, grid = random_gain(), random_frames(500, 80)
    run, reference = Engine(network).start(KNOWN), Reference(network, KNOWN)
    run.preview(grid[-frames:])
    reference.preview(grid[-frames:])
    np.testing.assert_allclose(run.push(grid, True), reference.push(grid, True), rtol=ROUNDING)


def test_a_short_preview_leaves_the_means_that_running_through_it_leaves():
    grid, previewed, run_through = random_frames(250, 80), Planes(KNOWN), Planes(KNOWN)
    previewed.preview(grid)
    run_through(grid)
    np.testing.assert_allclose(previewed(grid), run_through(grid), atol=1e-5)


@each_kernel
def test_a_gain_is_out_after_the_look_ahead_and_does_not_depend_on_the_chunks(monkeypatch, kernel):
    monkeypatch.setenv(native.VARIABLE, kernel)
    engine, grid = Engine(random_gain()), random_frames(200, 80)
    run = engine.start(KNOWN)
    parts = [run.push(part, False) for part in np.split(grid, [2, 2, 10, 12, 130])]
    assert [part.shape[1] for part in parts] == [0, 0, 2, 2, 118, 70]
    assert engine.look_ahead == 9
    chunked = np.concatenate([*parts, run.push(grid[:0], True)], axis=1)
    tolerance = 1e-4 if kernel == native.NUMPY else 0
    np.testing.assert_allclose(chunked, engine.start(KNOWN).push(grid, True), rtol=tolerance)


@pytest.mark.parametrize("shape", SHAPES[:2])
@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(("half", "tolerance"), [(False, 1e-3), (True, 0.06)])
def test_pytorch_gives_what_the_reference_gives(shape, live, half, tolerance):
    torch = pytest.importorskip("torch", reason="needs the train extra")
    from kaldi_maskrecon.training.gain.torch_network import TorchGain

    network, grid = random_gain(*shape), random_frames(400, 80)
    with torch.no_grad():
        logit, log_variance = TorchGain(network, half)(torch.tensor(Planes(KNOWN)(grid))[None], live)
    expected = [
        GAIN_FLOOR + (1 - GAIN_FLOOR) * logit.sigmoid(),
        log_variance.clamp(*LOG_VARIANCE_RANGE).exp(),
    ]
    reference = Reference(network.live() if live else network, KNOWN)
    np.testing.assert_allclose(reference.push(grid, True), torch.cat(expected), rtol=tolerance)


@pytest.mark.parametrize("name", ["gain-v1", "gain-backward-v1"])
def test_the_first_format_version_opens_and_gives_its_stored_output(name):
    samples = ROOT / "tests" / "data" / "models"
    noisy, expected = np.load(samples / f"{name}-output.npy")
    result = enhance(noisy, load_prior(samples / f"{name}.npz"), method="learned")
    np.testing.assert_allclose(result.features, expected, atol=1e-3)


@pytest.mark.parametrize(
    "change",
    [
        {"stages": np.array([1, 0])},
        {"stages": np.array([1, 0, 10**6])},
        {"stages": np.array([1, -2, 3])},
        {"stages": np.array([1.0, 0.0, 3.0])},
        {"stages": np.array(1)},
        {"preview": np.array(-1)},
        {"preview": np.array(10**9)},
        {"preview": np.array(2.5)},
        {"preview": np.array([5, 5])},
        {"audio_strength": np.array(1.5)},
        {"audio_strength": np.array(np.nan)},
        {"audio_strength": np.array("1")},
        {"stem": np.zeros(())},
        {"heads": np.zeros((33, 8))},
        {"heads": np.full((33, 16), 1e9)},
    ],
)
def test_layers_that_do_not_fit_are_refused(change):
    with pytest.raises(MaskreconError, match="network"):
        Gain(**{**vars(random_gain()), **change})


@each_kernel
@pytest.mark.parametrize("shape", SHAPES[:2])
def test_every_number_of_steps_at_once_gives_the_same(monkeypatch, kernel, shape):
    monkeypatch.setenv(native.VARIABLE, kernel)
    engine, grid = Engine(random_gain(*shape).live()), random_frames(200, 80)
    run, chunks = engine.start(KNOWN), np.split(grid, 2 * np.cumsum([1] * 12 + list(range(2, 13))))
    parts = [*(run.push(chunk, False) for chunk in chunks), run.push(grid[:0], True)]
    whole, tolerance = engine.start(KNOWN).push(grid, True), 1e-4 if kernel == native.NUMPY else 0
    np.testing.assert_allclose(np.concatenate(parts, axis=1), whole, rtol=tolerance)
