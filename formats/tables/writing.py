"""Writes rows as CSV or as a workbook, so that text stays text and never becomes a formula."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime, time
from functools import cache
from typing import Any

from agvshop.domain.values import MAX_COLUMNS, MAX_ROWS, require_at_most

Rows = Iterable[Sequence[object]]
OTHER_DELIMITER = re.compile("[;\t|]")
# A spreadsheet that splits at another delimiter does not heed our quotes, so a cell may begin after any of them.
CELL_START, FORMULA = r"(?:\A|(?<=[;\t|\n]))", r"""(?=[ "']*[-=+@\t\r])"""
FORMULA_START, DEFUSED_START = re.compile(CELL_START + FORMULA), re.compile(f"{CELL_START}'{FORMULA}")
NARROWEST_COLUMN, WIDEST_COLUMN = 9, 90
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


def without_defusing(field: str) -> str:
    """The text that `csv_text` was given."""
    return DEFUSED_START.sub("", field) if "'" in field else field


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[object]]], filtered: Collection[str] = ()) -> bytes:
    """A workbook in which each sheet's first row is its heading. `filtered` sheets get a menu on each column."""
    from xlsxwriter import Workbook

    for title, rows in sheets.items():
        require_at_most(len(rows), MAX_ROWS, f"rows on the sheet {title}")
        require_at_most(max(map(len, rows)), MAX_COLUMNS, f"columns on the sheet {title}")
    # In memory, since a full disk must show when the file is saved, and not in some temporary file.
    with Workbook(file := io.BytesIO(), {"in_memory": True}) as workbook:
        add_look = cache(lambda **properties: workbook.add_format(properties))
        for title, rows in sheets.items():
            alignments = _lay_out(sheet := workbook.add_worksheet(title), rows, title in filtered)
            for number, row in enumerate(rows):
                for column, value in enumerate(row):
                    if value is not None and value != "":
                        look = add_look(align=alignments[column], bold=number == 0, num_format=_shown_as(value))
                        _write(sheet, number, column, value, look)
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


def _shown_as(value: object) -> str:
    if not isinstance(value, datetime | time):
        return "General"
    return ("ddd yyyy-mm-dd hh:mm" if isinstance(value, datetime) else "hh:mm") + (":ss" if value.second else "")


def _write(sheet: Any, row: int, column: int, value: object, look: Any) -> None:
    if not isinstance(value, str):
        sheet.write(row, column, value, look)
    elif value.startswith("<r>"):  # XlsxWriter would take this for its own markup, and not escape it.
        sheet.write_rich_string(row, column, "<", "r", value[2:], look)
    else:
        sheet.write_string(row, column, value, look)
