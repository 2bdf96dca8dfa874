"""Models from Hugging Face, by name or as a folder."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.extras import installed_version
from kaldi_maskrecon.formats.cache import fingerprint, folder_sums
from kaldi_maskrecon.recognisers.interface import expanded

EXTRA = "recognisers"
_WEIGHTS = (("model.safetensors", "model-*.safetensors"), ("pytorch_model.bin", "pytorch_model-*.bin"))
"""Whole or in shards, in the order in which transformers looks. It never reads model.fp32-* or the like."""
_OTHER_PARTS = {
    "tokenizer": ("tokenizer.json", "vocab.json", "*.model"),
    "feature extractor": ("preprocessor_config.json", "processor_config.json"),
}


def find_model(model: str, packages: tuple[str, ...]) -> tuple[Path, str]:
    """The model's folder, downloaded if need be, and a key for it and the packages that run it."""
    versions = [installed_version(package, EXTRA) for package in packages]
    name = expanded(model)
    folder = Path(name).absolute() if Path(name).is_dir() else _download(name)
    weights = next((each for each in _WEIGHTS if _has(folder, each)), None)
    if not (folder / "config.json").is_file() or weights is None:
        raise MaskreconError(f"{name}: lacks config.json or weights; give a model as transformers saves it")
    return folder, fingerprint(versions, folder_sums(folder, "*.json", *weights))


def check_parts(folder: Path) -> None:
    """transformers makes up an empty tokenizer where there is none, and every text is then empty."""
    for part, files in _OTHER_PARTS.items():
        if not _has(folder, files):
            raise MaskreconError(
                f"{folder}: has no {part}, such as {files[0]}; save the base model's processor into it"
            )


def _has(folder: Path, patterns: tuple[str, ...]) -> bool:
    return any(any(folder.glob(pattern)) for pattern in patterns)


def setting(folder: Path, file: str, name: str) -> object:
    """A value from one of the model's JSON files, or None."""
    try:
        return json.loads((folder / file).read_bytes()).get(name) if (folder / file).is_file() else None
    except (ValueError, AttributeError):
        raise MaskreconError(f"{folder / file}: is damaged; fetch the model again") from None


def quieten() -> None:
    from transformers.utils import logging

    logging.set_verbosity_error()
    logging.disable_progress_bar()


def _download(name: str) -> Path:
    if not re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name) or Path(name).parent.exists():
        raise MaskreconError(f"{name}: no such folder; check the path, or give a name as OWNER/MODEL")
    from huggingface_hub import snapshot_download
    from huggingface_hub.utils import disable_progress_bars

    if not sys.stderr.isatty():
        disable_progress_bars()
    for weights in _WEIGHTS:
        try:
            folder = Path(
                snapshot_download(
                    name,
                    allow_patterns=["*.json", "*.txt", "*.model", *weights],
                    ignore_patterns=["*/*", "*.fp*"],
                )
            )
        except Exception as error:  # The client's errors share no base.
            raise MaskreconError(
                f"{name}: is no folder, and Hugging Face did not give it ({type(error).__name__}); check the "
                "name and the network, or give a folder"
            ) from None
        if _has(folder, weights):
            break
    return folder
