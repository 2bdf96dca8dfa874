"""maskrecon beamform"""

from __future__ import annotations

from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.recordings import AudioOptions, run_on_recordings
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.pipeline.array import ArrayOptions
from kaldi_maskrecon.pipeline.plan import EnhancerOptions


def run(settings: Settings, arguments: list[str]) -> None:
    rest = {name: settings[name] for name in settings if name not in ArrayOptions.names()}
    run_on_recordings(rest, arguments, ArrayOptions.from_settings(settings))


COMMAND = Command(
    arguments=("wav-rspecifier|in-file...", "wav-wspecifier|out-file"),
    options=(ArrayOptions, EnhancerOptions, AudioOptions),
    example="mic1.wav mic2.wav mic3.wav mic4.wav combined.wav",
    run=run,
    more_options=methods.option_groups,
)
