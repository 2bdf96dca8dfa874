"""The typed surface of the API: held to the options' declarations, and tried with mypy."""

import inspect
import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from typing import get_args, get_type_hints

import numpy as np
import pytest

import kaldi_maskrecon as mr
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.methods import table
from kaldi_maskrecon.methods.presets import load_preset, preset_names
from kaldi_maskrecon.models.training import TrainOptions
from kaldi_maskrecon.pipeline.array import ArrayOptions
from kaldi_maskrecon.pipeline.plan import EnhancerOptions

from support import ROOT
from synthetic import voice

EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(encoding="utf-8"), re.S)


def literal(choices):
    return "Literal[" + ", ".join(f'"{each}"' for each in sorted(choices)) + "]"


def declared(*groups):
    """Each option's annotation. One that several methods declare has the choices of them all."""
    options = [each for group in groups for each in fields(group)]
    choices = {each.name: set() for each in options}
    for each in options:
        choices[each.name].update(each.metadata["choices"])
    kinds = {each.name: type(each.default).__name__ for each in options}
    return {name: literal(choices[name]) if choices[name] else kind for name, kind in kinds.items()}


def of_methods(is_taken):
    names = [name for name in table.METHODS if is_taken(table.method_class(name))]
    presets = [name for name in preset_names() if is_taken(table.chosen_class(load_preset(name)))]
    options = declared(EnhancerOptions, *(table.method_class(name).options_type for name in names))
    gathered = {"fbank_config": "str | os.PathLike[str]", "num_threads": "int"}
    return options | gathered | {"method": literal(names), "preset": literal(presets)}


def written(hint):
    if hint == str | os.PathLike[str]:
        return "str | os.PathLike[str]"
    return literal(get_args(hint)) if get_args(hint) else hint.__name__


EVERY = of_methods(lambda method: True)
EXPECTED = {
    "StreamKeywords": of_methods(lambda method: method.streams(None)),
    "EnhanceKeywords": {name: hint for name, hint in EVERY.items() if name != "mask"},
    "WavKeywords": EVERY,
    "BeamformKeywords": EVERY | declared(ArrayOptions),
    "TrainKeywords": declared(TrainOptions),
    "FbankKeywords": declared(FbankOptions),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_the_keywords_are_the_declared_options(name):
    typed = {key: written(hint) for key, hint in get_type_hints(getattr(mr, name)).items()}
    edits = [f"remove  {key}" for key in typed if key not in EXPECTED[name]]
    edits += [f"write  {key}: {hint}" for key, hint in EXPECTED[name].items() if typed.get(key) != hint]
    assert not edits, "\n".join(
        [f"in kaldi_maskrecon/keywords.py, in {name} or the class that it extends:", *edits]
    )
    assert not getattr(mr, name).__required_keys__


def test_no_public_name_takes_untyped_keywords():
    callables = [getattr(mr, name) for name in mr.__all__ if name not in (*EXPECTED, "MaskreconError")]
    parameters = [each for found in callables for each in inspect.signature(found).parameters.values()]
    hints = {each.annotation for each in parameters if each.kind == each.VAR_KEYWORD}
    assert hints == {f"Unpack[{name}]" for name in EXPECTED if name != "FbankKeywords"}


def test_running_the_api_imports_no_types():
    script = "import sys; sys.modules['typing_extensions'] = sys.modules['kaldi_maskrecon.keywords'] = None;"
    subprocess.run(
        [sys.executable, "-c", script + "import kaldi_maskrecon as mr; mr.WavStream(8000)"], check=True
    )


def test_the_examples_run(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "conf", tmp_path / "conf")
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    samples = np.tile(voice(rng), 2)
    samples += rng.normal(0, 100, len(samples))
    noisy, results = compute_fbank(samples, FbankOptions()), []
    names = {"samples": samples, "microphone": np.array_split(samples, 9), "recognise": results.append}
    names |= {"noisy": noisy, "clean_matrices": [noisy, noisy + 1], "chunks": [noisy], "use": results.append}
    exec("\n".join(EXAMPLES), names)
    assert sum(map(len, results)) == len(samples) + len(noisy)


PREAMBLE = """
from pathlib import Path
from typing import Any
import numpy as np
from numpy.typing import NDArray
import kaldi_maskrecon as mr
from kaldi_maskrecon.adapters.lhotse import MaskreconFbankConfig

samples: NDArray[np.int16]
noisy: NDArray[np.float32]
microphone: list[NDArray[np.int16]]
chunks: list[NDArray[np.float32]]
clean_matrices: list[NDArray[np.float64]]
loose: dict[str, Any]
def use(values: NDArray[Any]) -> None: ...
recognise = use
"""
RIGHT = """
mr.enhance(noisy, method="mdi", mask="oracle", clean_feats=noisy, oracle_threshold=7, config=Path("a.yaml"))
mr.enhance(noisy, mask=noisy > 0, fbank={"num-mel-bins": 40})
mr.enhance(noisy, mask=[[0, 0.5]], fbank=loose, **loose)
mr.enhance_wav(samples, 16000, preset="fb-2d", mask="presence", fbank_config="conf/fbank.conf")
mr.beamform([samples, samples], 16000, reference=0, strength=0)
mr.Stream(method="adaptive", hop_iterations=2, fbank={"num_mel_bins": 40}).look_ahead + 1
mr.WavStream(16000, dereverberate=False).delay + 1
mr.train_prior(noisy, type="hmm", num_gauss=8)
MaskreconFbankConfig(num_mel_bins=80, options={"strength": 0.5})
"""
WRONG = """
mr.enhance(noisy, strenght=1)
mr.enhance(noisy, strength="half")
mr.enhance(noisy, preset="mmsr")
mr.enhance(noisy, mask="orcale")
mr.enhance(noisy, em_iterations=2.5)
mr.enhance_wav(samples, 16000, reference=0)
mr.enhance_wav(samples, 16000, dereverberate="false")
mr.enhance_wav(samples, 16000, mask=noisy)
mr.beamform(samples, 16000, reference="first")
mr.beamform(samples, 16000, method="mvdr")
mr.Stream(method="mmsr")
mr.Stream(edge_frames=20)
mr.WavStream(16000, preset="sg")
mr.WavStream(16000, dereverb=False)
mr.train_prior(noisy, type="gain")
mr.train_prior(noisy, strength=1)
front_end: mr.FbankKeywords = {"window_type": "hann"}
MaskreconFbankConfig(options={"strenght": 0.5})
"""


def test_mypy_passes_the_right_calls_and_catches_each_wrong_one(tmp_path):
    pytest.importorskip("mypy")
    examples = [
        f"def example_{at}() -> None:\n" + re.sub("(?m)^", "    ", each) for at, each in enumerate(EXAMPLES)
    ]
    source = "\n".join([PREAMBLE, *examples, RIGHT, WRONG])
    (tmp_path / "use.py").write_text(source)
    # Only the signatures matter, and reading PyTorch's would take a minute.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nstrict = True\n[mypy-torch.*,lhotse.*,scipy.*]\nfollow_imports = skip\n"
    )
    words = [sys.executable, "-m", "mypy", "--follow-imports=silent", f"--cache-dir={os.devnull}", "use.py"]
    done = subprocess.run(
        words, cwd=tmp_path, env={**os.environ, "MYPYPATH": str(ROOT)}, capture_output=True, text=True
    )
    caught = {
        source.split("\n")[int(line) - 1] for line in re.findall(r"(?m)^use.py:(\d+): error", done.stdout)
    }
    assert caught == set(WRONG.strip().split("\n")), done.stdout + done.stderr
