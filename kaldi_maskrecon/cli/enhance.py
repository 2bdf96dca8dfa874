"""maskrecon enhance"""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.inputs import InputOptions, Inputs
from kaldi_maskrecon.formats.tables import open_writers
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
    rspecifier, wspecifier = arguments
    requested = OutputOptions.from_settings(settings)
    sides = {name: specifier for name in SIDE_OUTPUTS if (specifier := getattr(requested, f"write_{name}"))}
    rest = {name: settings[name] for name in settings if name not in requested.names()}
    inputs = Inputs(rest, rspecifier, wanted=sides)
    plan, outputs = inputs.plan, {"features": wspecifier, **sides}
    for name in sides:
        if name not in plan.outputs:
            raise MaskreconError(f"--method={plan.options.method} has no {name}; remove --write-{name}")

    with open_writers(list(outputs.values()), inputs.files) as writers:

        def write(key: str, enhanced: Enhanced) -> None:
            for name, writer in zip(outputs, writers, strict=True):
                writer.write(key, getattr(enhanced, name))

        count = inputs.process(inputs.enhancer.run, write)
    log.info(f"Done {count} utterances")


COMMAND = Command(
    arguments=("feats-rspecifier", "feats-wspecifier"),
    options=(EnhancerOptions, InputOptions, OutputOptions, WaveOptions),
    example="--prior=prior.npz scp:noisy/feats.scp ark:enhanced.ark",
    run=run,
    more_options=methods.option_groups,
)
