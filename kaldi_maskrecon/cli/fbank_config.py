"""``maskrecon fbank-config``: the ``compute-fbank-feats`` options that lie behind an MFCC config."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Options, Settings, canonical, flag, option, reject_unknown
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.extraction import UtteranceOptions
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.frontend.config import FEATURE_OPTIONS, MeanOptions, reject_htk_output
from kaldi_maskrecon.frontend.options import FbankOptions, MfccOptions, PostprocessOptions
from kaldi_maskrecon.frontend.utterances import WaveOptions

_ABOUT_ENERGY = ("raw_energy", "energy_floor", "htk_compat")
_IN_MFCC_CONFIG = {*FEATURE_OPTIONS, *MfccOptions.names(), *PostprocessOptions.names()} - {"use_log_fbank"}


@dataclass(frozen=True)
class PairOptions(Options):
    mfcc_config: str = option("", "Config of compute-mfcc-feats, from which the options are derived")
    fbank_config: str = option("", "Config of compute-fbank-feats, which must agree with it")


@dataclass(frozen=True)
class _FrontEnd:
    """The options of the filter bank, and those that act on its audio or on whole utterances."""

    fbank: FbankOptions
    others: dict[str, Any]

    @classmethod
    def from_settings(cls, settings: Settings) -> _FrontEnd:
        reject_htk_output(settings)
        others: dict[str, Any] = {}
        for group in (WaveOptions, UtteranceOptions, MeanOptions):
            others.update(asdict(group.from_settings(settings)))
        return cls(FbankOptions.from_settings(settings), others)

    @property
    def values(self) -> dict[str, Any]:
        return {**asdict(self.fbank), **self.others}


def run(settings: Settings, arguments: list[str]) -> None:
    pair = PairOptions.from_settings(settings)
    if not pair.mfcc_config and not pair.fbank_config:
        raise MaskreconError("give --mfcc-config=FILE, --fbank-config=FILE or both")
    front_ends = [_derive(pair.mfcc_config)] if pair.mfcc_config else []
    if pair.fbank_config:
        front_ends.append(_read(pair.fbank_config))
    _check_agreement(pair, front_ends[0], front_ends[-1])
    defaults = _FrontEnd.from_settings({}).values
    lines = [
        f"{_spell(name, value)}\n"
        for name, value in front_ends[0].values.items()
        if value != defaults[name] or name in ("num_mel_bins", "use_energy")
    ]
    inputs = [path for path in (pair.mfcc_config, pair.fbank_config) if path]
    with open_output(arguments[0] if arguments else "-", inputs) as stream:
        stream.write("".join(lines).encode())


def _derive(path: str) -> _FrontEnd:
    settings = read_config(path)
    with concerning(path):
        reject_unknown(settings, _IN_MFCC_CONFIG)
        PostprocessOptions.from_settings(settings)
        # This is the one default in which the two programs differ.
        use_energy = MfccOptions.from_settings(settings).use_energy
        # An MFCC config subtracts the mean of the cepstra, which fbank-to-mfcc does.
        return _FrontEnd.from_settings({**settings, "use_energy": use_energy, "subtract_mean": False})


def _read(path: str) -> _FrontEnd:
    settings = read_config(path)
    with concerning(path):
        reject_unknown(settings, FEATURE_OPTIONS)
        return _FrontEnd.from_settings(settings)


def _check_agreement(pair: PairOptions, derived: _FrontEnd, given: _FrontEnd) -> None:
    others = ["dither", "use_energy", *derived.others, *(_ABOUT_ENERGY if derived.fbank.use_energy else ())]
    names = [canonical(name) for name in derived.fbank.differences(given.fbank)]
    names += [name for name in others if derived.values[name] != given.values[name]]
    if names:
        has, needs = (
            ", ".join(_spell(name, each.values[name]) for name in names) for each in (given, derived)
        )
        raise MaskreconError(
            f"{pair.fbank_config} means {has}, but {pair.mfcc_config} means {needs}; make them agree, or "
            "give the MFCC config alone"
        )


def _spell(name: str, value: object) -> str:
    return f"{flag(name)}={value if isinstance(value, str) else str(value).lower().removesuffix('.0')}"


COMMAND = Command(
    arguments=("fbank-config-out?",),
    options=(PairOptions,),
    example="--mfcc-config=conf/mfcc.conf conf/fbank.conf",
    run=run,
)
