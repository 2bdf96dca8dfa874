"""maskrecon enhance-wav"""

from __future__ import annotations

from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.recordings import AudioOptions, run_on_recordings
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.pipeline.plan import EnhancerOptions

COMMAND = Command(
    arguments=("wav-rspecifier|in-file", "wav-wspecifier|out-file"),
    options=(EnhancerOptions, AudioOptions),
    example="noisy.flac enhanced.wav",
    run=run_on_recordings,
    more_options=methods.option_groups,
)
