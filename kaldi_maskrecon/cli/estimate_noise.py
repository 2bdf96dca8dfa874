"""maskrecon estimate-noise"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.inputs import InputOptions, Inputs
from kaldi_maskrecon.formats.diag_gmm import DIAG_GMM
from kaldi_maskrecon.formats.tables import TableWriter
from kaldi_maskrecon.frontend.silence import KALDI_FLOOR
from kaldi_maskrecon.methods.masking.base import NoiseOptions
from kaldi_maskrecon.methods.masking.mmsr import Mmsr
from kaldi_maskrecon.methods.presets import with_preset
from kaldi_maskrecon.methods.table import with_default
from kaldi_maskrecon.models.gmm import Gmm
from kaldi_maskrecon.pipeline.enhancer import Prepared
from kaldi_maskrecon.pipeline.plan import EnhancerOptions


class Estimate(NamedTuple):
    gmm: Gmm
    warnings: tuple[str, ...]


def run(settings: Settings, arguments: list[str]) -> None:
    rspecifier, wspecifier = arguments
    inputs = Inputs(with_default(with_preset(settings), wanted="noise_model"), rspecifier)
    method = inputs.enhancer.method
    if not isinstance(method, Mmsr) or method.options.noise != "em":
        raise MaskreconError(
            "only --method=mmsr with --noise=em has a noise GMM; for others see --write-noise"
        )

    def estimate(prepared: Prepared) -> Estimate:
        features = prepared.mel.features
        fit = method.fit_noise(prepared.mel) if len(features) else None
        if fit is not None:
            return Estimate(fit[1], method.level_warning(features))
        shape = (1, method.engine.speech.dim)
        inaudible = Gmm(np.ones(1), np.full(shape, features.min(initial=KALDI_FLOOR) - 10), np.ones(shape))
        warning = f"{method.too_short()}, so the model is of noise far below the features"
        return Estimate(inaudible, (warning,))

    with TableWriter(wspecifier, DIAG_GMM, inputs=inputs.files) as writer:
        count = inputs.process(
            lambda group: [*map(estimate, group)], lambda key, fit: writer.write(key, fit.gmm)
        )
    log.info(f"Done {count} utterances")


COMMAND = Command(
    arguments=("feats-rspecifier", "gmm-wspecifier"),
    options=(InputOptions, NoiseOptions, EnhancerOptions),
    example="--prior=prior.npz scp:noisy/feats.scp ark:noise-gmms.ark",
    run=run,
)
