"""Decodes, each kept under the sum of the very input that was decoded."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.formats.cache import (
    cached_arrays,
    fingerprint,
    join_matrices,
    read_arrays,
    split_matrices,
)
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.formats.files.text import decode, encode
from kaldi_maskrecon.recognisers.interface import Recogniser

_WITNESSES = 4
_WITNESS = "witness.npz"


def renew_key(recogniser: Recogniser[Any], cache: Path) -> None:
    """Gives an opaque recogniser a new key if it now hears a few of its stored inputs otherwise."""
    while recogniser.is_opaque and (path := cache / "decodes" / recogniser.key / _WITNESS).exists():
        if not (stale := path.with_name("stale")).exists():
            arrays = read_arrays(path)
            keys = arrays["keys"].tolist()
            heard = recogniser.decode(dict(zip(keys, split_matrices(arrays), strict=True)))
            if [heard[key] for key in keys] == arrays["texts"].tolist():
                return
            log.info("The recogniser has changed since its decodes were stored, so they are made again")
            stale.touch()
        recogniser.key = fingerprint(recogniser.key)


def _keep_witness(folder: Path, inputs: Mapping[str, Floats], texts: Mapping[str, str]) -> None:
    said = {"keys": list(inputs), "texts": [texts[key] for key in inputs]}
    cached_arrays(folder / _WITNESS, lambda: {**join_matrices(list(inputs.values())), **said})


def decode_once(recogniser: Recogniser[Any], inputs: Mapping[str, Floats], cache: Path) -> dict[str, str]:
    """Decode only what this recogniser has not met before."""
    if not recogniser.batch:
        return recogniser.decode(inputs)
    folder = cache / "decodes" / recogniser.key
    folder.mkdir(parents=True, exist_ok=True)
    paths = {key: folder / fingerprint(values.shape, values) for key, values in inputs.items()}
    # Utterances of like length share a batch, which then has the least to wait for.
    missing = sorted((key for key in inputs if not paths[key].exists()), key=lambda key: len(inputs[key]))
    starts = range(0, len(missing), recogniser.batch)
    for start in log.progress(starts, "batch", len(starts)) if missing else starts:
        keys = sorted(missing[start : start + recogniser.batch], key=encode)
        texts = recogniser.decode({key: inputs[key] for key in keys})
        if recogniser.is_opaque:
            _keep_witness(folder, {key: inputs[key] for key in keys[-_WITNESSES:]}, texts)
        for key, text in texts.items():
            with open_output(paths[key]) as stream:
                stream.write(encode(text))
    return {key: decode(path.read_bytes()) for key, path in paths.items()}
