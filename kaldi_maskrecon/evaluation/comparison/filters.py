"""What Kaldi's scoring scripts do to transcripts before they count errors."""

from __future__ import annotations

import os
from dataclasses import dataclass

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.programs import run_program
from kaldi_maskrecon.formats.files.text import decode, encode, split_words
from kaldi_maskrecon.formats.transcripts import Transcripts
from kaldi_maskrecon.recognisers.scoring.normalising import characters_of, normalised

NO_FILTER = "none"


@dataclass(frozen=True)
class Filters:
    command: str = ""
    """A shell command or ``NO_FILTER``. By default, the scripts of the recipe in the working directory."""
    characters: bool = False
    normalise: bool = False

    def filtered(self, transcripts: Transcripts, side: str) -> Transcripts:
        """For text that no scoring script has seen. ``side`` is "ref" or "hyp"."""
        command = self.command or _recipes(f"wer_{side}_filter") or _recipes("wer_output_filter")
        if command in ("", NO_FILTER):
            return transcripts
        if side == "ref":
            log.info(f"Filtering the references through {command}")
        return _through(command, transcripts)

    def split(self, transcripts: Transcripts) -> Transcripts:
        """Into the units that are counted."""
        if not self.characters:
            return transcripts
        if self.normalise:
            transcripts = {key: tuple(normalised(words)) for key, words in transcripts.items()}
        if tokenizer := self.command != NO_FILTER and _recipes("character_tokenizer"):
            return _through(tokenizer, transcripts)
        return {key: characters_of(words) for key, words in transcripts.items()}


def _recipes(name: str) -> str:
    path = f"local/{name}"
    return path if os.path.isfile(path) and os.access(path, os.X_OK) else ""


def _through(command: str, transcripts: Transcripts) -> Transcripts:
    text = "".join(" ".join([key, *words]) + "\n" for key, words in transcripts.items())
    printed = run_program(["/bin/sh", "-c", command], f"the filter '{command}'", encode(text))
    lines = filter(None, (split_words(decode(line)) for line in printed.splitlines()))
    return {key: tuple(words) for key, *words in lines}
