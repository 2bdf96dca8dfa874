"""Any recogniser, as a shell command that reads a ``wav.scp`` and writes Kaldi's ``text``."""

from __future__ import annotations

import os
import re
import shlex
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, option
from kaldi_maskrecon.base.programs import run_program, scratch_folder
from kaldi_maskrecon.formats.audio.level import in_16_bits
from kaldi_maskrecon.formats.cache import fingerprint
from kaldi_maskrecon.formats.files.text import encode
from kaldi_maskrecon.formats.transcripts import read_transcripts
from kaldi_maskrecon.recognisers.interface import Context, Recogniser

_MOST_FILES = 10_000


@dataclass(frozen=True)
class CommandOptions(Options):
    command: str = option("", "Reads {wav_scp} or else stdin, and writes {text} or else stdout")
    sample_frequency: int = option(0, "Sample rate of the audio that it gets; 0 keeps the data's", minimum=0)


class ShellRecogniser(Recogniser[CommandOptions]):
    options_type, batch, is_opaque = CommandOptions, 200, True

    def __init__(self, options: CommandOptions, context: Context) -> None:
        self._command = options.command
        try:
            words = shlex.split(self._command)
        except ValueError:
            words = self._command.split()
        if not words:
            raise MaskreconError("give a command, such as './decode.sh {wav_scp} {text}'")
        self.sample_rate = options.sample_frequency or context.sample_rate
        named = [os.path.expandvars(os.path.expanduser(part)) for word in words for part in word.split("=")]
        self.files = [path for name in named for path in _files_behind(name, context.cache)]
        stamps = [(path, (status := os.stat(path)).st_size, status.st_ctime_ns) for path in self.files]
        self.key = fingerprint(self._command, os.getcwd(), stamps, self.sample_rate)

    def decode(self, inputs: Mapping[str, Floats]) -> dict[str, str]:
        import soundfile

        with scratch_folder() as scratch:
            paths = {"wav_scp": Path(scratch, "wav.scp"), "text": Path(scratch, "text")}
            with paths["wav_scp"].open("wb") as script:
                for index, (key, samples) in enumerate(inputs.items()):
                    wave = Path(scratch, f"{index}.wav")
                    soundfile.write(wave, in_16_bits(samples), self.sample_rate)
                    script.write(encode(f"{key} ") + os.fsencode(wave) + b"\n")
            command = re.sub(
                r"""(["']?)\{(wav_scp|text)\}\1""",
                lambda found: shlex.quote(str(paths[found[2]])),
                self._command,
            )
            printed = run_program(["/bin/sh", "-c", command], "the command", paths["wav_scp"].read_bytes())
            if "{text}" not in self._command:
                paths["text"].write_bytes(printed)
            heard = read_transcripts(paths["text"]) if paths["text"].exists() else {}
        if absent := [key for key in inputs if key not in heard]:
            raise MaskreconError(
                f"the command gave no line for {len(absent)} of {len(inputs)} utterances, such as "
                f"{absent[0]}; have it write 'KEY WORD...' for each, or the key alone for no words"
            )
        return {key: " ".join(heard[key]) for key in inputs}


def _files_behind(word: str, cache: Path) -> list[str]:
    """The file or program that a word of the command names, or the files of the folder."""
    if not os.path.isdir(word):
        return [
            path for path in (word, shutil.which(word) if word else None) if path and os.path.isfile(path)
        ][:1]
    if any(each.is_relative_to(os.path.realpath(word)) for each in (cache.resolve(), Path.cwd())):
        return []
    paths = (os.path.join(folder, name) for folder, _, names in os.walk(word) for name in names)
    return sorted(filter(os.path.isfile, islice(paths, _MOST_FILES)))
