"""The C extension, and the choice of the instruction set that runs it."""

from __future__ import annotations

import importlib
import math
import os
from functools import cache
from typing import Any, NoReturn

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError

NUMPY = "numpy"
LANES = {"avx512": 16, "avx2": 8, "baseline": 4}
VARIABLE = "MASKRECON_KERNEL"
MISSING = (
    "the C kernel was not built, so this runs on NumPy, many times slower; "
    "reinstall with a C compiler and Python's headers"
)


@cache
def extension() -> Any:
    """The compiled module, or None if the package was installed without a compiler."""
    try:
        module = importlib.import_module("kaldi_maskrecon._native")
    except ModuleNotFoundError:
        return None
    vars(module)["__getattr__"] = _lacking
    return module


def _lacking(name: str) -> NoReturn:
    """An editable install keeps its old extension when the checkout is updated."""
    raise AttributeError(
        f"the C extension is older than the source, and lacks {name}; "
        "install again, or run python setup.py build_ext --inplace in the checkout"
    )


def available() -> list[str]:
    """The kernels that this installation and processor can run, fastest first."""
    widest = extension().WIDEST_LANES if extension() else 0
    return [*(name for name, lanes in LANES.items() if lanes <= widest), NUMPY]


def selected() -> str:
    """The fastest kernel, unless the environment variable MASKRECON_KERNEL names another."""
    kernels = available()
    wanted = os.environ.get(VARIABLE) or kernels[0]
    if wanted not in kernels:
        raise MaskreconError(f"{VARIABLE}={wanted} cannot run here; choose one of {', '.join(kernels)}")
    return wanted


def aligned_empty(shape: tuple[int, ...]) -> Floats:
    """A float32 array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    space = np.empty(size + 16, np.float32)
    start = -space.__array_interface__["data"][0] % 64 // 4
    return space[start : start + size].reshape(shape)


def aligned(values: Floats) -> Floats:
    """A copy in such an array."""
    copy = aligned_empty(values.shape)
    copy[...] = values
    return copy
