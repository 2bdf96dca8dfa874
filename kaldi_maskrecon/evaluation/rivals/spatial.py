"""The calling conventions of BeamformIt and nara_wpe, which take all the microphones."""

from __future__ import annotations

import resource
import shutil
import time
from pathlib import Path

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.programs import run_program, scratch_folder
from kaldi_maskrecon.evaluation.rivals.denoisers import Denoiser
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE
from kaldi_maskrecon.formats.cache import file_sum

CHIME4 = {
    "scroll_size": 250,
    "window_size": 500,
    "nbest_amount": 4,
    "do_noise_threshold": 1,
    "noise_percent": 10,
    "trans_weight_multi": 25,
    "trans_weight_nbest": 25,
    "print_features": 1,
    "do_avoid_bad_frames": 1,
    "do_compute_reference": 1,
    "do_use_uem_file": 0,
    "do_adapt_weights": 1,
    "do_write_sph_files": 1,
}
"""BeamformIt's settings in Kaldi's egs/chime4/s5_6ch/conf/chime4.cfg."""
_PROGRAM = "BeamformIt"
_FADE_SECONDS, _SHORTEST_SECONDS, _MARGIN_LEVEL = 0.3, 1.5, 1e-3
_HOP_SECONDS, _HOPS, _DELAY, _TAPS, _ITERATIONS = 0.008, 4, 3, 40, 2


class BeamformIt(Denoiser):
    """A start takes one recording. Joined, several would share one reference and one noise threshold.

    It fades both ends and sets a level of its own. So it gets margins of faint noise, and files of floats,
    which cannot clip; and its output gets the first microphone's power.
    """

    tuned_mix, is_spatial = 0.0, True

    @classmethod
    def version(cls) -> str:
        found = shutil.which(_PROGRAM)
        if not found:
            raise MaskreconError(f"{_PROGRAM} is not on the PATH; build github.com/xanguera/BeamformIt")
        program = Path(found).read_bytes()
        if program.startswith(b"#!") and b"maskrecon" in program:
            raise MaskreconError(f"{found}: is our stand-in; put the real {_PROGRAM} before it on the PATH")
        return file_sum(Path(found))

    def __call__(self, samples: Floats, sample_rate: int) -> tuple[Floats, float]:
        import soundfile

        if len(samples) < 2:
            raise MaskreconError(f"{_PROGRAM} needs several microphones; give it a variant with a room")
        level, margin = float(samples[0].std()), round(_FADE_SECONDS * sample_rate)
        if not level:
            return samples[0], 0.0
        inner = slice(margin, margin + samples.shape[1])
        length = max(inner.stop + margin, round(_SHORTEST_SECONDS * sample_rate))
        padded = np.random.default_rng(0).normal(0, _MARGIN_LEVEL * level, (len(samples), length))
        padded[:, inner] = samples
        flags = {**CHIME4, "show_id": "out", "channels_file": "list", "source_dir": ".", "result_dir": "."}
        with scratch_folder() as folder:
            soundfile.write(folder / "in.wav", padded.T / FULL_SCALE, sample_rate, "FLOAT")
            (folder / "list").write_text("out in.wav\n")
            start = _childrens_seconds()
            run_program(
                [_PROGRAM, *(f"--{name}={value}" for name, value in flags.items())], _PROGRAM, cwd=folder
            )
            seconds, summed = _childrens_seconds() - start, soundfile.read(folder / "out.wav")[0][inner]
        return summed * level / summed.std(), seconds


class NaraWpe(Denoiser):
    """Offline, with the frames and the delay of its authors' example. The microphones share the taps."""

    package, tuned_mix, is_spatial = "nara-wpe", 0.0, True

    def __init__(self) -> None:
        from nara_wpe import utils, wpe

        self._stft, self._istft, self._wpe = utils.stft, utils.istft, wpe.wpe_v8

    def __call__(self, samples: Floats, sample_rate: int) -> tuple[Floats, float]:
        if not samples.any():
            return samples[0], 0.0
        hop, start = round(_HOP_SECONDS * sample_rate), time.process_time()
        spectra = self._stft(samples.astype(float), _HOPS * hop, hop).transpose(2, 0, 1)
        dry = self._wpe(spectra, _TAPS // len(samples), _DELAY, _ITERATIONS, statistics_mode="full")
        return self._istft(dry[:, 0].T, _HOPS * hop, hop), time.process_time() - start


def _childrens_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
