"""Reads the config files of ``compute-fbank-feats`` and ``compute-mfcc-feats``."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, option, reject_unknown
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.formats.files.kind import Kind
from kaldi_maskrecon.formats.tables.htk import htk_kind
from kaldi_maskrecon.formats.tables.matrix import MATRIX
from kaldi_maskrecon.frontend.options import FbankOptions

KALDI_FEATURE_OPTIONS = (
    *(name for name in FbankOptions.names() if name != "filter_style"),
    *("num_ceps", "cepstral_lifter"),
    *("channel", "allow_downsample", "allow_upsample", "min_duration", "write_utt2dur"),
    *("subtract_mean", "vtln_map", "utt2spk", "output_format"),
    *("debug_mel", "max_feature_vectors"),
)
"""Every option that Kaldi's two programs take."""
FEATURE_OPTIONS = (*KALDI_FEATURE_OPTIONS, "filter_style", "cepstral_scale")
"""Whatever an fbank.conf or mfcc.conf may hold."""


@dataclass(frozen=True)
class MeanOptions(Options):
    subtract_mean: bool = option(False, "Subtract each utterance's mean from every column")


@dataclass(frozen=True)
class FormatOptions(Options):
    output_format: str = option("kaldi", "Form of the output's matrices", choices=("kaldi", "htk"))

    def kind(self, base: int, has_energy: bool) -> Kind[Floats]:
        return htk_kind(base, has_energy) if self.output_format == "htk" else MATRIX


def read_fbank_config(path: str | os.PathLike[str]) -> FbankOptions:
    """The front end that a Kaldi .conf or a YAML file describes, as ``compute-fbank`` reads it."""
    settings = read_fbank_settings(path)
    if settings.get("vtln_map"):
        log.warning(
            f"{os.fspath(path)}: the warps of --vtln-map are not read here, so the model, and any "
            "features computed from --wav, are unwarped"
        )
    return FbankOptions.from_settings(settings)


def read_fbank_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """All that such a file sets, once it has proved fit for features that will be enhanced."""
    settings = read_config(os.fspath(path))
    with concerning(os.fspath(path)):
        reject_unknown(settings, FEATURE_OPTIONS)
        if MeanOptions.from_settings(settings).subtract_mean:
            raise MaskreconError(
                "--subtract-mean=true takes the level out of the log-Mel features; remove it here and pass "
                "it to fbank-to-mfcc"
            )
        FbankOptions.from_settings(settings)
    return settings


def reject_htk_output(settings: Settings) -> None:
    if settings.get("output_format", "kaldi") != "kaldi":
        raise MaskreconError(
            f"--output-format={settings['output_format']} cannot feed a recipe; remove it and convert the "
            "output with copy-feats-to-htk"
        )
