"""The benchmark's bookkeeping. No test here depends on how fast anything is."""

import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import service_rows
from benchmarks.measure import GTCRN_CLONE, Checkout, Skipped, beamformit, whole_file_gtcrn
from benchmarks.rows import Bench, all_rows
from benchmarks.speed import chosen_rows, with_figures
from kaldi_maskrecon import MaskreconError

ROWS = all_rows()
PAGE = (Checkout().folder / "docs/speed.md").read_text(encoding="utf-8")


def test_rows_are_chosen_by_name_or_group():
    audio = ["wav", "wav-gtcrn-offline", "wav-gtcrn-live", "wav-none"]
    assert chosen_rows(ROWS, ["audio", "mmsr-em"]) == ["mmsr-em", *audio]
    assert chosen_rows(ROWS, []) == list(ROWS)


def test_a_run_replaces_its_own_rows_of_the_page_and_nothing_else():
    kept = {("wav", "avx2"): ["stays (1.5 µs)", "One CPU"], ("mmsr-em", "baseline"): ["stays too", "One CPU"]}
    first = with_figures(PAGE, ROWS, kept | {("mmsr-em", "avx2"): ["is replaced", "One CPU"]})
    second = with_figures(first, ROWS, {("mmsr-em", "avx2"): ["is new", "Another"]})
    assert second == first.replace("is replaced | One CPU", "is new | Another") != first
    assert second.index("is new") < second.index("stays too | One CPU") < second.index("stays (1.5 µs) | One")
    assert second.endswith(PAGE.partition("<!-- end -->")[2])
    with pytest.raises(MaskreconError, match="<!-- speed -->"):
        with_figures("# Another page\n", ROWS, {})


def test_the_yardstick_runs_while_the_command_is_under_way(tmp_path):
    waiting = "import os, time\nany(time.sleep(0.01) or os.path.exists('go') for _ in range(3000))\n"
    (tmp_path / "waiting.py").write_text(waiting)
    readings = []

    def yardstick():
        readings.append(len(readings) + 1.0)
        if len(readings) == 3:
            (tmp_path / "go").touch()
        return readings[-1]

    seconds, mean = Checkout(tmp_path).beside(yardstick, [sys.executable, "-m", "waiting"])
    assert len(readings) >= 4
    assert mean == (1 + len(readings)) / 2
    assert seconds > 0


def test_a_failing_command_gives_its_last_line_and_no_figure():
    words = [sys.executable, "-c", "raise SystemExit('no such preset')"]
    with pytest.raises(MaskreconError, match="no such preset"):
        Checkout().cost(words)
    with pytest.raises(MaskreconError, match="no such preset"):
        Checkout().beside(lambda: 1.0, words)


def test_the_offline_rival_is_skipped_without_a_clone(tmp_path, monkeypatch):
    monkeypatch.setenv(GTCRN_CLONE, str(tmp_path))
    with pytest.raises(Skipped, match=f"set {GTCRN_CLONE} to a clone"):
        whole_file_gtcrn([])


def test_the_stand_in_is_not_timed_as_beamformit(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Checkout().folder / "recipes/steps/beamformer"))
    with pytest.raises(Skipped, match="ahead of any stand-in"):
        beamformit([tmp_path / "a.wav"], tmp_path)


def test_the_service_rows_run_on_any_workload(tmp_path, monkeypatch):
    monkeypatch.setattr(service_rows, "CROWD", 1)
    samples = np.random.default_rng(0).normal(0, 300, 20000).astype(np.float32)
    bench = Bench(SimpleNamespace(folder=tmp_path, in_room=lambda *_: samples), Checkout(), 1)
    assert re.fullmatch(r"[\d.]+ times the CPU .*frame\)", ROWS["wav-stream-20ms"].figure(bench))
    assert re.fullmatch(r"\d+ streams a core.*the first\)", ROWS["stream-crowd"].figure(bench))
