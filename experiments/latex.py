"""A report's tables for a paper. They need the packages booktabs and graphicx.

A table that is too wide or too long for a page is cut into several. Widths can only be estimated here, so LaTeX is also
told to shrink any that is still wider than the line.
"""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence

from agvshop.experiments.tables import Cell, Column, ReportTable, groups_of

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
