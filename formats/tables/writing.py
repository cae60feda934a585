"""Writes rows as CSV, so that text stays text and never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime

Rows = Iterable[Sequence[object]]
OTHER_DELIMITER = re.compile("[;\t|]")
# A spreadsheet that splits at another delimiter does not heed our quotes, so a cell may begin after any of them.
FORMULA_START = re.compile(r'(?:\A|(?<=[;\t|\n]))(?=[ "]*[-=+@\t\r])')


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
