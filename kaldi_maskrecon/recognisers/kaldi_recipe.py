"""How the recipe around a Kaldi GMM makes its features, and how it decodes and scores.

The model's folder records little of that. The rest is in the recipe's ``conf/``, in the data that the
training logs name, and in the model's last decode. Without those, the defaults of Kaldi's steps hold.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.text import read_lines, read_token_map
from kaldi_maskrecon.formats.tables import read_table
from kaldi_maskrecon.recognisers.kaldi_logs import Weight, by_weight, data_in_logs, logged
from kaldi_maskrecon.recognisers.nnet3_folder import ModelFolder

_TRAINING, _DECODING = "log/acc.*.log", "log/decode.*.log"
_SEARCH = {
    **{"beam": "13.0", "lattice_beam": "6.0", "max_active": "7000", "acwt": "0.083333"},
    **{
        "first_beam": "10.0",
        "first_max_active": "2000",
        "silence_weight": "0.01",
        "fmllr_update_type": "full",
    },
    "decode_extra_opts": "",
}
"""The variables of ``steps/decode.sh`` and ``steps/decode_fmllr.sh`` that change the words."""
_FLAGS = {
    "beam": "beam",
    "lattice_beam": "lattice-beam",
    "max_active": "max-active",
    "acwt": "acoustic-scale",
}
_ASSIGNMENT = re.compile(r"""\s*(?:export\s+)?(\w+)=(?:"([^"]*)"|'([^']*)'|([^\s#;]*))""")
_SCORED = [Weight(lmwt, penalty) for penalty in (0, 0.5, 1) for lmwt in range(7, 18)]
"""By ``steps/score_kaldi.sh``."""
_OTHER_MODELS = {"final.lvtln": "linear VTLN", "final.fmpe": "fMMI", "raw_trans.1": "fMLLR on raw features"}


class Recipe:
    def __init__(self, model: ModelFolder) -> None:
        self._model, self._training = model, data_in_logs(model.folder, _TRAINING)
        homes = [*list(model.folder.parents)[:3], Path.cwd()]
        self._confs = [model.folder / "conf", model.folder, *(home / "conf" for home in homes)]

    def check_supported(self) -> None:
        """Each of these would decode, and give a WER that is not the recipe's."""
        folder = self._model.folder
        needs = [title for name, title in _OTHER_MODELS.items() if (folder / name).exists()]
        if re.search(r"raw_plp|raw_fbank|raw_\w*pitch", self._first_line("feats.scp").rpartition("/")[2]):
            needs.append("other features than plain MFCCs")
        if (
            "transform-feats --utt2spk" in logged(folder, _TRAINING)
            and not (folder / "final.alimdl").exists()
        ):
            needs.append("another model's fMLLR transforms")
        if needs:
            raise MaskreconError(f"{folder}: needs {needs[0]}; run it as a recogniser of type command")

    def mfcc_config(self, given: str) -> Path:
        """The copy that the training data keeps, or else the recipe's."""
        places = [*([self._training.absolute() / "conf"] if self._training else []), *self._confs]
        if given:
            return self._model.need(Path(given).absolute(), fix="check mfcc_config")
        if found := self._model.find(*(place / "mfcc.conf" for place in places)):
            return found
        raise MaskreconError(
            f"{self._model.folder}: no conf/mfcc.conf lies near it; name the MFCC options that it was "
            "trained on with mfcc_config"
        )

    def cmvn(self) -> str:
        """Over what the training took its means: "speaker", "utterance" or "none"."""
        if not self._training or not (self._training / "utt2spk").is_file():
            return "speaker"
        archive = self._first_line("cmvn.scp").partition(" ")[2].rpartition(":")[0]
        if archive and Path(archive).is_file():
            for _, statistics in read_table(f"ark:{archive}"):
                if statistics[0, -1] == 1 and not statistics[0, :-1].any():  # compute_cmvn_stats.sh --fake
                    return "none"
                break
        return (
            "utterance"
            if all(a == b for a, b in read_token_map(self._training / "utt2spk").items())
            else "speaker"
        )

    def search(self, given: str) -> dict[str, str]:
        """The steps' defaults, then the beams of the last decode, and over both a ``decode.config``."""
        settings = dict(_SEARCH)
        for prefix, ending in (("", ""), ("first_", ".si")) if self._last_decode else ():
            command = logged(Path(f"{self._last_decode}{ending}"), _DECODING).partition("\n")[0]
            for name, flag in _FLAGS.items():
                if prefix + name in settings and (found := re.search(rf" --{flag}=([\d.]+)", command)):
                    settings[prefix + name] = found[1]
        config = (
            self._model.need(Path(given).absolute(), fix="check decode_config")
            if given
            else self._model.find(*(place / "decode.config" for place in self._confs))
        )
        for number, line in read_lines(config) if config else ():
            if line.lstrip().startswith("--"):
                raise MaskreconError(f"{config}: line {number}: write beam=11.0, as steps/decode.sh reads it")
            if (found := _ASSIGNMENT.match(line)) and found[1] in settings:
                settings[found[1]] = found[2] or found[3] or found[4] or ""
        return settings

    def weights(self, lowest: int, highest: int, penalties: Sequence[float]) -> list[Weight]:
        """Those that the last decode was scored at, but for what is given. 0 gives no limit."""
        scored = (self._last_decode and _scored_at(self._last_decode)) or _SCORED
        scales = sorted({each.lmwt for each in scored})
        if lowest or highest:
            lowest, highest = lowest or min(highest, int(scales[0])), highest or max(lowest, int(scales[-1]))
            scales = list(range(lowest, highest + 1))
        if not scales:
            raise MaskreconError("min_lmwt is above max_lmwt; swap them")
        return [
            Weight(lmwt, penalty)
            for penalty in penalties or sorted({each.penalty for each in scored})
            for lmwt in scales
        ]

    @cached_property
    def _last_decode(self) -> Path | None:
        decodes = [
            path
            for path in sorted(self._model.folder.glob("decode*"))
            if path.suffix != ".si" and "gmm-latgen-faster" in logged(path, _DECODING) and _scored_at(path)
        ]
        return max(decodes, key=lambda path: (path / "log").stat().st_mtime, default=None)

    def _first_line(self, name: str) -> str:
        path = self._training and self._training / name
        return next((line for _, line in read_lines(path)), "") if path and path.is_file() else ""


def _scored_at(decode: Path) -> list[Weight]:
    return [weight for stem in ("wer", "cer", "score") for weight in by_weight(decode, stem) if weight]
