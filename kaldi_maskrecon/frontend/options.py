"""The front end's options, under Kaldi's names."""

from dataclasses import dataclass

from kaldi_maskrecon.options import Options, option


@dataclass(frozen=True)
class FbankOptions(Options):
    """What ``compute-fbank-feats`` takes."""

    sample_frequency: float = option(16000.0, "Sample rate in Hz", above=0)
    num_mel_bins: int = option(23, "Number of Mel filters", minimum=3)
    use_energy: bool = option(False, "Add a column with the frame's log energy")
    htk_compat: bool = option(False, "Put the energy column last")
    use_log_fbank: bool = option(True, "Take the log of the Mel energies")
    use_power: bool = option(True, "Filter the power spectrum, not the magnitude")
