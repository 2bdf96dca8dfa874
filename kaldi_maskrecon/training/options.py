"""The options of a training run, apart from the trainers so that --help need not load PyTorch."""

from dataclasses import dataclass

from kaldi_maskrecon.base.options import Options, option

UNET_DEFAULTS = {"num_steps": 8000, "batch_frames": 6000, "learning_rate": 0.002}
ADAPTING_DEFAULTS = {"num_steps": 700, "batch_frames": 3232, "learning_rate": 0.001}


@dataclass(frozen=True)
class NetworkOptions(Options):
    num_steps: int = option(800, "Training steps; 700 with --acoustic-model, 8000 for a U-Net", minimum=1)
    batch_frames: int = option(
        4040, "Frames in a step; 3232 with --acoustic-model, 6000 for a U-Net", minimum=100, maximum=1_000_000
    )
    learning_rate: float = option(
        0.0004,
        "The highest learning rate; 0.001 with --acoustic-model, 0.002 for a U-Net",
        above=0,
        maximum=0.1,
    )
    width: int = option(160, "Units in each layer of a U-Net", minimum=8, maximum=1024)
    seed: int = option(0, "Seed of the start and of the mixing", minimum=0)
    num_threads: int = option(1, "Threads; results repeat for the same number", minimum=1, maximum=256)
