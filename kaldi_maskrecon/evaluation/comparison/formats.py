"""A table as text, Markdown, LaTeX or CSV. Whatever a cell holds stays text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping, Sequence

Cells = Sequence[str]

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}"},
}
# An underscore inside a word, and a < before a digit, mean nothing in Markdown.
_MARKDOWN = re.compile(r"[\\`*|&~$]|<(?!\d)|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])")


def as_text(header: Cells, rows: Sequence[Cells], notes: Cells) -> str:
    lines = ["  ".join(cells).rstrip() for cells in _aligned([header, *rows])]
    return _joined([*lines, "", *notes])


def as_markdown(header: Cells, rows: Sequence[Cells], notes: Cells) -> str:
    def escaped(cells: Cells) -> list[str]:
        return [_MARKDOWN.sub(r"\\\g<0>", cell) for cell in cells]

    lines = ["| " + " | ".join(escaped(cells)) + " |" for cells in (header, *rows)]
    return _joined([lines[0], "|---" + "|--:" * (len(header) - 1) + "|", *lines[1:], "", *escaped(notes)])


def as_latex(header: Cells, rows: Sequence[Cells], notes: Cells) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(character, character) for character in text)

    lines = [" & ".join(map(escaped, cells)) + r" \\" for cells in (header, *rows)]
    opening = [r"\begin{table}", r"\centering", rf"\caption{{{escaped(' '.join(notes))}}}"]
    opening.append(rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}")
    rule = r"\hline"
    return _joined([*opening, rule, lines[0], rule, *lines[1:], rule, r"\end{tabular}", r"\end{table}"])


def as_csv(header: Cells, records: Sequence[Mapping[str, object]]) -> str:
    def inert(value: object) -> object:
        """A spreadsheet would run such text as a formula."""
        return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value

    stream = io.StringIO()
    writer = csv.DictWriter(stream, header, lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: inert(value) for name, value in record.items()} for record in records)
    return stream.getvalue()


def _aligned(rows: Sequence[Cells]) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [[row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows]


def _joined(lines: Cells) -> str:
    return "".join(f"{line}\n" for line in lines)
