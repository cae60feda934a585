"""Writes rows as CSV or as a workbook, so that text stays text and never becomes a formula."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime, time
from functools import cache
from typing import Any

Rows = Iterable[Sequence[object]]
OTHER_DELIMITER = re.compile("[;\t|]")
# A spreadsheet that splits at another delimiter does not heed our quotes, so a cell may begin after any of them.
FORMULA_START = re.compile(r'(?:\A|(?<=[;\t|\n]))(?=[ "]*[-=+@\t\r])')
NARROWEST_COLUMN, WIDEST_COLUMN = 9, 90
DATE_FORMATS = {datetime: "ddd yyyy-mm-dd hh:mm", time: "hh:mm"}
PROSE_WIDTH = 30  # Wider columns are aligned left, and the others centred.


def csv_text(rows: Rows) -> str:
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoting = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        has_delimiter = any(isinstance(cell, str) and OTHER_DELIMITER.search(cell) for cell in row)
        (quoting if has_delimiter else plain).writerow(map(_defused, row))
    return text.getvalue()


def _defused(cell: object) -> object:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds")
    # CSV has no types. A leading apostrophe is the convention that spreadsheets read as "this is text".
    return FORMULA_START.sub("'", cell) if isinstance(cell, str) else cell


def workbook_bytes(sheets: Mapping[str, Rows], filtered: Collection[str] = ()) -> bytes:
    """A workbook in which each sheet's first row is its heading. `filtered` sheets get a menu on each column."""
    from xlsxwriter import Workbook

    # In memory, since a full disk must show when the file is saved, and not in some temporary file.
    with Workbook(file := io.BytesIO(), {"in_memory": True}) as workbook:
        style = cache(lambda **looks: workbook.add_format(looks))
        for title, content in sheets.items():
            sheet, rows = workbook.add_worksheet(title), list(content)
            _fill(sheet, rows, _lay_out(sheet, rows, title in filtered), style)
    return file.getvalue()


def _lay_out(sheet: Any, rows: Sequence[Sequence[object]], is_filtered: bool) -> list[str]:
    """Keep the heading in view, on screen and on each printed page. Returns the columns' alignments."""
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    if is_filtered:
        sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    alignments = []
    for column in range(max(map(len, rows))):
        longest = max((len(str(row[column])) for row in rows[:200] if column < len(row)), default=0)
        sheet.set_column(column, column, width := min(WIDEST_COLUMN, max(NARROWEST_COLUMN, longest + 6)))
        alignments.append("center" if width <= PROSE_WIDTH else "left")
    return alignments


def _fill(sheet: Any, rows: Sequence[Sequence[Any]], alignments: list[str], style: Callable[..., Any]) -> None:
    usual, headings = ([style(align=align, bold=is_bold) for align in alignments] for is_bold in (False, True))
    for number, row in enumerate(rows):
        for column, (value, look) in enumerate(zip(row, usual if number else headings, strict=False)):
            if isinstance(value, str):
                _write_text(sheet, number, column, value, look)
            elif isinstance(value, bool):
                sheet.write_boolean(number, column, value, look)
            elif isinstance(value, datetime | time):
                shown = DATE_FORMATS[type(value)] + ":ss" * bool(value.second)
                sheet.write_datetime(number, column, value, style(align=alignments[column], num_format=shown))
            elif value is not None:
                sheet.write_number(number, column, value, look)


def _write_text(sheet: Any, row: int, column: int, text: str, look: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], look)
    elif text:
        sheet.write_string(row, column, text, look)
