"""Writes experiments' tables into a page: python -m benchmarks.tables docs/results.md exp/*/results.json

The table of the experiment NAME replaces what stands between <!-- NAME --> and the next <!-- end -->.
"""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

from kaldi_maskrecon.evaluation.experiment import tables
from kaldi_maskrecon.evaluation.experiment.config import ALL_NOISES, CLEAN
from kaldi_maskrecon.evaluation.experiment.summary import MEAN_SNR, Summary


def table_of(summary: Summary) -> tables.Table:
    """A row for each system, or, where there are variants, a row for each of those and the last system."""
    variants, baseline, system = list(summary["variants"]), summary["baseline"], list(summary["systems"])[-1]
    if len(variants) == 1:
        table = tables.Figures(summary, variants[0]).headline()
        table[0] = [title.replace("Relative gain", f"Gain over {baseline}") for title in table[0]]
        return table
    table = [
        ["Variant", f"{baseline}, clean", f"{system}, clean", baseline, system, f"Gain over {baseline}, %"]
    ]
    for variant in variants:
        rows = tables.Figures(summary, variant).rows
        cells = [
            tables.wer(rows[name, ALL_NOISES, snr])
            for snr in (CLEAN, MEAN_SNR)
            for name in (baseline, system)
        ]
        table.append(
            [variant, *cells, tables.with_interval(rows[system, ALL_NOISES, MEAN_SNR], "relative_gain")]
        )
    return table


def main(page: Path, results: list[Path]) -> None:
    text = page.read_text(encoding="utf-8")
    for path in results:
        summary = json.loads(path.read_text(encoding="utf-8"))
        marker = f"<!-- {summary['experiment']} -->"
        if found := re.search(f"{re.escape(marker)}(.*?)<!-- end -->", text, re.DOTALL):
            text = (
                f"{text[: found.start(1)]}\n\n{tables.markdown(table_of(summary))}\n\n{text[found.end(1) :]}"
            )
        else:
            print(f"{page} has no {marker}, so {path} is left out", file=sys.stderr)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(each) for each in sys.argv[2:]])
