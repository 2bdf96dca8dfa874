"""``maskrecon compute-fbank``: compute-fbank-feats for any audio format, with dither that repeats."""

from __future__ import annotations

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.extraction import Extraction, ExtractionOptions, UtteranceOptions
from kaldi_maskrecon.formats.tables import OutputGroup, TableWriter, htk
from kaldi_maskrecon.frontend.config import FEATURE_OPTIONS, FormatOptions, MeanOptions
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.postprocess import subtract_mean
from kaldi_maskrecon.frontend.utterances import WaveOptions


def run(settings: Settings, arguments: list[str]) -> None:
    rspecifier, wspecifier = arguments
    extraction, centred = Extraction(settings), MeanOptions.from_settings(settings).subtract_mean
    kind = FormatOptions.from_settings(settings).kind(htk.FBANK, extraction.front_end.use_energy)
    writer = TableWriter(wspecifier, kind)
    with OutputGroup([rspecifier, *filter(None, [WaveOptions.from_settings(settings).segments])]) as outputs:
        writer.open_in(outputs)
        extraction.open_in(outputs)
        for key, features, samples in extraction.read(rspecifier):
            del samples
            writer.write(key, subtract_mean(features) if centred else features)
            del features
    log.info(extraction.summary)


COMMAND = Command(
    arguments=("wav-rspecifier", "feats-wspecifier"),
    options=(FbankOptions, WaveOptions, MeanOptions, UtteranceOptions, ExtractionOptions, FormatOptions),
    example="--config=conf/fbank.conf scp:data/test/wav.scp ark:fbank.ark",
    run=run,
    undeclared=FEATURE_OPTIONS,
)
