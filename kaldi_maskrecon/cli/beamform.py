"""maskrecon beamform"""

from __future__ import annotations

from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.cli.audio_work import AudioOptions
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.recordings import run_on_recordings
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.pipeline.array import ArrayOptions
from kaldi_maskrecon.pipeline.plan import EnhancerOptions


def run(settings: Settings, arguments: list[str]) -> int:
    return run_on_recordings(settings, arguments, ArrayOptions.from_settings(settings))


COMMAND = Command(
    arguments=("wav-rspecifier|in-file|in-folder...", "wav-wspecifier|out-file|out-folder"),
    options=(ArrayOptions, EnhancerOptions, AudioOptions),
    example="mic1.wav mic2.wav mic3.wav mic4.wav combined.wav",
    run=run,
    more_options=methods.option_groups,
)
