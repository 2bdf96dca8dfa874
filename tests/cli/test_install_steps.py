import subprocess

import pytest

from support import ROOT, fails, succeeds

STEPS = ROOT / "recipes" / "steps"


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "s5").mkdir()
    (tmp_path / "s5" / "path.sh").touch()
    return tmp_path / "s5"


def test_the_installed_steps_run(recipe):
    succeeds("install-steps", recipe)
    assert {path.name: path.read_bytes() for path in (recipe / "local").iterdir()} == {
        path.name: path.read_bytes() for path in STEPS.iterdir()
    }
    for name in ("make_maskrecon.sh", "train_maskrecon_prior.sh"):
        done = subprocess.run([f"local/{name}", "--help"], cwd=recipe, capture_output=True, check=True)
        assert f"Usage: local/{name}".encode() in done.stdout


def test_an_edited_script_is_replaced_only_by_force(recipe):
    succeeds("install-steps", recipe)
    edited = recipe / "local" / "make_maskrecon.sh"
    edited.write_text("mine")
    assert "--force=true" in fails("install-steps", recipe)
    assert edited.read_text() == "mine"
    succeeds("install-steps", "--force=true", recipe)
    assert edited.read_bytes() == (STEPS / edited.name).read_bytes()


def test_kaldis_shared_steps_are_left_alone(recipe, tmp_path):
    (tmp_path / "wsj").mkdir()
    (recipe / "steps").symlink_to(tmp_path / "wsj")
    assert "leads out of the recipe" in fails("install-steps", "--into=steps", recipe)
    assert not any((tmp_path / "wsj").iterdir())


def test_a_folder_that_is_no_recipe(tmp_path):
    assert "neither path.sh nor utils" in fails("install-steps", tmp_path)
