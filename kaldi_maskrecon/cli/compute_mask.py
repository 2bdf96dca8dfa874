"""maskrecon compute-mask"""

from __future__ import annotations

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.inputs import InputOptions, Inputs
from kaldi_maskrecon.formats.tables import TableWriter
from kaldi_maskrecon.frontend.utterances import WaveOptions
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.methods.masking.mdi import MaskAlone
from kaldi_maskrecon.methods.presets import with_preset
from kaldi_maskrecon.pipeline.plan import EnhancerOptions


def run(settings: Settings, arguments: list[str]) -> None:
    rspecifier, wspecifier = arguments
    settings = methods.with_default(with_preset(settings), wanted="mask")
    inputs = Inputs(settings, rspecifier, MaskAlone if settings["method"] == "mdi" else None)
    if "mask" not in inputs.plan.outputs:
        raise MaskreconError(f"--method={settings['method']} has no mask; remove it and give --mask=KIND")
    with TableWriter(wspecifier, inputs=inputs.files) as writer:
        count = inputs.process(inputs.enhancer.run, lambda key, result: writer.write(key, result.mask))
    log.info(f"Done {count} utterances")


COMMAND = Command(
    arguments=("feats-rspecifier", "mask-wspecifier"),
    options=(EnhancerOptions, InputOptions, WaveOptions),
    example="--mask=soft-mmsr --prior=prior.npz scp:noisy/feats.scp ark:mask.ark",
    run=run,
    more_options=methods.option_groups,
)
