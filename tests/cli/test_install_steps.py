import subprocess

import pytest

from support import ROOT, fails, succeeds

STEPS = ROOT / "recipes" / "steps"


@pytest.fixture
def recipe(tmp_path):
    (tmp_path / "s5").mkdir()
    (tmp_path / "s5" / "path.sh").touch()
    return tmp_path / "s5"


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_installed_steps_run(recipe):
    succeeds("install-steps", recipe)
    assert files_in(recipe / "local") == files_in(STEPS)
    for name in ("make_maskrecon.sh", "train_maskrecon_prior.sh", "beamformer/BeamformIt"):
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


def test_variants_of_a_recipe_may_share_their_local(recipe, tmp_path):
    (tmp_path / "s5_1ch" / "local").mkdir(parents=True)
    (recipe / "local").symlink_to("../s5_1ch/local")
    succeeds("install-steps", recipe)
    assert files_in(tmp_path / "s5_1ch" / "local") == files_in(STEPS)


def test_a_linked_beamformer_is_left_alone(recipe, tmp_path):
    (tmp_path / "tools").mkdir()
    (recipe / "local").mkdir()
    (recipe / "local" / "beamformer").symlink_to(tmp_path / "tools")
    assert "leads out of the recipe" in fails("install-steps", "--force=true", recipe)
    assert not any((tmp_path / "tools").iterdir())


def test_a_folder_that_is_no_recipe(tmp_path):
    assert "neither path.sh nor utils" in fails("install-steps", tmp_path)
