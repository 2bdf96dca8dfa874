"""A clean-speech prior: its parameters, and the front end that it belongs to."""

from __future__ import annotations

import importlib
import io
import os
from collections.abc import Sequence
from dataclasses import MISSING, asdict, dataclass, fields
from typing import IO, Any, Protocol

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.formats.diag_gmm import read_diag_gmm
from kaldi_maskrecon.formats.files.streams import open_input, open_output
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.models import model_file
from kaldi_maskrecon.models.gmm import Gmm

PRIOR_TYPES = ("gmm", "hmm", "trellis")
"""What train-prior makes, each by models/TYPE_trainer.py."""
MODEL_TYPES = (*PRIOR_TYPES, "network", "gain")
"""What a model file can hold. For each, models/TYPE.py has a dataclass of arrays named Type."""
_UPGRADE = "written by a newer maskrecon; upgrade to read it"


class Parameters(Protocol):
    @property
    def dim(self) -> int: ...


def parameters_class(prior_type: str) -> Any:
    return getattr(importlib.import_module(f"kaldi_maskrecon.models.{prior_type}"), prior_type.capitalize())


def training_command(model_type: str) -> str:
    if model_type not in PRIOR_TYPES:
        kind = "--type=unet " * (model_type == "network")
        return f"maskrecon train-network {kind}<clean-data-dir> <noise-list> <model>"
    return f"maskrecon train-prior --type={model_type} <clean-feats> <model>"


@dataclass(frozen=True, eq=False)
class Prior:
    """A model of clean log-Mel speech, from ``train_prior`` or ``load_prior``."""

    parameters: Parameters
    fbank: FbankOptions | None = None
    """The front end of its training data, where known."""

    def __post_init__(self) -> None:
        if self.fbank is not None and self.fbank.num_mel_bins != self.dim and not self.fits_any_front_end:
            raise MaskreconError(
                f"the prior has {self.dim} channels but its front end has {self.fbank.num_mel_bins} Mel bins"
            )

    @property
    def type(self) -> str:
        return self.parameters.__class__.__name__.lower()

    @property
    def dim(self) -> int:
        """The number of Mel channels."""
        return self.parameters.dim

    @property
    def fits_any_front_end(self) -> bool:
        """If so, ``fbank`` is only what is assumed of features that come without one."""
        return self.type == "gain"

    @property
    def gmm(self) -> Gmm:
        if not isinstance(self.parameters, Gmm):
            raise MaskreconError(f"a {self.type} prior holds no GMM; train one with train-prior --type=gmm")
        return self.parameters

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the native model file. An older file of that name survives a failure."""
        write_prior(self, os.fspath(path))


def read_prior(rxfilename: str) -> Prior:
    """Read a native model or a Kaldi DiagGmm, whichever the content is."""
    with open_input(rxfilename) as stream:
        data = _read_all(stream, rxfilename)
    with concerning(rxfilename):
        if model_file.MAGIC.startswith(data[:4]):
            return _decode(*model_file.unpack(data))
        return Prior(Gmm(**vars(read_diag_gmm(io.BytesIO(data)))))


def _read_all(stream: IO[bytes], name: str) -> bytes:
    """What is no model, or is too large for one, is refused before it fills the memory."""
    whole = io.BytesIO()
    whole.write(start := stream.read(256))
    head = start.replace(b"\0", b"")  # An editor may have saved a text model as UTF-16.
    if not model_file.MAGIC.startswith(start[:4]) and (
        b"<DiagGMM" not in head or b"<TransitionModel>" in head
    ):
        raise MaskreconError(f"{name}: {model_file.FOREIGN}")
    size = os.path.getsize(name) if os.path.isfile(name) else 0
    while max(size, whole.tell()) <= model_file.MAX_BYTES:
        if not whole.write(stream.read(1 << 20)):
            return whole.getvalue()
    raise MaskreconError(f"{name}: the file is beyond the limit of {model_file.MAX_BYTES} bytes for a model")


def write_prior(prior: Prior, wxfilename: str, inputs: Sequence[str] = ()) -> None:
    with open_output(wxfilename, inputs) as stream:
        stream.write(encode(prior))


def encode(prior: Prior) -> bytes:
    names = [each.name for each in fields(parameters_class(prior.type))]
    arrays = {name: getattr(prior.parameters, name) for name in names}
    return model_file.pack({"type": prior.type, "fbank": prior.fbank and asdict(prior.fbank)}, arrays)


def _decode(header: dict[str, Any], arrays: dict[str, Any]) -> Prior:
    try:
        if header["version"] > model_file.VERSION:
            raise MaskreconError(f"format version {header['version']}, not {model_file.VERSION}: {_UPGRADE}")
        if header["type"] not in MODEL_TYPES:
            raise MaskreconError(f"a model of type {header['type']!r}: {_UPGRADE}")
        fbank = None if header["fbank"] is None else FbankOptions.from_settings({**header["fbank"]})
        kind = parameters_class(header["type"])
        names = [each.name for each in fields(kind) if each.name in arrays or each.default is MISSING]
        return Prior(kind(**{name: arrays[name] for name in names}), fbank)
    except MaskreconError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise MaskreconError(f"the model file is damaged ({error!r}); train or copy it again") from None
