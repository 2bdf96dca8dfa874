"""Runs a trainer round by round, with its state on disk, so that a stopped run can resume."""

from __future__ import annotations

import hashlib
import io
import os
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import torch

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.training.optimiser import Optimiser
from kaldi_maskrecon.training.options import NetworkOptions


class Trainer(Protocol):
    options: NetworkOptions
    optimiser: Optimiser
    step: int

    @property
    def model(self) -> torch.nn.Module: ...

    def run_round(self) -> float:
        """Returns the round's mean loss."""

    def material(self) -> Iterable[Any]:
        """The arrays of data and of starting weights, which tell this run from any other."""


def run_rounds(trainer: Trainer, checkpoint: str, subject: str) -> None:
    """``subject`` says what it trains on."""
    digest = hashlib.sha256(repr(replace(trainer.options, num_threads=1)).encode())
    for array in trainer.material():
        digest.update(np.ascontiguousarray(array).data)
    if os.path.exists(checkpoint):
        state = _saved_state(checkpoint, digest.hexdigest())
        trainer.step = state["step"]
        trainer.model.load_state_dict(state["model"])
        trainer.optimiser.load_state_dict(state["optimiser"])
    first, last, began = trainer.step, trainer.options.num_steps, time.monotonic()
    log.info(f"{f'Resuming after step {first}' if first else 'Training'} on {subject}")
    while trainer.step < last:
        loss, buffer = _run_round(trainer), io.BytesIO()
        state = {"model": trainer.model.state_dict(), "optimiser": trainer.optimiser.state_dict()}
        torch.save({"run": digest.hexdigest(), "trainer": {"step": trainer.step, **state}}, buffer)
        with open_output(checkpoint) as stream:
            stream.write(buffer.getvalue())
        minutes = (time.monotonic() - began) / (trainer.step - first) * (last - trainer.step) / 60
        log.info(f"step {trainer.step} of {last}: loss {loss:.4f}, about {minutes:.0f} min left")


def _run_round(trainer: Trainer) -> float:
    """Denormal numbers are slow. Flushing them is a setting of the whole thread, so it is undone."""
    torch.set_flush_denormal(True)
    try:
        return trainer.run_round()
    finally:
        torch.set_flush_denormal(False)


def _saved_state(path: str, run: str) -> Any:
    try:
        saved = torch.load(path, map_location="cpu", weights_only=True)
        same = saved["run"] == run
    except Exception:  # The unpickler and the zip reader each have their own kinds.
        raise MaskreconError(f"{path}: is damaged or no checkpoint; move it away to start again") from None
    if not same:
        raise MaskreconError(f"{path}: is of a run with other data or options; repeat those, or delete it")
    return saved["trainer"]
