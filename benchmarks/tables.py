"""Writes experiments' tables into a page: python -m benchmarks.tables docs/results.md exp/*/results.json

The table of the experiment NAME replaces what stands between <!-- NAME --> and the next <!-- end -->. With
<!-- NAME without A B --> it leaves out the systems A and B, whose rows stand in another table.
"""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

from kaldi_maskrecon.evaluation.experiment import report
from kaldi_maskrecon.evaluation.experiment.noise_sets import ALL_NOISES, CLEAN
from kaldi_maskrecon.evaluation.experiment.summary import MEAN_SNR, Summary
from kaldi_maskrecon.evaluation.report.formats import escaped, padded_markdown
from kaldi_maskrecon.evaluation.report.tables import Table, beside, pivot, where, with_interval


def table_of(summary: Summary, omitted: list[str]) -> Table:
    """A row for each system, or, where there are variants, a row for each of those and the last system."""
    baseline, system = summary["baseline"], list(summary["systems"])[-1]
    rows = where(summary["results"], noise=ALL_NOISES)
    if len(summary["variants"]) == 1:
        # Without the CPU time, which only the benchmark measures well.
        header, *lines = (line[:-1] for line in report.headline(rows))
        lines = [line for line in lines if line[0] not in omitted]
        return [[title.replace("Relative gain", f"Gain over {baseline}") for title in header], *lines]
    shown = [
        row
        for snr in (CLEAN, MEAN_SNR)
        for name in (baseline, system)
        for row in where(rows, system=name, snr=snr)
    ]
    table = pivot(shown, "variant", lambda row: row["system"] + ", clean" * (row["snr"] == CLEAN), report.WER)
    gain = {f"Gain over {baseline}, %": with_interval("relative_gain")}
    return beside(table, where(rows, system=system, snr=MEAN_SNR), gain)


def _text(summary: Summary, omitted: list[str]) -> str:
    if len(summary.get("recognisers", ())) < 2:
        return padded_markdown(table_of(summary, omitted))
    kept = summary | {"results": [row for row in summary["results"] if row["system"] not in omitted]}
    titled = report.by_recogniser(kept).items()
    return "\n\n".join(f"{escaped(title)}:\n\n{padded_markdown(table)}" for title, table in titled)


def main(page: Path, results: list[Path]) -> None:
    text = page.read_text(encoding="utf-8")
    for path in results:
        summary = json.loads(path.read_text(encoding="utf-8"))
        name = summary["experiment"]
        if found := re.search(
            f"<!-- {re.escape(name)}(?: without (.*?))? -->(.*?)<!-- end -->", text, re.DOTALL
        ):
            table = _text(summary, (found[1] or "").split())
            text = f"{text[: found.start(2)]}\n\n{table}\n\n{text[found.end(2) :]}"
        else:
            print(f"{page} has no <!-- {name} -->, so {path} is left out", file=sys.stderr)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(each) for each in sys.argv[2:]])
