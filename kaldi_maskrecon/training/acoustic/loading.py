"""Opens the acoustic model that a user names."""

from __future__ import annotations

from pathlib import Path

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.recognisers import hub
from kaldi_maskrecon.recognisers.interface import expanded
from kaldi_maskrecon.training.acoustic.interface import AcousticModel
from kaldi_maskrecon.training.acoustic.nnet3.model import Nnet3Model
from kaldi_maskrecon.training.acoustic.pretrained import CtcModel, WhisperEncoder


def load_acoustic_model(name: str, ivector_extractor: str = "", mfcc_config: str = "") -> AcousticModel:
    """``name`` is a folder of Kaldi's, of Vosk's or of transformers', or OWNER/MODEL on Hugging Face."""
    path = Path(expanded(name))
    if path.is_file():
        raise MaskreconError(f"{name}: is a file; give the model's folder")
    may_be_on_hub = len(path.parts) == 2 and not path.parent.exists()
    if not (path / "config.json").exists() and not may_be_on_hub:
        return Nnet3Model(path, expanded(ivector_extractor), expanded(mfcc_config))
    folder, key = hub.find_model(name, ("transformers", "torch"))
    if ivector_extractor or mfcc_config:
        raise MaskreconError(f"{name}: is no Kaldi model; remove --ivector-extractor and --mfcc-config")
    if hub.setting(folder, "config.json", "model_type") == "whisper":
        return WhisperEncoder(folder, key)
    return CtcModel(folder, key)
