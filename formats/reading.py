"""Reads a shop from a DataFrame, or from a file of any kind, which is told by its content."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.limits import MAX_NAME_LENGTH
from agvshop.domain.result import RESULT_FORMATS
from agvshop.domain.shop import Shop
from agvshop.domain.storage.documents import Document, parse_json
from agvshop.domain.storage.files import PathLike, read_bytes
from agvshop.domain.storage.shop_document import shop_arguments
from agvshop.domain.values import is_control
from agvshop.formats.classic.job_shop_lib import instances_in, read_job_shop_lib
from agvshop.formats.classic.text import begins_with_counts, has_benchmark_words, read_benchmark
from agvshop.formats.completion import complete_shop
from agvshop.formats.encodings import text_of
from agvshop.formats.floors.lif import is_lif
from agvshop.formats.floors.reading import layout_in_table, layout_in_text
from agvshop.formats.floors.tables import Floor, has_floor
from agvshop.formats.options import ReadOptions, notice
from agvshop.formats.orders.merging import add_orders
from agvshop.formats.shapes.building import read_operations
from agvshop.formats.shapes.machine_names import MachineNames
from agvshop.formats.shapes.recognition import recognise
from agvshop.formats.shapes.refusal import IS_A_LAYOUT, unknown_headings
from agvshop.formats.tables.delimited import likeliest_beginning, read_delimited
from agvshop.formats.tables.frames import frame_table, is_frame
from agvshop.formats.tables.screening import screen_layout, screen_operations
from agvshop.formats.tables.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
LAYOUT_KEYS = ("layout", "travel_times", "bare_matrix", "stations")
FRAME = "the DataFrame"


def read_shop(
    source: "PathLike | DataFrame", options: ReadOptions, by_name: Callable[[PathLike], Document | None]
) -> Shop:
    """`by_name` gives the shop that a source stands for, or None if it is a file."""
    own_layout = {} if options.layout is None else _read_layout(options.layout, options)
    floor = own_layout.get("travel_times")
    with located(FRAME if is_frame(source) else source):
        if is_frame(source):
            table = frame_table(source, options.decimal_mark, partial(screen_operations, named=options.named_columns))
            given = {"name": "shop"} | _read_table(table, floor, options)
        else:
            path = _valid_path(source)
            given = by_name(path) or {"name": _name_of(path)} | _read_file(path, floor, options)
        if "has_read_start" not in given and (options.columns or options.quantity or options.not_eligible is not None):
            notice("--columns, --quantity and --not-eligible are ignored, since the shop is not a table.")
        if own_layout:
            given = {key: value for key, value in given.items() if key not in LAYOUT_KEYS}
        return complete_shop(given | own_layout, options)


def _valid_path(source: object) -> PathLike:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a catalogue name, a path or a DataFrame, not {quoted(source)}")
    return source


def _name_of(path: PathLike) -> str:
    return "".join(c for c in Path(path).stem if not is_control(c))[:MAX_NAME_LENGTH].strip() or "shop"


def _content_of(path: PathLike) -> bytes:
    content = read_bytes(path)
    if content.startswith(OLD_EXCEL_MARK):
        raise InputError("it is an old .xls file, or is protected by a password; save it as a plain .xlsx")
    return content


def _read_file(path: PathLike, floor: Floor | None, options: ReadOptions) -> Document:
    content, suffix = _content_of(path), Path(path).suffix.lower()
    if content.startswith(ZIP_MARK):
        from agvshop.formats.workbooks.reading import read_workbook

        return read_workbook(content, floor, options)

    text = text_of(content, options.encoding, path)
    if not text.strip():
        raise InputError("it is empty")
    if text.lstrip().startswith(("{", "[{")) or (text.lstrip().startswith("[") and suffix == ".json"):
        return _read_json(text, options)
    if begins_with_counts(text) and not options.columns:
        return read_benchmark(text, options)
    named = options.named_columns
    screen = partial(screen_operations, named=named)
    if table := read_delimited(text, options.decimal_mark, lambda first: recognise(first, named) is not None, screen):
        return _read_table(table, floor, options)
    if suffix == ".json":
        return _read_json(text, options)
    if text.lstrip().startswith("<"):
        raise InputError("it is XML or a web page, not a shop; an openTCS plant model is given with --layout")
    if not has_benchmark_words(text):
        _refuse_a_table(likeliest_beginning(text), is_named_so=suffix in (".csv", ".tsv", ".xlsx"))
    return read_benchmark(text, options)


def _refuse_a_table(beginning: Table | None, is_named_so: bool) -> None:
    """One whose shape is not known should not get the errors of benchmark text."""
    rows = [] if beginning is None else beginning.rows
    is_worded = any(len(row.cells) > 2 and not any(map(row.is_number, row.cells)) for row in rows)
    if beginning is not None and (is_named_so or (is_worded and 2 * sum(len(r.cells) > 1 for r in rows) > len(rows))):
        raise InputError(IS_A_LAYOUT) if has_floor(beginning) else unknown_headings(beginning)
    if is_named_so:
        raise InputError("expected a table with the columns job and operation, parted by commas, semicolons or tabs")


def _read_table(table: Table, floor: Floor | None, options: ReadOptions) -> Document:
    locations = None if floor is None else floor.locations
    return add_orders(
        read_operations(table, MachineNames(locations), options, options.unit), {}, {}, locations, options
    )


def _read_json(text: str, options: ReadOptions) -> Document:
    document = parse_json(text)
    if isinstance(document, dict) and document.get("format") in RESULT_FORMATS:
        with located("field instance"):
            return shop_arguments(document.get("instance"))
    if is_lif(document) and "format" not in document:
        raise InputError(IS_A_LAYOUT)
    if instances := instances_in(document):
        return read_job_shop_lib(instances, options.pick)
    return shop_arguments(document)


def _read_layout(source: "PathLike | DataFrame", options: ReadOptions) -> Document:
    if is_frame(source):
        with located(FRAME):
            return layout_in_table(frame_table(source, options.decimal_mark, screen_layout), options)
    with located(path := _valid_path(source)):
        content = _content_of(path)
        if content.startswith(ZIP_MARK):
            from agvshop.formats.workbooks.reading import read_workbook_layout

            return read_workbook_layout(content, options)
        return layout_in_text(text_of(content, options.encoding, path), options)
