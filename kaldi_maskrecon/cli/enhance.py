"""maskrecon enhance"""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.extraction import Extraction
from kaldi_maskrecon.cli.inputs import InputOptions, Inputs
from kaldi_maskrecon.formats.tables import OutputGroup, TableWriter
from kaldi_maskrecon.formats.tables.matrix import MATRIX_AS_SHAPED
from kaldi_maskrecon.frontend.utterances import WaveOptions
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.methods.interface import SIDE_OUTPUTS, Enhanced
from kaldi_maskrecon.pipeline.plan import EnhancerOptions


@dataclass(frozen=True)
class OutputOptions(Options):
    write_mask: str = option("", "Wspecifier for the soft mask; 1 means reliable")
    write_noise: str = option("", "Wspecifier for the noise estimate")
    write_variance: str = option("", "Wspecifier for the posterior variance of the output")


def run(settings: Settings, arguments: list[str]) -> None:
    log.info(f"Done {write_enhanced(settings, arguments)} utterances")


def write_enhanced(settings: Settings, arguments: list[str], extraction: Extraction | None = None) -> int:
    """With ``extraction``, the first table holds audio. Returns the number of utterances."""
    rspecifier, wspecifier = arguments
    requested = OutputOptions.from_settings(settings)
    sides = {name: specifier for name in SIDE_OUTPUTS if (specifier := getattr(requested, f"write_{name}"))}
    rest = {name: settings[name] for name in settings if name not in requested.names()}
    inputs = Inputs(rest, rspecifier, wanted=sides, extraction=extraction)
    plan, outputs = inputs.plan, {"features": wspecifier, **sides}
    for name in sides:
        if name not in plan.outputs:
            raise MaskreconError(f"--method={plan.options.method} has no {name}; remove --write-{name}")

    writers = {name: TableWriter(specifier, MATRIX_AS_SHAPED) for name, specifier in outputs.items()}

    def write(key: str, enhanced: Enhanced) -> None:
        for name, writer in writers.items():
            writer.write(key, getattr(enhanced, name))

    with OutputGroup(inputs.files) as group:
        for writer in writers.values():
            writer.open_in(group)
        if extraction:
            extraction.open_in(group)
        return inputs.process(inputs.enhancer.run, write)


COMMAND = Command(
    arguments=("feats-rspecifier", "feats-wspecifier"),
    options=(EnhancerOptions, InputOptions, OutputOptions, WaveOptions),
    example="--prior=prior.npz scp:noisy/feats.scp ark:enhanced.ark",
    run=run,
    more_options=methods.option_groups,
)
