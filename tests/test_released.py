"""What users of release 0.1.0 (738f800) rely on: the names in its docs, and the files that it wrote."""

import importlib
import inspect
import json
import pkgutil
import subprocess
from dataclasses import fields

import numpy as np
import pytest
import soundfile

from kaldi_maskrecon import enhance, load_prior
from kaldi_maskrecon.cli.command import parse
from kaldi_maskrecon.cli.main import VERBS, main
from kaldi_maskrecon.formats.tables import read_table
from kaldi_maskrecon.methods.presets import preset_names
from kaldi_maskrecon.models.prior import MODEL_TYPES

from support import ROOT

RELEASED = json.loads((ROOT / "tests" / "data" / "released-surface.json").read_text())
STORED = ROOT / "tests" / "data" / "released"
OUTPUTS = dict(np.load(STORED / "outputs.npz"))


@pytest.mark.parametrize("verb", RELEASED["verbs"])
def test_every_verb_takes_its_flags_and_their_choices(verb):
    assert verb in VERBS
    command = importlib.import_module("kaldi_maskrecon.cli." + verb.replace("-", "_")).COMMAND
    groups = [*command.options, *(group for _, group in command.more_options())]
    arguments = ["argument"] * RELEASED["verbs"][verb]["arguments"]
    for word in RELEASED["verbs"][verb]["flags"].split():
        settings, rest = parse(command, [word, *arguments])
        assert rest == arguments
        for name, value in settings.items():
            choices = [each.metadata["choices"] for g in groups for each in fields(g) if each.name == name]
            assert any(not listed or value in listed for listed in choices), word


def test_every_preset_stays():
    assert set(RELEASED["presets"].split()) <= set(preset_names())


@pytest.mark.parametrize(("name", "signature"), RELEASED["python"].items())
def test_every_documented_name_takes_its_arguments(name, signature):
    if "lhotse" in name:
        pytest.importorskip("lhotse")
    found = pkgutil.resolve_name(name)
    if signature is None:
        return
    old = inspect.signature(eval(f"lambda {signature[1:-1]}: None")).parameters
    new = inspect.signature(found).parameters

    def positional(parameters):
        return [key for key, each in parameters.items() if each.kind == each.POSITIONAL_OR_KEYWORD]

    assert positional(new)[: len(positional(old))] == positional(old)
    for key, each in old.items():
        assert new[key].kind in (each.kind, each.POSITIONAL_OR_KEYWORD), key
        assert each.default in (each.empty, ..., new[key].default), key  # ... is a default that is an object
        assert each.default is each.empty or new[key].default is not each.empty, key
    assert all(new[key].default is not inspect.Parameter.empty for key in new.keys() - old.keys())


@pytest.mark.parametrize(("script", "options"), RELEASED["steps"].items())
def test_every_step_takes_its_options(script, options):
    values = {"--nj": "1", "--paste-length-tolerance": "1"}
    words = [f"{each}={values.get(each, 'true')}" for each in options.split() if each != "--config"]
    words += ["--config="] * ("--config" in options.split())
    done = subprocess.run([ROOT / "recipes/steps" / script, *words, "--help"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("model_type", MODEL_TYPES)
def test_each_type_of_model_has_a_sample_that_opens(model_type):
    assert load_prior(ROOT / "tests" / "data" / "models" / f"{model_type}-v1.npz").type == model_type


def test_a_method_that_cannot_stream_ignores_online():
    noisy = np.random.default_rng(0).normal(14, 1, (60, 23))
    online, plain = (enhance(noisy, method="mdi", online=each).features for each in (True, False))
    np.testing.assert_array_equal(online, plain)


@pytest.mark.parametrize("line", OUTPUTS)
def test_stored_models_and_configs_give_what_they_gave(line, tmp_path, monkeypatch):
    monkeypatch.chdir(STORED)
    words = line.replace("|", "/").split() + ["--prior=gain.npz"] * ("tuned-learned" in line)
    if words[0] == "enhance":
        assert main([*words, "ark:noisy.ark", f"ark:{tmp_path}/out"]) == 0
        np.testing.assert_allclose(dict(read_table(f"ark:{tmp_path}/out"))["u"], OUTPUTS[line], atol=2e-3)
    else:
        assert main([*words, "noisy.wav", f"{tmp_path}/out.wav"]) == 0
        np.testing.assert_allclose(
            soundfile.read(tmp_path / "out.wav", dtype="int16")[0], OUTPUTS[line], atol=1
        )
