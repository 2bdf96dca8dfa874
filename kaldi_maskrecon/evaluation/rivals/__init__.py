"""Other projects' waveform denoisers, as front ends to compare with. They serve experiments only."""

from kaldi_maskrecon.evaluation.rivals.rival import Rival, RivalOptions

__all__ = ["Rival", "RivalOptions"]
