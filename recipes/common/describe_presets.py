"""Prints "PRESET,PRIOR,ORACLE" for each preset or file of options: the prior to train, and true or false."""

from __future__ import annotations

import sys
from pathlib import Path

from data_dir import run_script

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.methods import presets
from kaldi_maskrecon.methods import table as methods

TRAINED_TYPES = ("gmm", "hmm", "trellis")
"""Not the network, which ships with the package."""
SHIPPED = ("default", "adaptive")
"""The shipped prior is part of these settings."""


def describe(preset: str) -> str:
    given = read_config(preset) if "." in preset else {"preset": preset}
    settings = presets.with_preset(given)
    method = methods.chosen_class(settings)
    options = method.options_type.from_settings(settings)
    prior = None if "prior" in given or given.get("preset") in SHIPPED else method.prior_type(options)
    oracle = bool({"clean", "noise"} & set(method.side_inputs(options)))
    return f"{preset},{prior if prior in TRAINED_TYPES else ''},{str(oracle).lower()}"


def main() -> None:
    by_name: dict[str, str] = {}
    for preset in dict.fromkeys(sys.argv[1:]):
        if (other := by_name.setdefault(Path(preset).stem, preset)) != preset:
            raise MaskreconError(f"{other} and {preset} would share their directories; rename one")
        print(describe(preset))


if __name__ == "__main__":
    run_script(main)
