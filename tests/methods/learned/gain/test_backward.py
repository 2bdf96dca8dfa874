import numpy as np
import pytest
from gain_support import each_kernel, random_frames, random_gain

from kaldi_maskrecon import Prior, Stream, enhance, native
from kaldi_maskrecon.methods.learned.gain.engine import Engine
from kaldi_maskrecon.models.gain import BACKWARD, RECURRENT

KNOWN = np.ones(80, np.float32)
NETWORK = random_gain((1, BACKWARD, RECURRENT, 3))


def test_offline_a_gain_depends_on_frames_beyond_the_live_look_ahead():
    noisy = random_frames(200, 23)
    changed, unseen = noisy.copy(), 100 - Stream(Prior(NETWORK)).look_ahead
    changed[100:] += 5
    live, offline = (
        np.subtract(
            *(enhance(each, Prior(NETWORK), online=online).features[:unseen] for each in (noisy, changed))
        )
        for online in (True, False)
    )
    assert not live.any()
    assert np.abs(offline).max() > 1e-3


def test_live_the_network_runs_without_its_backward_stage():
    live = NETWORK.live()
    assert live.stages.tolist() == [1, RECURRENT, 3]
    np.testing.assert_array_equal(live.gates, NETWORK.gates[1:])
    np.testing.assert_array_equal(live.time, NETWORK.time)
    noisy = random_frames(200, 23)
    np.testing.assert_array_equal(
        enhance(noisy, Prior(NETWORK), online=True).features, enhance(noisy, Prior(live)).features
    )


@each_kernel
@pytest.mark.parametrize("size", [2, 86, 700, 1302])
@pytest.mark.parametrize("stages", [(1, BACKWARD, RECURRENT, 3), (BACKWARD, 2, BACKWARD)])
def test_the_windows_do_not_depend_on_the_chunks_and_hold_back_no_more_than_the_delay(
    monkeypatch, kernel, size, stages
):
    monkeypatch.setenv(native.VARIABLE, kernel)
    engine, grid = Engine(random_gain(stages)), random_frames(2000, 80)
    run, parts, given = engine.start(KNOWN), [], 0
    for start in range(0, len(grid), size):
        parts.append(run.push(grid[start : start + size], False))
        given += parts[-1].shape[1]
        assert given >= min(start + size, len(grid)) - engine.look_ahead
    assert given > 0
    chunked = np.concatenate([*parts, run.push(grid[:0], True)], axis=1)
    tolerance = 1e-4 if kernel == native.NUMPY else 0
    np.testing.assert_allclose(chunked, engine.start(KNOWN).push(grid, True), rtol=tolerance)
