"""Packages that only an extra installs."""

from __future__ import annotations

from kaldi_maskrecon.base.errors import MaskreconError


def missing(package: str, extra: str) -> str:
    return f"{package} is not installed; install the {extra} extra: pip install '.[{extra}]' in a clone"


def installed_version(package: str, extra: str) -> str:
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        raise MaskreconError(missing(package, extra)) from None
