"""The steps of --paper that need Python: its plan, its test conditions, its distances and its tables."""

from __future__ import annotations

import argparse
import csv
import json
from collections import Counter
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from data_dir import run_script
from paper_distances import sums_by_condition

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Settings, flag
from kaldi_maskrecon.evaluation.distances import paper_distances
from kaldi_maskrecon.evaluation.papers.paper import ACCURACY, BASELINE, CORPORA, Paper
from kaldi_maskrecon.evaluation.papers.tables import Measured, write
from kaldi_maskrecon.formats.files.text import read_token_map

PAPERS = Path(__file__).resolve().parents[2] / "conf" / "papers"


def flags(settings: Settings) -> list[str]:
    return [f"{flag(name)}={str(value).lower()}" for name, value in settings.items()]


def plan(paper: Paper, folder: str) -> None:
    """Writes SYSTEM.yaml and MODEL.conf. Prints the recipe's settings, then each system and its model."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    print(str(paper.file["subtract-mean"]).lower(), *flags(paper.file.get("prior", {})))
    for system in paper.systems:
        Path(folder, f"{system}.yaml").write_text(yaml.safe_dump(paper.settings(system), sort_keys=False))
        if paper.model(system) == system:
            Path(folder, f"{system}.conf").write_text("\n".join(flags(paper.front_end(system))) + "\n")
        print(system, paper.model(system))


def select(paper: Paper, data: str) -> None:
    """Prints the utterances that the columns cover, and their clean copies."""
    labels, clean = (read_token_map(f"{data}/{name}") for name in ("utt2cond", "utt2clean"))
    conditions = {key: label.removeprefix("dev_") for key, label in labels.items()}
    covered = paper.covered(set(conditions.values()))
    keys = {key for key, condition in conditions.items() if condition in covered}
    print(*sorted(keys | {clean[key] for key in keys}), sep="\n")


def measure(paper: Paper, folder: str, data: str, job: str, jobs: str) -> None:
    """Writes one job's sums for the tables of RMSE and cepstral error, as distances/JOB.json."""
    systems = {system for kind, rows in paper.tables().values() if kind != ACCURACY for system in rows}
    sums = sums_by_condition(paper, sorted(systems), Path(folder, "prior"), data, int(job) - 1, int(jobs))
    listed = [[*place, values.tolist()] for place, values in sums.items()]
    Path(folder, "distances", f"{job}.json").write_text(json.dumps(listed))


def tables(paper: Paper, folder: str, data: str) -> None:
    """Writes paper.{txt,md,tex} from the counts in compare-wer's results.csv, and prints the first."""
    with Path(folder, "results.csv").open(encoding="utf-8") as stream:
        records = {(each["system"], each["condition"]): each for each in csv.DictReader(stream)}
    if not records:
        raise MaskreconError(f"{folder}/results.csv is empty; {folder}/results.log says why")
    sizes = Counter(read_token_map(f"{data}/utt2cond").values())
    distances = {
        (system, condition): paper_distances(np.array(sums))
        for path in Path(folder, "distances").glob("*.json")
        for system, condition, sums in json.loads(path.read_text())
    }
    unknown = dict.fromkeys(paper.file.get("measures", {}).values())
    figures = {
        place: {ACCURACY: _accuracy(records[place]), **distances.get(place, unknown)}
        for place in product(paper.systems, sizes)
    }
    weight = records[BASELINE, "mean"]["note"].partition(". ")[2]
    print(write(Measured(paper, figures, set(sizes.values())), Path(folder), [weight]), end="")


def _accuracy(record: dict[str, str]) -> float | None:
    return (
        100 - 100 * int(record["errors"]) / int(record["words"]) if record["status"] == "complete" else None
    )


def main() -> None:
    actions: dict[str, Any] = {each.__name__: each for each in (plan, select, measure, tables)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--task", choices=CORPORA, required=True)
    parser.add_argument("--paper", required=True)
    parser.add_argument("--systems", default="", help="only these, their models' systems and the baseline")
    parser.add_argument("action", choices=actions)
    parser.add_argument("paths", nargs="+")
    options = parser.parse_args()
    paper = Paper(PAPERS / options.task / f"{options.paper}.yaml", options.systems.replace(",", " ").split())
    actions[options.action](paper, *options.paths)


if __name__ == "__main__":
    run_script(main)
