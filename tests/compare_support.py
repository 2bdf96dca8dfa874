"""Runs compare-wer in the test's own process, and reads its tables."""

import csv
import io
from pathlib import Path

from kaldi_maskrecon.cli.main import main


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
