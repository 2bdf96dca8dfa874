"""PocketSphinx, with the English model in its wheel or with another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.extras import installed_version
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.formats.audio.level import in_16_bits
from kaldi_maskrecon.formats.cache import fingerprint, folder_sums
from kaldi_maskrecon.recognisers.hub import EXTRA
from kaldi_maskrecon.recognisers.interface import Context, Recogniser, expanded


@dataclass(frozen=True)
class SphinxOptions(Options):
    model: str = option(
        "", "A folder with an acoustic model's folder, a .lm.bin and a .dict, if not the wheel's"
    )
    sample_frequency: int = option(16000, "The model's sample rate", minimum=1000)


class PocketSphinx(Recogniser[SphinxOptions]):
    options_type = SphinxOptions

    def __init__(self, options: SphinxOptions, context: Context) -> None:
        version, self.sample_rate = installed_version("pocketsphinx", EXTRA), options.sample_frequency
        folder = Path(expanded(options.model)) if options.model else None
        self._files = _model_files(folder) if folder else {}
        sums = folder_sums(folder, "*", "*/*") if folder else []
        self.files = list(self._files.values())
        self.key = fingerprint("pocketsphinx", version, sums, self.sample_rate)

    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        return {key: self._text(samples) if len(samples) else "" for key, samples in inputs.items()}

    def _text(self, samples: Floats) -> str:
        decoder = self._decoder
        decoder.reinit_feat()  # Or its estimate of the noise would carry over.
        decoder.start_utt()
        decoder.process_raw(in_16_bits(samples).tobytes(), full_utt=True)
        decoder.end_utt()
        return str(best.hypstr) if (best := decoder.hyp()) else ""

    @cached_property
    def _decoder(self) -> Any:
        from pocketsphinx import Decoder

        try:
            return Decoder(samprate=self.sample_rate, loglevel="FATAL", **self._files)
        except RuntimeError:
            raise MaskreconError(
                "PocketSphinx cannot load its model; check the files and the sample rate"
            ) from None


def _model_files(folder: Path) -> dict[str, str]:
    found = {
        "hmm": [path.parent for path in folder.glob("*/mdef")],
        "lm": [path for path in folder.glob("*.lm*") if "phone" not in path.name],
        "dict": list(folder.glob("*.dic*")),
    }
    if any(len(paths) != 1 for paths in found.values()):
        raise MaskreconError(
            f"{folder}: give a folder with one acoustic model's folder, one .lm.bin and one .dict"
        )
    return {name: str(paths[0]) for name, paths in found.items()}
