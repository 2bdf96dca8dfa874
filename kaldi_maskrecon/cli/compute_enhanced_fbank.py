"""``maskrecon compute-enhanced-fbank``: compute-fbank and enhance in one, so that filters can come first."""

from __future__ import annotations

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.cli import enhance
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.extraction import Extraction, ExtractionOptions
from kaldi_maskrecon.frontend.config import read_fbank_settings
from kaldi_maskrecon.frontend.utterances import WaveOptions


def run(settings: Settings, arguments: list[str]) -> None:
    config = read_fbank_settings(path) if (path := settings.get("fbank_config")) else {}
    own = {*ExtractionOptions.names(), *WaveOptions.names()}
    extraction = Extraction(config | {name: settings[name] for name in settings if name in own})
    rest = {name: settings[name] for name in settings if name not in ExtractionOptions.names()}
    enhance.write_enhanced(rest, arguments, extraction)
    log.info(extraction.summary)


COMMAND = Command(
    arguments=("wav-rspecifier", "feats-wspecifier"),
    options=(*enhance.COMMAND.options, ExtractionOptions),
    example="--fbank-config=conf/fbank.conf scp:data/test/wav.scp ark:enhanced.ark",
    run=run,
    more_options=enhance.COMMAND.more_options,
)
