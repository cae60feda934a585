"""A report's tables: in full as CSV, and for readers as Markdown or on a page."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from agvshop.domain.values import format_time
from agvshop.formats.tables.writing import csv_text


class Column(NamedTuple):
    key: str  # its heading in the CSV file
    heading: str | None  # for readers, who do not see a column that has none
    format: str = ""
    group: str = ""  # a heading over this column and its neighbours
    deviation: str | None = None  # the key of a column that follows this one after a ±


class Cell(NamedTuple):
    text: str
    is_best: bool = False
    deviation: str = ""
    mark: str = ""

    def __str__(self) -> str:
        return self.text + (self.deviation and f" ± {self.deviation}") + self.mark


@dataclass(frozen=True)
class ReportTable:
    """`best` and `marks` go by a row's number and a column's key."""

    stem: str
    title: str
    note: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[object]]
    best: frozenset[tuple[int, str]] = frozenset()
    marks: Mapping[tuple[int, str], str] = field(default_factory=dict)

    @property
    def shown(self) -> list[Column]:
        return [column for column in self.columns if column.heading is not None]

    @property
    def groups(self) -> list[tuple[str, int]]:
        return groups_of(self.shown)

    @property
    def numeric(self) -> list[bool]:
        """For each column that is shown."""
        positions = map(self.columns.index, self.shown)
        return [any(_is_number(row[position]) for row in self.rows) for position in positions]

    def cells(self) -> list[list[Cell]]:
        keys, shown = [column.key for column in self.columns], self.shown
        return [
            [self._cell(number, dict(zip(keys, row, strict=True)), column) for column in shown]
            for number, row in enumerate(self.rows)
        ]

    def _cell(self, number: int, row: Mapping[str, object], column: Column) -> Cell:
        place, deviation = (number, column.key), None if column.deviation is None else row[column.deviation]
        texts = _text(row[column.key], column.format), _text(deviation, column.format)
        return Cell(texts[0], place in self.best, texts[1], self.marks.get(place, ""))

    def csv(self) -> str:
        return csv_text([[column.key for column in self.columns], *self.rows])

    def markdown(self) -> str:
        def escaped(text: object) -> str:
            return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", str(text))

        headings = [escaped(f"{c.group}: {c.heading}" if c.group else c.heading) for c in self.shown]
        rows = [[f"**{escaped(cell)}**" if cell.is_best else escaped(cell) for cell in row] for row in self.cells()]
        rule = ["---:" if numeric else "---" for numeric in self.numeric]
        return "".join(f"| {' | '.join(line)} |\n" for line in (headings, rule, *rows))


def groups_of(columns: Sequence[Column]) -> list[tuple[str, int]]:
    """Each heading over some columns, or none, and how many it spans."""
    return [(group, len(list(members))) for group, members in groupby(column.group for column in columns)]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _text(value: object, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return format(value, form) if form else format_time(value)
    return "" if value is None else str(value)


# A report's tables for a paper. They need the packages booktabs and graphicx.
# A table that is too wide or too long for a page is cut into several. Widths can only be estimated here, so LaTeX is
# also told to shrink any that is still wider than the line.

ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # After a line break, these two would be read as its options.
    "*": "{*}",
    "±": r"$\pm$",
    "†": r"$^\dagger$",
}
MOST_CHARACTERS = 112  # on a line; at the article class's width, that shrinks the type to about 6.5 pt
MOST_ROWS = 45
GAP = 2  # between columns, in characters
LEAST_HEADING = 12  # A longer heading is wrapped, if its column is narrow.
FIT = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}"


def escaped(text: str) -> str:
    return "".join(ESCAPES.get(character, character) for character in text)


def latex_table(table: ReportTable) -> str:
    return "% Needs \\usepackage{booktabs,graphicx}.\n" + "\\medskip\n".join(_pieces(table))


def latex_document(title: str, protocol: Sequence[str], tables: Sequence[ReportTable]) -> str:
    """All tables with their notes, ready for pdflatex."""
    lines = [r"\documentclass{article}", r"\usepackage{booktabs,graphicx}", r"\raggedright", r"\begin{document}"]
    lines += [rf"\section*{{{escaped(title)}}}", *(f"{escaped(sentence)}\n" for sentence in protocol)]
    for table in tables:
        lines += [rf"\subsection*{{{escaped(table.title)}}}", f"{escaped(table.note)}\n"]
        lines += [r"\nopagebreak\medskip", rf"\input{{{table.stem}}}"]
    return "\n".join([*lines, "\\end{document}\n"])


def _pieces(table: ReportTable) -> Iterator[str]:
    columns, cells, numeric = table.shown, table.cells(), table.numeric
    widths = [max([LEAST_HEADING, *(len(str(row[index])) for row in cells)]) for index in range(len(columns))]
    headings = [
        textwrap.wrap(c.heading or "", width, break_long_words=False) for c, width in zip(columns, widths, strict=True)
    ]
    widths = [
        GAP + max(map(len, [*lines, *(str(row[index]) for row in cells)])) for index, lines in enumerate(headings)
    ]
    length = math.ceil(len(cells) / math.ceil(len(cells) / MOST_ROWS)) if cells else 1
    for panel in _panels(columns, widths):
        head = _group_lines([columns[index] for index in panel]) + _heading_lines([headings[index] for index in panel])
        alignment = "".join("r" if numeric[index] else "l" for index in panel)
        for first in range(0, max(1, len(cells)), length):
            body = "".join(_line([_cell(row[i], numeric[i]) for i in panel]) for row in cells[first : first + length])
            yield (
                f"{{\\centering\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}{FIT}{{%\n"
                f"\\begin{{tabular}}{{@{{}}{alignment}@{{}}}}\n\\toprule\n{head}\\midrule\n{body}\\bottomrule\n"
                "\\end{tabular}}\\par}\n"
            )


def _panels(columns: Sequence[Column], widths: Sequence[int]) -> list[list[int]]:
    """The columns before the first group, each time with as many whole groups as fit."""
    groups: list[list[int]] = []
    for _, span in groups_of(columns):
        first = sum(map(len, groups))
        groups.append(list(range(first, first + span)))
    stub, others = groups[0], groups[1:]
    for count in range(1, len(others) + 1):
        size = math.ceil(len(others) / count)
        panels = [stub + [i for group in others[at : at + size] for i in group] for at in range(0, len(others), size)]
        if size == 1 or all(sum(widths[index] for index in panel) <= MOST_CHARACTERS for panel in panels):
            return panels
    return [stub]


def _group_lines(columns: Sequence[Column]) -> str:
    cells, rules, first = [], "", 1
    for group, span in groups_of(columns):
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{escaped(group)}}}")
        trim = "l" if first + span > len(columns) else "lr"
        rules += rf"\cmidrule({trim}){{{first}-{first + span - 1}}}" if group else ""
        first += span
    return _line(cells) + f"{rules}\n" if rules else ""


def _heading_lines(headings: Sequence[Sequence[str]]) -> str:
    height = max(map(len, headings))
    padded = [[""] * (height - len(lines)) + [*map(escaped, lines)] for lines in headings]
    return "".join(map(_line, zip(*padded, strict=True)))


def _cell(cell: Cell, is_number: bool) -> str:
    text = escaped(cell.text)
    if is_number:
        text = re.sub(r"e([+-]\d+)$", lambda power: rf"$\times10^{{{int(power[1])}}}$", re.sub(r"^-", "$-$", text))
    text = rf"\textbf{{{text}}}" if cell.is_best else text
    return text + (cell.deviation and rf"\,$\pm$\,{cell.deviation}") + escaped(cell.mark)


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + " \\\\\n"
