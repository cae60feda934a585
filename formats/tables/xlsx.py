"""Writes rows as a workbook, in which text stays text and never becomes a formula.

XlsxWriter makes the file with its layout and styles, but would take seconds over the cells of a plant. So each sheet
gets only a sample of each style from it, and the rows are written here in the samples' place.
"""

import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from functools import lru_cache
from html import escape
from itertools import product
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from agvshop.formats.tables.dates import SERIAL_ZERO
from agvshop.formats.tables.writing import Rows

NARROWEST_COLUMN, WIDEST_COLUMN = 9, 90
PROSE_WIDTH = 30  # Wider columns are aligned left, and the others centred.
DATE, TIME, SECONDS = "ddd yyyy-mm-dd hh:mm", "hh:mm", ":ss"
LOOKS: dict[str, dict[str, object]] = {
    "plain": {},
    "heading": {"bold": True},
    **{shown: {"num_format": shown} for shown in (DATE, DATE + SECONDS, TIME, TIME + SECONDS)},
}
STYLES = list(product(("center", "left"), LOOKS))
# What XML cannot hold is written as such as _x000D_, so text that already looks like that must be escaped too.
UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def workbook_bytes(sheets: Mapping[str, Rows], filtered: Collection[str] = ()) -> bytes:
    """A workbook in which each sheet's first row is its heading. `filtered` sheets get a menu on each column."""
    from xlsxwriter import Workbook

    contents = {}
    # In memory, since a full disk must show when the file is saved, and not in some temporary file.
    with Workbook(frame := io.BytesIO(), {"in_memory": True}) as workbook:
        samples = [workbook.add_format({"align": align, **LOOKS[look]}) for align, look in STYLES]
        for number, (title, content) in enumerate(sheets.items(), 1):
            sheet, rows = workbook.add_worksheet(title), list(content)
            contents[f"xl/worksheets/sheet{number}.xml"] = rows, _lay_out(sheet, rows, title in filtered)
            for column, sample in enumerate(samples):
                sheet.write_blank(0, column, None, sample)
    with ZipFile(frame) as parts, ZipFile(file := io.BytesIO(), "w", ZIP_DEFLATED, compresslevel=3) as whole:
        for name in parts.namelist():
            part = parts.read(name)
            whole.writestr(name, _filled(part.decode(), *contents[name]) if name in contents else part)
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


def _filled(sheet: str, rows: Sequence[Sequence[object]], alignments: Sequence[str]) -> str:
    from xlsxwriter.utility import xl_col_to_name

    head, samples, tail = re.split("</?sheetData>", sheet)
    numbers = dict(zip(STYLES, re.findall(r'<c [^>]*s="([0-9]+)"', samples), strict=True))
    columns = [
        (xl_col_to_name(n), {look: numbers[align, look] for look in LOOKS}) for n, align in enumerate(alignments)
    ]
    head = re.sub("<dimension [^>]*>", f'<dimension ref="A1:{columns[-1][0]}{len(rows)}"/>', head)
    lines = (f'<row r="{n}">{"".join(_cells(n, row, columns))}</row>' for n, row in enumerate(rows, 1))
    return f"{head}<sheetData>{''.join(lines)}</sheetData>{tail}"


def _cells(number: int, row: Sequence[object], columns: Sequence[tuple[str, Mapping[str, str]]]) -> Iterator[str]:
    usual = "heading" if number == 1 else "plain"
    for value, (letters, styles) in zip(row, columns, strict=False):
        if value is not None and value != "":
            look, content = _content(value)
            yield f'<c r="{letters}{number}" s="{styles[look or usual]}"{content}</c>'


@lru_cache(maxsize=2**14, typed=True)
def _content(value: object) -> tuple[str | None, str]:
    """The look that it needs, if any, and its cell from the type on."""
    if isinstance(value, str):
        text = UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(value, quote=False))
        return None, f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if isinstance(value, datetime | time):
        shown, moment = (DATE, value) if isinstance(value, datetime) else (TIME, datetime.combine(SERIAL_ZERO, value))
        return shown + SECONDS * bool(value.second), f"><v>{(moment - SERIAL_ZERO) / timedelta(days=1)}</v>"
    return None, f' t="b"><v>{value:d}</v>' if isinstance(value, bool) else f"><v>{value}</v>"
