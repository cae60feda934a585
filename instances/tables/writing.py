"""Writes rows as CSV or as a workbook, so that text stays text and never becomes a formula."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping, Sequence

Rows = Iterable[Sequence[object]]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
WIDEST_COLUMN = 40


def csv_text(rows: Rows) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([*map(_defused, row)] for row in rows)
    return text.getvalue()


def _defused(cell: object) -> object:
    # CSV has no types. A leading apostrophe is the convention that spreadsheets read as "this is text".
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def workbook_bytes(sheets: Mapping[str, Rows], filtered: Collection[str] = ()) -> bytes:
    """A workbook in which each sheet's first row is its heading. `filtered` sheets get a menu on each column."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    workbook, bold = Workbook(write_only=True), Font(bold=True)
    for title, content in sheets.items():
        sheet, rows = workbook.create_sheet(title), list(content)
        sheet.freeze_panes = "A2"
        if title in filtered:
            sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
        for column in range(max(map(len, rows))):
            longest = max((len(str(row[column])) for row in rows[:200] if column < len(row)), default=8)
            sheet.column_dimensions[get_column_letter(column + 1)].width = min(WIDEST_COLUMN, longest + 3)
        for number, row in enumerate(rows):
            cells = [WriteOnlyCell(sheet, value) for value in row]  # type: ignore[arg-type]
            for cell, value in zip(cells, row, strict=True):
                if isinstance(value, str):
                    cell.data_type = "s"
                if number == 0:
                    cell.font = bold
            sheet.append(cells)
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()
