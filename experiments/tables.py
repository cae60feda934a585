"""A report's tables, as CSV, Markdown and LaTeX."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from agvshop.domain.storage.files import write_whole
from agvshop.domain.values import format_time
from agvshop.formats.tables.writing import csv_text

LATEX_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After a line break, these two would be read as its options.
    "*": "{*}",
}


@dataclass(frozen=True)
class ReportTable:
    """`formats` gives a column's format for readers; the CSV file keeps full precision."""

    stem: str
    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    formats: Mapping[str, str] = field(default_factory=dict)
    bold: frozenset[tuple[int, int]] = frozenset()

    def shown(self) -> list[list[str]]:
        return [[self._text(name, cell) for name, cell in zip(self.columns, row, strict=True)] for row in self.rows]

    def _text(self, column: str, cell: object) -> str:
        if cell is None:
            return ""
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if isinstance(cell, int | float):
            return format(cell, self.formats[column]) if column in self.formats else format_time(cell)
        return str(cell)

    @property
    def numeric(self) -> list[bool]:
        return [any(type(row[index]) in (int, float) for row in self.rows) for index in range(len(self.columns))]

    def markdown(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return "| " + " | ".join(re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", cell) for cell in cells) + " |\n"

        rule = "|" + "|".join("---:" if numeric else "---" for numeric in self.numeric) + "|\n"
        return line(self.columns) + rule + "".join(map(line, self.shown()))

    def latex(self) -> str:
        def line(cells: Sequence[str]) -> str:
            return " & ".join("".join(LATEX_ESCAPES.get(c, c) for c in cell) for cell in cells) + " \\\\\n"

        alignment = "".join("r" if numeric else "l" for numeric in self.numeric)
        body = "\\hline\n".join(["", line(self.columns), "".join(map(line, self.shown())), ""])
        return f"\\begin{{tabular}}{{{alignment}}}\n{body}\\end{{tabular}}\n"

    def save(self, folder: Path) -> None:
        write_whole(folder / f"{self.stem}.csv", csv_text([self.columns, *self.rows]))
        write_whole(folder / f"{self.stem}.md", self.markdown())
        write_whole(folder / f"{self.stem}.tex", self.latex())
