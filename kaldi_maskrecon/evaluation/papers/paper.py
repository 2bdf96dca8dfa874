"""A paper's experiment, from conf/papers/TASK/NAME.yaml.

The keys of such a file:

paper          its authors and title
front-end      MFCC options, laid over the file in conf/ that ``config`` names
subtract-mean  whether each utterance's cepstral mean is subtracted after that front end
prior          options of train-prior
systems        options of enhance, by system. ``model`` names the system whose output trains the acoustic
               model, by default ``baseline``. Such a system may have a ``front-end``, laid over the paper's
columns        the conditions of each column, written as a group of compare-wer
mean           the column on which the systems are compared
published      the columns for which the rows hold the paper's figures; by default all
tables         each table's rows: by system, the paper's name for it and then its figures, if it gives any
measures       by table, what it holds if not word accuracy: rmse, noise_rmse or cepstral_nmse
relative-improvement
               whether the paper reports the relative rise in accuracy
each-noise     whether it reports each noise at each SNR
plotted        the systems whose accuracy is drawn against the SNR
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import canonical
from kaldi_maskrecon.evaluation.comparison.conditions import parse_groups
from kaldi_maskrecon.formats.config import read_config, read_yaml

BASELINE = "baseline"
ACCURACY = "accuracy"
CORPORA = {"aurora2": ("Aurora-2", 1001), "aurora4": ("Aurora-4", 330)}
"""The name of each task's corpus, and the number of utterances in one of its test conditions."""


class Paper:
    def __init__(self, path: Path, only: Sequence[str] = ()) -> None:
        """``only`` keeps these systems, those that train their models, and the baseline."""
        self.path, self.name = path.absolute(), path.stem
        if self.path.parent.name not in CORPORA:
            raise MaskreconError(f"{path}: is no paper's experiment; name a file under conf/papers")
        self.corpus, self.size = CORPORA[self.path.parent.name]
        if not path.is_file():
            others = ", ".join(sorted(each.stem for each in path.parent.glob("*.yaml")))
            fix = f"choose one of {others}" if others else f"there is no {path}"
            raise MaskreconError(f"{self.name} is no experiment on {self.corpus}; {fix}")
        self.file: dict[str, Any] = read_yaml(path)
        known = self.file["systems"]
        if unknown := [system for system in only if system not in known]:
            raise MaskreconError(f"{self.name} has no system {unknown[0]}; choose among {', '.join(known)}")
        wanted = {BASELINE, *(only or known)}
        wanted |= {self.model(system) for system in wanted}
        self.systems = [system for system in known if system in wanted]

    def model(self, system: str) -> str:
        return str(self.file["systems"][system].get("model", BASELINE))

    def is_plain(self, system: str) -> bool:
        return self.settings(system) == {"preset": "none"}

    def baseline(self, system: str) -> str:
        """The system that does nothing to the same front end."""
        return self.model(system) if self.is_plain(self.model(system)) else BASELINE

    def settings(self, system: str) -> dict[str, Any]:
        """Those of enhance."""
        given = self.file["systems"][system]
        return {canonical(key): value for key, value in given.items() if key not in ("model", "front-end")}

    def front_end(self, system: str) -> dict[str, Any]:
        given = self.file["front-end"] | self.file["systems"][self.model(system)].get("front-end", {})
        base = read_config(self.path.resolve().parents[2] / given.pop("config")) if "config" in given else {}
        return base | {canonical(key): value for key, value in given.items()}

    def columns(self, conditions: Collection[str]) -> dict[str, list[str]]:
        return {
            title: parse_groups(f"column={parts}", conditions)["column"]
            for title, parts in self.file["columns"].items()
        }

    def covered(self, conditions: Collection[str]) -> set[str]:
        return {name for names in self.columns(conditions).values() for name in names}

    def tables(self) -> dict[str, tuple[str, dict[str, Sequence[Any]]]]:
        """The measure and the rows of each table that has any of the systems."""
        kept = {
            title: {system: row for system, row in rows.items() if system in self.systems}
            for title, rows in self.file["tables"].items()
        }
        measures = self.file.get("measures", {})
        return {title: (measures.get(title, ACCURACY), rows) for title, rows in kept.items() if rows}

    def figures(self, row: Sequence[Any]) -> dict[str, float | None]:
        """A row's published figures, by column."""
        titles = self.file.get("published", self.file["columns"])
        return dict(zip(titles, row[1:], strict=True)) if row[1:] else {}

    def accuracies(self, system: str) -> dict[str, float | None]:
        """As published, in the first table that has the system."""
        rows = (rows[system] for kind, rows in self.tables().values() if kind == ACCURACY and system in rows)
        return self.figures(next(rows))
