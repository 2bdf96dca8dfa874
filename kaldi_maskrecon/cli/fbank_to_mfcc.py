"""``maskrecon fbank-to-mfcc``: the second half of compute-mfcc-feats, then CMN, ARMA and deltas."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.formats.tables import TableWriter, htk, read_table
from kaldi_maskrecon.frontend import physics
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc, input_layout
from kaldi_maskrecon.frontend.checks import as_matrix, check_front_end, mel_columns_of
from kaldi_maskrecon.frontend.config import FEATURE_OPTIONS, FormatOptions, read_fbank_config
from kaldi_maskrecon.frontend.options import FbankOptions, MfccOptions, PostprocessOptions
from kaldi_maskrecon.frontend.postprocess import postprocess

_CHECKED_UTTERANCES = 5


@dataclass(frozen=True)
class InputOptions(Options):
    fbank_config: str = option("", "Config that the input was computed with; says what its columns are")


@dataclass(frozen=True)
class OutputOptions(Options):
    cepstra: bool = option(True, "Take the DCT; false keeps the Mel channels, for the later steps alone")
    use_log_fbank: bool = option(True, "With --cepstra=false, keep the log; false gives linear energies")


def run(settings: Settings, arguments: list[str]) -> None:
    rspecifier, wspecifier = arguments
    config = InputOptions.from_settings(settings).fbank_config
    transform = (_to_cepstra if OutputOptions.from_settings(settings).cepstra else _to_mel)(settings, config)
    steps = PostprocessOptions.from_settings(settings)
    has_energy = MfccOptions(use_energy=settings.get("use_energy", True)).use_energy
    base = htk.MFCC if OutputOptions.from_settings(settings).cepstra else htk.FBANK
    kind = FormatOptions.from_settings(settings).kind(base, has_energy)

    done = 0
    with TableWriter(wspecifier, kind, inputs=[rspecifier, *filter(None, [config])]) as writer:
        for key, features in log.progress(read_table(rspecifier)):
            with concerning(key):
                transformed = transform(features)
            if len(features) == 0:
                log.warning(f"{key}: no frames; its matrix is empty")
            writer.write(key, postprocess(transformed, steps))
            done += 1
    log.info(f"Done {done} utterances")


def _to_cepstra(settings: Settings, config: str) -> Callable[[Floats], Floats]:
    options, fbank = _read_options(settings, config)
    announced, unchecked = False, 0 if config else _CHECKED_UTTERANCES

    def transform(features: Floats) -> Floats:
        nonlocal fbank, announced, unchecked
        first = len(features) > 0 and not announced
        if first and fbank is None and "num_mel_bins" in settings:
            fbank = _with_unused_energy(features, options)
        cepstra = fbank_to_mfcc(features, options, fbank)
        if unchecked and len(features) >= physics.LEAST_FRAMES:
            _check_columns(features, input_layout(options, fbank), settings)
            unchecked -= 1
        if first:
            log.info(_describe(input_layout(options, fbank)))
            announced = True
        return cepstra

    return transform


def _to_mel(settings: Settings, config: str) -> Callable[[Floats], Floats]:
    """The end of compute-fbank-feats, whose energy column is a log even among linear channels."""
    if OutputOptions.from_settings(settings).use_log_fbank:
        return as_matrix
    if not config:
        raise MaskreconError("--use-log-fbank=false must know the Mel columns; give --fbank-config")
    fbank = read_fbank_config(config)
    check_front_end(fbank)

    def transform(features: Floats) -> Floats:
        linear = as_matrix(features).copy()
        if len(linear):
            with np.errstate(over="ignore"):
                linear[:, fbank.mel_columns] = np.exp(mel_columns_of(linear, fbank, None))
        return as_matrix(linear, "the linear energies")

    return transform


def _read_options(settings: Settings, config: str) -> tuple[MfccOptions, FbankOptions | None]:
    """The MFCC options and, if there is a ``config``, the front end behind the input."""
    check_front_end(FbankOptions(use_log_fbank=settings.get("use_log_fbank", True)))
    if not config:
        return MfccOptions.from_settings(settings), None
    fbank = read_fbank_config(config)
    options = MfccOptions.from_settings({"num_mel_bins": fbank.num_mel_bins, **settings})
    with concerning(config):
        stated = replace(fbank, **{name: settings[name] for name in fbank.names() if name in settings})
        differences = fbank.differences(stated)
        if options.use_energy and stated.raw_energy != fbank.raw_energy:
            differences.append("--raw-energy")
        if differences:
            raise MaskreconError(
                f"differs from the MFCC options in {', '.join(differences)}; make them agree"
            )
        return options, input_layout(options, fbank)


def _with_unused_energy(features: Floats, options: MfccOptions) -> FbankOptions | None:
    """One column more than a stated number of channels is the energy, even if C0 is to be kept."""
    if options.use_energy or features.shape[1] != options.num_mel_bins + 1:
        return None
    return input_layout(replace(options, use_energy=True), None)


def _check_columns(features: Floats, layout: FbankOptions, settings: Settings) -> None:
    """The width cannot tell a Mel channel from the energy, but the values can."""
    features, place = features[:, : layout.num_columns], "last" if layout.htk_compat else "first"
    assumed = FbankOptions.from_settings({**settings, "filter_style": "kaldi", "use_power": True})
    found, columns = physics.energy_column(features, assumed), layout.num_columns
    if found and (found != place or not layout.use_energy):
        problem = f"the {found} column is the frame's energy"
        fix = f"--num-mel-bins={columns - 1} --htk-compat={str(found == 'last').lower()}"
    elif layout.use_energy and physics.is_mel_channel(features, assumed, place):
        problem = f"the {place} column is a Mel channel, not the energy"
        fix = f"--num-mel-bins={columns} --use-energy=false"
    else:
        return
    raise MaskreconError(f"{problem}; give the --fbank-config that the features were computed with, or {fix}")


def _describe(layout: FbankOptions) -> str:
    energy = f" and the energy, {'last' if layout.htk_compat else 'first'}" if layout.use_energy else ""
    return f"Reading the columns as {layout.num_mel_bins} Mel channels{energy}"


COMMAND = Command(
    arguments=("feats-rspecifier", "feats-wspecifier"),
    options=(MfccOptions, InputOptions, OutputOptions, PostprocessOptions, FormatOptions),
    example="--config=conf/mfcc.conf ark:enhanced.ark ark:mfcc.ark",
    run=run,
    undeclared=FEATURE_OPTIONS,
)
