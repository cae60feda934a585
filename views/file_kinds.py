"""Tells by its content whether a file is an output of agvshop, and of which kind."""

import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path

from agvshop.domain.storage.files import PathLike

PICTURE_MARK = "Drawn by agvshop"
PAGE_MARK = '<script id="plan" type="application/json">'
BYTES_SEARCHED = 1_000_000  # at each end of the file
_DOCUMENT = re.compile(r'\s*\{\s*"format": "agvshop-(\w+)/')
_WORK_LIST = re.compile(
    "Item,Value,Details|Machine,Order,Job,Operation,|Vehicle,Order,Action,"
    "|Job,(Product,)?(Quantity,)?(Weight,)?(Release,)?First start,"
    "|Member,Order,Machine,|Machine or vehicle,Working,"
)
_SHEETS = {
    "result": re.compile("Summary Machines Vehicles Jobs( Crews)?( Energy)?"),
    "comparison": re.compile("Summary Measures Jobs Operations"),
    "instance": re.compile("Operations .*(Fleet|Settings)"),
}


def kind_of_file(path: PathLike) -> str | None:
    """`chart`, `page`, or the kind of document that it holds, such as `result` or `instance`. None if it is not ours.

    Work lists count as a result.
    """
    if not os.path.isfile(path):  # noqa: PTH113
        return None
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as workbook, workbook.open("xl/workbook.xml") as contents:
                titles = re.findall('<sheet [^>]*name="([^"]*)"', contents.read(BYTES_SEARCHED).decode("latin-1"))
            return next((kind for kind, sheets in _SHEETS.items() if sheets.fullmatch(" ".join(titles))), None)
        with Path(path).open("rb") as file:
            head = file.read(BYTES_SEARCHED).decode("utf-8-sig", "replace")
            file.seek(max(0, Path(path).stat().st_size - BYTES_SEARCHED))
            tail = file.read().decode("latin-1")
        if document := _DOCUMENT.match(head):
            return document[1]
        if _WORK_LIST.match(head):
            return "result"
        if head.startswith("Node,Turn,Vehicle,Order,"):
            return "orders"
        return "page" if PAGE_MARK in head else "chart" if PICTURE_MARK in head + tail else None
    return None
