"""Tells apart the processors on which 8-bit inference gives other results."""

from __future__ import annotations

import platform
import re
from pathlib import Path

DETAILS = Path("/proc/cpuinfo")
_MAKER_OR_VECTORS = re.compile(r"\b(?:GenuineIntel|AuthenticAMD|(?:avx|amx|asimd|sve|i8mm)\w*)")


def arithmetic() -> list[str]:
    """The maker and the vector instructions, by which the libraries choose their kernels."""
    details = DETAILS.read_text(errors="replace") if DETAILS.is_file() else ""
    return [platform.machine(), *sorted(set(_MAKER_OR_VECTORS.findall(details)))]
