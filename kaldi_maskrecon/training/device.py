"""Where training runs."""

from __future__ import annotations

from functools import cache

import numpy as np
import torch
from numpy.typing import ArrayLike


@cache
def device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def tensor(values: ArrayLike) -> torch.Tensor:
    """A copy in single precision, on the device."""
    return torch.from_numpy(np.array(values, np.float32, order="C")).to(device())
