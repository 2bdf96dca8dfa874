"""The cost of a whole command, and of the programs that it is compared with."""

from __future__ import annotations

import os
import resource
import runpy
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE

MASKRECON = (sys.executable, "-m", "kaldi_maskrecon")
RATE, FRAME_RATE = 16000, 100
GTCRN_CLONE = "MASKRECON_GTCRN_CLONE"

Yardstick = Callable[[], float]
"""Works for a moment, and returns its CPU seconds a frame."""

_TURN_SECONDS = 0.2  # A virtual machine's speed changes within seconds.

# A child's peak memory starts at its parent's size, so a small process has to stand between.
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss)
sys.exit(status != 0)
"""


class Skipped(Exception):
    """A row needs something that only the user can supply. The run goes on, and does not fail."""


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float


@dataclass(frozen=True)
class Checkout:
    """Runs commands on the package in this folder, whichever is installed. Give them absolute paths."""

    folder: Path = Path(__file__).resolve().parents[1]

    def cost(self, words: Sequence[object], **variables: str) -> Cost:
        with self._running(
            [sys.executable, "-S", "-c", _LAUNCHER, *words], variables, subprocess.PIPE
        ) as process:
            cpu, wall, peak = process.communicate()[0].split()[-3:] or [0] * 3
        return Cost(float(cpu), float(wall), float(peak) / (1e6 if sys.platform == "darwin" else 1e3))

    def figures(self, words: Sequence[object]) -> list[float]:
        """The numbers that a command prints."""
        with self._running(words, {}, subprocess.PIPE) as process:
            printed = process.communicate()[0]
        return list(map(float, printed.split()))

    def beside(self, yardstick: Yardstick, words: Sequence[object]) -> tuple[float, float]:
        """The command's CPU seconds, and the yardstick's a frame. The two take turns on one core."""
        with _on_one_core():
            readings, before = [yardstick()], _children_seconds()
            with self._running(words, {}, subprocess.DEVNULL) as process:
                while _still_running(process):
                    process.send_signal(signal.SIGSTOP)
                    readings.append(yardstick())
                    process.send_signal(signal.SIGCONT)
            return _children_seconds() - before, fmean([*readings, yardstick()])

    @contextmanager
    def _running(
        self, words: Sequence[object], variables: dict[str, str], output: int
    ) -> Iterator[subprocess.Popen[str]]:
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(self.folder), **variables}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package is not compiled for each run.
        with tempfile.TemporaryFile("w+") as log:
            with subprocess.Popen(
                list(map(str, words)),
                cwd=self.folder,
                env=environment,
                stdout=output,
                stderr=log,
                text=True,
            ) as process:
                try:
                    yield process
                finally:
                    process.kill()  # An interrupt must not leave it stopped.
            if process.returncode:
                log.seek(0)
                raise MaskreconError(([f"exit status {process.returncode}", *log.read().splitlines()])[-1])


def _still_running(process: subprocess.Popen[str]) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(_TURN_SECONDS)
    return process.returncode is None


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@contextmanager
def _on_one_core() -> Iterator[None]:
    """For this process and its children, where the system allows it."""
    if sys.platform != "linux":
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def native_fbank(audio: Sequence[Floats]) -> Yardstick:
    """kaldi-native-fbank at its fastest: without dither, start-up or files."""
    import kaldi_native_fbank as knf

    options = knf.FbankOptions()
    options.frame_opts.dither = 0
    options.mel_opts.num_bins = 23
    lists = [samples.tolist() for samples in audio]  # It converts an array more slowly than a list.

    def yardstick() -> float:
        frames, start = 0, time.thread_time()
        for samples in lists:
            fbank = knf.OnlineFbank(options)
            fbank.accept_waveform(RATE, samples)
            fbank.input_finished()
            frames += fbank.num_frames_ready
        return (time.thread_time() - start) / frames

    return yardstick


def rival(name: str, audio: Sequence[Floats]) -> Yardstick:
    """A denoiser alone, on a second of audio at a turn: without loading its model, resampling or files."""
    from kaldi_maskrecon.evaluation.rivals import Rival, RivalOptions

    denoiser, excerpts = Rival(RivalOptions(name)), cycle(each[-RATE:] for each in audio if len(each) > RATE)
    denoiser(next(excerpts), RATE)  # The first call sets it up.
    return lambda: denoiser(next(excerpts), RATE)[1] / FRAME_RATE


def nara_wpe(samples: Floats) -> Yardstick:
    """nara_wpe with its STFT, 40 taps, a delay of 3 and two iterations: without start-up or files."""
    try:
        from nara_wpe.utils import istft, stft
        from nara_wpe.wpe import wpe_v8
        from threadpoolctl import threadpool_limits
    except ModuleNotFoundError as error:
        raise Skipped(f"install {error.name} with pip") from None
    threadpool_limits(1)

    def yardstick() -> float:
        start = time.thread_time()
        spectra = stft(samples[None], size=512, shift=128).transpose(2, 0, 1)
        istft(wpe_v8(spectra, taps=40, delay=3, iterations=2).transpose(1, 2, 0), size=512, shift=128)
        return (time.thread_time() - start) / (len(samples) * FRAME_RATE / RATE)

    return yardstick


def beamformit(files: Sequence[Path], folder: Path) -> list[object]:
    """The command, with those of CHiME-4's settings that it requires or that are not its defaults."""
    program = shutil.which("BeamformIt")
    if not program or b"maskrecon" in Path(program).read_bytes():
        raise Skipped("put BeamformIt on the PATH, ahead of any stand-in")
    channels = folder / "channels"
    channels.write_text(" ".join(["beamformit", *(file.name for file in files)]) + "\n")
    places = ["-s", "beamformit", "-c", channels, "-i", files[0].parent, "-o", folder]
    settings = ["--do_noise_threshold=1", "--do_avoid_bad_frames=1", "--do_use_uem_file=0"]
    return [program, *places, "--scroll_size=250", "--window_size=500", *settings]


def whole_file_gtcrn(audio: Sequence[Floats]) -> Yardstick:
    """GTCRN's PyTorch model with its STFT, given each recording whole: without loading its model or files."""
    clone = Path(os.environ.get(GTCRN_CLONE, "")).expanduser()
    source, weights = clone / "gtcrn.py", clone / "checkpoints" / "model_trained_on_dns3.tar"
    if not (GTCRN_CLONE in os.environ and source.is_file() and weights.is_file()):
        raise Skipped(f"set {GTCRN_CLONE} to a clone of https://github.com/Xiaobin-Rong/gtcrn")
    try:
        import torch

        network = runpy.run_path(str(source))["GTCRN"]().eval()
    except ModuleNotFoundError as error:
        raise MaskreconError(f"GTCRN needs {error.name}; install it with pip") from None
    torch.set_num_threads(1)
    network.load_state_dict(torch.load(weights, "cpu")["model"])
    framing = {"n_fft": 512, "hop_length": 256, "window": torch.hann_window(512).sqrt()}
    recordings = [torch.tensor(samples[None] / FULL_SCALE, dtype=torch.float32) for samples in audio]
    frames = sum(map(len, audio)) * FRAME_RATE / RATE

    @torch.inference_mode()
    def yardstick() -> float:
        start = time.thread_time()
        for samples in recordings:
            spectra = network(torch.view_as_real(torch.stft(samples, **framing, return_complex=True)))
            torch.istft(torch.view_as_complex(spectra.contiguous()), **framing)
        return (time.thread_time() - start) / frames

    yardstick()  # The first call sets it up.
    return yardstick
