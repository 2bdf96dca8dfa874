"""Measures whole commands beside their yardsticks, and writes OUT-DIR/speed.md. Use an idle machine."""

from __future__ import annotations

import argparse
import platform
import re
import signal
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.measure import Checkout, Skipped
from benchmarks.rows import Bench, Row, all_rows
from benchmarks.workload import Workload
from kaldi_maskrecon import native
from kaldi_maskrecon.base.errors import MaskreconError

_START, _END = "<!-- speed -->", "<!-- end -->"
_FAILED = "not measured"

Lines = Mapping[tuple[str, str], Sequence[str]]
"""For each row's name and kernel: the figures, and last the processor."""


def chosen_rows(rows: Mapping[str, Row], names: Sequence[str]) -> list[str]:
    """The rows that are named or in a named group; all of them if there is no name."""
    return [name for name, row in rows.items() if not names or name in names or row.group in names]


def processor() -> str:
    """A virtual machine may give several generations one name, so the family and model are added."""
    details = Path("/proc/cpuinfo")
    fields = dict(re.findall(r"^(.+?)\s*: (.*)$", details.read_text(), re.M)) if details.exists() else {}
    name = fields.get("model name") or platform.processor() or platform.machine()
    return f"{name} {fields['cpu family']}/{fields['model']}" if "cpu family" in fields else name


def table(rows: Mapping[str, Row], lines: Lines, titles: Sequence[str]) -> str:
    cells = [["Row", "Kernel", "What", *titles, "Processor"], ["---"] * (4 + len(titles))]
    for name, row in rows.items():
        cells += [[f"`{name}`", key[1], row.what, *lines[key]] for key in sorted(lines) if key[0] == name]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def with_figures(page: str, rows: Mapping[str, Row], lines: Lines) -> str:
    """The page with these lines in its table, beside those that it has for other rows and kernels."""
    before, _, rest = page.partition(_START)
    old, end, after = rest.partition(_END)
    if not end:
        raise MaskreconError(f"the page needs {_START} and {_END} around its table")
    found = re.findall(r"^\| `(\S+)` \| (\S+) \|.*\| (.*) \| (.*) \|$", old, re.MULTILINE)
    known: Lines = {(name, kernel): cells for name, kernel, *cells in found}
    return f"{before}{_START}\n\n{table(rows, {**known, **lines}, ['Measured'])}\n\n{_END}{after}"


def _figure(name: str, row: Row, bench: Bench) -> str:
    try:
        return row.figure(bench)
    except MaskreconError as error:
        print(f"{name}, in {bench.checkout.folder}: {error}", file=sys.stderr)
        return _FAILED


def run(rows: Mapping[str, Row], arguments: argparse.Namespace) -> list[str]:
    """Each figure is stored as soon as it is measured. Returns the rows that this checkout cannot run."""
    page: Path | None = arguments.page
    if page:
        with_figures(page.read_text(encoding="utf-8"), rows, {})  # Refuse it before the work.
    work, folders = Workload(arguments.out_dir / "data"), [Checkout().folder, *arguments.beside]
    benches = [Bench(work, Checkout(folder.resolve()), arguments.repeats) for folder in folders]
    lines: dict[tuple[str, str], list[str]] = {}
    failed = []
    for name in chosen_rows(rows, arguments.rows):
        try:
            key, figures = (name, native.selected()), [_figure(name, rows[name], each) for each in benches]
        except Skipped as reason:
            print(f"{name}: skipped; {reason}", flush=True)
            continue
        failed += [name] * (figures[0] == _FAILED)
        print(f"{name}: {'; beside it, '.join(figures)}", flush=True)
        lines[key] = [*figures, processor()]
        report = table(rows, lines, ["Measured", *map(str, arguments.beside)])
        (arguments.out_dir / "speed.md").write_text(report + "\n", encoding="utf-8")
        if page and name not in failed:
            text = with_figures(page.read_text(encoding="utf-8"), rows, {key: [figures[0], processor()]})
            page.write_text(text, encoding="utf-8")
    return failed


def main() -> None:
    rows = all_rows()
    names = [*dict.fromkeys(row.group for row in rows.values()), *rows]
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Groups and rows: {', '.join(names)}")
    parser.add_argument("out_dir", type=Path)
    parser.add_argument("--rows", nargs="+", default=[], choices=names, metavar="NAME", help="by default all")
    parser.add_argument("--repeats", type=int, default=3, help="runs of which a figure is the median")
    parser.add_argument("--page", type=Path, help="also write the figures into this page's table")
    parser.add_argument("--beside", type=Path, nargs="+", default=[], metavar="CHECKOUT", help="run it too")
    arguments = parser.parse_args()
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    for folder in arguments.beside:
        if not any(folder.glob("kaldi_maskrecon/_native*")):
            parser.error(f"{folder} is no built checkout; run python setup.py build_ext --inplace in one")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a paused command is ended too
    try:
        failed = run(rows, arguments)
    except (MaskreconError, OSError) as error:
        raise SystemExit(str(error)) from None
    if failed:
        raise SystemExit(f"not measured: {', '.join(failed)}")


if __name__ == "__main__":
    main()
