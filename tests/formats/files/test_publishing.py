import os
import threading

import pytest

from kaldi_maskrecon.formats.files import publishing


def pair(folder, run):
    for name in ("ark", "scp"):
        (folder / f"{run}.{name}").write_text(run)
    return [(f"{folder}/{run}.{name}", f"{folder}/{name}") for name in ("ark", "scp")]


def contents(folder):
    return {(folder / name).read_text() for name in ("ark", "scp") if (folder / name).exists()}


@pytest.mark.parametrize("failing", range(4))
def test_an_interruption_at_any_rename_leaves_the_older_pair(tmp_path, monkeypatch, failing):
    publishing.publish(pair(tmp_path, "old"))
    rename, calls = os.rename, iter(range(99))

    def interrupted(*names):
        rename(*names)
        assert len(contents(tmp_path)) <= 1  # as a kill would leave it
        if next(calls) == failing:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        publishing.publish(pair(tmp_path, "new"))
    assert [(tmp_path / name).read_text() for name in ("ark", "scp")] == ["old", "old"]


def test_a_run_that_ends_during_another_waits_for_it(tmp_path, monkeypatch):
    second = threading.Thread(target=publishing.publish, args=[pair(tmp_path, "second")])
    rename = os.rename

    def overtaken(source, target):
        rename(source, target)
        if source.endswith("first.ark"):
            second.start()
            second.join(0.3)

    monkeypatch.setattr(os, "rename", overtaken)
    publishing.publish(pair(tmp_path, "first"))
    second.join()
    assert (contents(tmp_path), sorted(os.listdir(tmp_path))) == ({"second"}, ["ark", "scp"])
