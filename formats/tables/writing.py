"""Writes rows as CSV or as a workbook, so that text stays text and never becomes a formula."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime, time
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
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    for title, content in sheets.items():
        sheet, rows = workbook.create_sheet(title), list(content)
        _fill(sheet, rows, _lay_out(sheet, rows, title in filtered))
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _lay_out(sheet: Any, rows: Sequence[Sequence[object]], is_filtered: bool) -> list[int]:
    """Keep the heading in view, on screen and on each printed page. Returns the columns' widths."""
    from openpyxl.utils import get_column_letter

    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
    if is_filtered:
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
    widths = []
    for column in range(max(map(len, rows))):
        longest = max((len(str(row[column])) for row in rows[:200] if column < len(row)), default=0)
        widths.append(min(WIDEST_COLUMN, max(NARROWEST_COLUMN, longest + 6)))
        sheet.column_dimensions[get_column_letter(column + 1)].width = widths[-1]
    return widths


def _fill(sheet: Any, rows: Sequence[Sequence[object]], widths: list[int]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font

    bold, centred = Font(name="Calibri", size=11, bold=True), Alignment(horizontal="center")
    for number, row in enumerate(rows):
        cells = [WriteOnlyCell(sheet, value) for value in row]  # type: ignore[arg-type]
        for cell, value, width in zip(cells, row, widths, strict=False):
            if isinstance(value, str):
                cell.data_type = "s"
            elif isinstance(value, datetime | time):
                cell.number_format = DATE_FORMATS[type(value)] + ":ss" * bool(value.second)
            if width <= PROSE_WIDTH:
                cell.alignment = centred
            if number == 0:
                cell.font = bold
        sheet.append(cells)
