"""Runs compare-wer in the test's own process, and reads its tables."""

import csv
import io
from pathlib import Path

from kaldi_maskrecon.cli.main import main

KEYS = [f"u{number}" for number in range(10)]
REFERENCES = dict.fromkeys(KEYS, "a b c d e f g h i j")


def write(path, table):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("".join(f"{key} {value}\n" for key, value in table.items()))


class Comparer:
    def __init__(self, capfd):
        self._capfd = capfd
        self.log = ""

    def text(self, line, status=0):
        found = main(["compare-wer", *line.split()])
        out, self.log = self._capfd.readouterr()
        assert found == status, self.log
        return out

    def cells(self, line, status=0):
        records = csv.DictReader(io.StringIO(self.text(f"--format=csv {line}", status)))
        return {(record["system"], record["condition"]): record for record in records}

    def rows(self, line, status=0):
        table = self.text(f"--format=markdown {line}", status).splitlines()
        return [row[2:-2].split(" | ") for row in table if row.startswith("| ")]

    def error(self, line):
        assert self.text(line, 1) == ""
        (error,) = [text for text in self.log.splitlines() if text.startswith("ERROR")]
        return error


def with_errors(count, references=REFERENCES):
    """Hypotheses with ``count`` substitutions, dealt out in turn. On REFERENCES that is the WER."""
    words = {key: text.split() for key, text in references.items()}
    for error in range(count):
        position, index = divmod(error, len(words))
        list(words.values())[index][position] = "x"
    return {key: " ".join(each) for key, each in words.items()}


def decode(folder, errors_by_weight, references=REFERENCES):
    """A directory as steps/score_kaldi.sh leaves it."""
    write(f"{folder}/scoring_kaldi/test_filt.txt", references)
    for weight, count in errors_by_weight.items():
        write(f"{folder}/scoring_kaldi/penalty_0.0/{weight}.txt", with_errors(count, references))


def counts_of(record):
    return "[ {errors} / {words}, {insertions} ins, {deletions} del, {substitutions} sub ]".format(**record)
