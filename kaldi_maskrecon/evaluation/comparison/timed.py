"""Decodes that are scored against an STM: CTM files, the directories that hold them, or text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.comparison.decodes import Decode
from kaldi_maskrecon.formats.timed import Side, Spoken, first_reading, folded, is_timed, read_ctm, read_stm
from kaldi_maskrecon.formats.transcripts import Transcripts, read_transcripts
from kaldi_maskrecon.recognisers.kaldi_logs import by_weight
from kaldi_maskrecon.recognisers.scoring.normalising import differ_in_style


class Stm:
    """A side of a recording is one utterance: FILE, or FILE-CHANNEL where the file has several."""

    def __init__(self, path: Path) -> None:
        sides = read_stm(path)
        channels = Counter(file for file, _ in sides)
        self._keys = {side: "-".join(side) if channels[side[0]] > 1 else side[0] for side in sides}
        self._turns = {self._keys[side]: turns for side, turns in sides.items()}
        self._words = [
            _plain(first_reading(turn.items))
            for each in sides.values()
            for turn in each
            if not turn.is_ignored
        ]
        if not any(self._words):
            raise MaskreconError(f"{path}: holds no words to score; check --ref")
        if path.with_name("glm").is_file():
            log.warning(
                f"The rules of {path.with_name('glm')} are not applied; for the recipe's figures, drop "
                "--ref, or give the .filt files that its scoring leaves in score_*/"
            )
        self._ctm = cache(self._read_ctm)

    def decode(self, path: Path) -> Decode:
        if path.is_dir():
            found = {weight: _ctm_in(folder) for weight, folder in by_weight(path, "score").items()}
            if not any(found.values()):
                raise MaskreconError(f"{path}: has no CTM in score_*/; run steps/get_ctm.sh, or drop --ref")
            return Decode({weight: file for weight, file in found.items() if file}, self._turns, self._ctm)
        if not path.exists():
            return Decode()
        if is_timed(path, "ctm"):
            return Decode({None: path}, self._turns, self._ctm)
        lines = read_transcripts(path).items()
        text = {folded(key): tuple(map(folded, words)) for key, words in lines}
        if text and text.keys().isdisjoint(self._turns):
            raise MaskreconError(
                f"{path}: its keys, such as {min(text)}, are not the STM's recordings, such as "
                f"{min(self._turns)}; give a CTM, or a --ref of 'KEY WORD...' lines"
            )
        if any(turn.is_ignored for turns in self._turns.values() for turn in turns):
            log.warning(f"{path}: has no times, so its words count even where the STM ignores the audio")
        return Decode({None: path}, self._turns, lambda file: text, text)

    def is_written_otherwise(self, decode: Decode, characters: bool) -> bool:
        """Than the references. Case, brackets and fragments are no matter of style here."""
        heard: Transcripts = decode.free_text or {
            key: tuple(first_reading(tuple(word.item for word in words)))
            for output in list(decode.outputs.values())[:1]
            for key, words in decode.read(output).items()
        }
        return differ_in_style(self._words, list(map(_plain, heard.values())), characters)

    def _read_ctm(self, path: Path) -> Mapping[str, Sequence[Spoken]]:
        sides: dict[Side, tuple[Spoken, ...]] = read_ctm(path)
        if strays := sides.keys() - self._keys.keys():
            raise MaskreconError(
                f"{path}: the STM has no file and channel '{' '.join(min(strays))}', but such as "
                f"'{' '.join(min(self._keys))}'; name them alike, as utils/convert_ctm.pl does"
            )
        if sides and (silent := self._keys.keys() - sides.keys()):
            log.warning(
                f"{path}: has no words for {len(silent)} of {len(self._keys)} recordings, such as "
                f"'{' '.join(min(silent))}'; they count as deletions, as in sclite"
            )
        return {key: sides.get(side, ()) for side, key in self._keys.items() if sides}


def _plain(words: Iterable[str]) -> list[str]:
    bare = (word.strip("()") for word in words)
    return [word for word in bare if word and "-" not in (word[0], word[-1])]


def _ctm_in(folder: Path) -> Path | None:
    """The one that the recipe scores, before any GLM: TED-LIUM's filtered one, or the only one."""
    if (folder / "ctm.filt").is_file():
        return folder / "ctm.filt"
    found = sorted(path for path in folder.glob("*ctm") if re.fullmatch(r"(.*\.)?ctm", path.name))
    if len(found) > 1:
        raise MaskreconError(f"{folder}: holds {found[0].name} and {found[1].name}; give one CTM file itself")
    return found[0] if found else None
