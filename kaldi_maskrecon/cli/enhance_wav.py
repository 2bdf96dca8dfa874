"""maskrecon enhance-wav"""

from __future__ import annotations

from kaldi_maskrecon.cli.audio_work import AudioOptions, RawOptions
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.recordings import run_on_recordings
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.pipeline.plan import EnhancerOptions

COMMAND = Command(
    arguments=("wav-rspecifier|in-file|in-folder", "wav-wspecifier|out-file|out-folder"),
    options=(EnhancerOptions, AudioOptions, RawOptions),
    example="noisy.flac enhanced.wav",
    run=run_on_recordings,
    more_options=methods.option_groups,
)
