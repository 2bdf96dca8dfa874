"""Finds the verb, runs it, and turns failures into one line and an exit status."""

from __future__ import annotations

import importlib
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType

from kaldi_maskrecon import __version__
from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import nearest
from kaldi_maskrecon.cli.command import CommonOptions, asks_for_help, parse, usage
from kaldi_maskrecon.formats.files.protected import protecting

VERBS = {
    "enhance": "Repair noisy log-Mel features",
    "enhance-wav": "Take the noise out of audio, for recognisers that compute their own features",
    "beamform": "Make one clean channel of several microphones",
    "train-prior": "Fit a clean-speech prior",
    "train-network": "Adapt the shipped network to your noises, or train another",
    "copy-prior": "Convert a prior to or from Kaldi's DiagGmm",
    "estimate-noise": "Fit a noise GMM to each utterance",
    "compute-mask": "Compute reliability masks",
    "compute-fbank": "Compute log-Mel features as compute-fbank-feats does",
    "compute-enhanced-fbank": "Compute enhanced log-Mel features from audio, as the Kaldi steps do",
    "fbank-to-mfcc": "Turn log-Mel features into MFCCs as compute-mfcc-feats does",
    "fbank-config": "Derive the fbank options that match an MFCC config, or check a pair",
    "install-steps": "Copy the drop-in steps into a Kaldi recipe",
    "compare-wer": "Compare the word error rates of several decodes",
    "add-noise": "Mix noise into clean audio",
    "rmse": "Measure the distance between two feature tables",
    "plot": "Draw an utterance before and after enhancement",
    "tune": "Find the method and strength that suit your recogniser",
    "experiment": "Compare methods and rival denoisers by WER, on any recognisers",
    "demo": "Run a small experiment on synthetic speech",
    "info": "Describe the kernel in use, and a model",
}
_EVAL_EXTRA = ("kaldi_hmm_gmm", "kaldifst", "matplotlib", "espeakng_loader")
_EXTRAS = {**dict.fromkeys(_EVAL_EXTRA, "eval"), "torch": "train"}


def main(argv: Sequence[str] | None = None) -> int:
    # A job is one thread unless --num-threads says otherwise. BLAS reads these when NumPy is imported.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _unwind)
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except MaskreconError as error:
        log.error(str(error))
    except BrokenPipeError:
        _discard_stdout()
        return 128 + signal.SIGPIPE
    except OSError as error:
        log.error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        _discard_stdout()
    except MemoryError:
        log.error("out of memory; use a smaller model, shorter utterances or fewer threads")
    except ModuleNotFoundError as error:
        extra = _EXTRAS.get(str(error.name).partition(".")[0])
        if extra is None:
            raise
        from kaldi_maskrecon.base.extras import missing

        log.error(missing(str(error.name), extra))
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 1


def _dispatch(words: list[str]) -> int:
    log.program = "maskrecon"
    if not words or words[0] in ("--help", "-h", "help"):
        rows = "\n".join(f"  {verb:<16}{summary}" for verb, summary in VERBS.items())
        text = f"Usage: maskrecon <command> [options] <arguments>\n\n{rows}\n\nEach command takes --help."
        print(text, file=sys.stdout if words else sys.stderr)
        return 0 if words else 1
    if words[0] == "--version":
        print(f"maskrecon {__version__}")
        return 0
    verb = words.pop(0).replace("_", "-")
    if verb not in VERBS:
        raise MaskreconError(f"unknown command {verb!r}; the nearest valid one is {nearest(verb, VERBS)}")
    log.program = f"maskrecon {verb}"
    command = importlib.import_module("kaldi_maskrecon.cli." + verb.replace("-", "_")).COMMAND
    if asks_for_help(words):
        print(usage(verb, VERBS[verb], command))
    elif not words and not command.arguments[0].endswith("?"):
        print(usage(verb, VERBS[verb], command), file=sys.stderr)
        return 1
    else:
        with protecting() as run:
            settings, arguments = parse(command, words)
            run.overwrite = CommonOptions(settings.pop("overwrite", False)).overwrite
            return command.run(settings, arguments) or 0
    return 0


def _unwind(number: int, frame: FrameType | None) -> None:
    """Leave by an exception, so that writers remove their temporary files."""
    raise SystemExit(128 + number)


def _discard_stdout() -> None:
    """Keep the interpreter from failing again, noisily, when it flushes stdout on exit."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
