"""Reads a shop from the catalogue or from a file of any kind, which is told by its content."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Unpack

from agvshop.domain.errors import InputError, located, suggestion
from agvshop.domain.limits import MAX_NAME_LENGTH
from agvshop.domain.result import RESULT_FORMATS
from agvshop.domain.shop import Shop
from agvshop.domain.storage.documents import Document, convert, parse_json
from agvshop.domain.storage.files import PathLike, read_bytes
from agvshop.domain.storage.shop_document import LayoutFields, fleet_fields, shop_arguments
from agvshop.domain.values import is_control
from agvshop.instances.assembly import assemble
from agvshop.instances.catalogue import catalogue, find_entry, load_entry
from agvshop.instances.classic import looks_like_pairs, read_pairs
from agvshop.instances.encodings import text_of
from agvshop.instances.fjsplib import TRANSPORT_VEHICLES, content_lines, read_fjsplib
from agvshop.instances.numerals import is_numeral
from agvshop.instances.options import ReadArguments, ReadOptions, notice
from agvshop.instances.orders.assembly import add_orders
from agvshop.instances.tables.columns import has_operations
from agvshop.instances.tables.delimited import read_delimited
from agvshop.instances.tables.operations import read_operations
from agvshop.instances.tables.screening import screen_layout, screen_operations
from agvshop.instances.tables.travel import NO_LAYOUT, TravelTimes, has_layout, read_travel_times

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read(source: PathLike, **arguments: Unpack[ReadArguments]) -> Shop:
    """A shop from a catalogue name or a file. The arguments complete or override it; see docs/your-shop.md."""
    options = ReadOptions(**arguments)
    own_layout: Document = {}
    if options.layout is not None:
        with located(options.layout):
            own_layout = _read_layout(options.layout, options)

    entry = find_entry(source) if isinstance(source, str) and not os.path.isfile(source) else None  # noqa: PTH113
    if entry is None and not os.path.exists(source):  # noqa: PTH110
        hint = suggestion(str(source), (known.name for known in catalogue()))
        raise InputError(f"{source}: there is no such file, and no such name in the catalogue{hint}")
    with located(source):
        if entry is not None:
            given = _given_by(load_entry(entry))
        else:
            given = {"name": _name_of(source)} | _read_file(source, own_layout.get("travel_times"), options)
        if own_layout:
            given = {key: value for key, value in given.items() if key not in ("layout", "travel_times", "stations")}
        return assemble(given | own_layout, options)


def _given_by(shop: Shop) -> Document:
    given = {field.name: getattr(shop, field.name) for field in fields(shop)}
    if not shop.transport:
        return {key: value for key, value in given.items() if key not in ("layout", "fleet")}
    is_transport_benchmark = shop.layout.load == "LU"
    given |= {"usual_vehicles": TRANSPORT_VEHICLES} if is_transport_benchmark else {}
    return given | {"fleet": fleet_fields(shop.fleet)}


def _name_of(path: PathLike) -> str:
    return "".join(c for c in Path(path).stem if not is_control(c))[:MAX_NAME_LENGTH].strip() or "shop"


def _content_of(path: PathLike) -> bytes:
    content = read_bytes(path)
    if content.startswith(OLD_EXCEL_MARK):
        raise InputError("it is an old .xls file, or is protected by a password; save it as a plain .xlsx")
    return content


def _read_file(path: PathLike, travel_times: TravelTimes | None, options: ReadOptions) -> Document:
    content, suffix = _content_of(path), Path(path).suffix.lower()
    if content.startswith(ZIP_MARK):
        from agvshop.instances.workbooks.reading import read_workbook

        return read_workbook(content, travel_times, options, path)

    text = text_of(content, options.encoding, path)
    if not text.strip():
        raise InputError("it is empty")
    if text.lstrip().startswith("{"):
        return _read_json(text)
    first_words = next(content_lines(text), (1, ""))[1].split()
    if not (2 <= len(first_words) <= 3 and all(map(is_numeral, first_words))):
        if (table := read_delimited(text, options.decimal_mark, has_operations, screen_operations)) is not None:
            locations = travel_times and travel_times.locations
            return add_orders(read_operations(table, locations, options, path), {}, {}, locations, options)
        if suffix in (".csv", ".tsv", ".xlsx"):
            raise InputError("expected a table whose header row has the columns job and operation")
        if suffix == ".json":
            return _read_json(text)
    return _read_benchmark(text, options.decimal_mark)


def _read_benchmark(text: str, decimal: str | None) -> Document:
    try:
        return read_fjsplib(text, decimal)
    except InputError as error:
        if not looks_like_pairs(text):
            raise
        with located(f"as FJSPLIB text, {error}; and as pairs of machine and time"):
            pairs = read_pairs(text, decimal)
    notice("The text is read as a job shop, with pairs of machine and time.")
    return pairs


def _read_json(text: str) -> Document:
    document = parse_json(text)
    if isinstance(document, dict) and document.get("format") in RESULT_FORMATS:
        with located("field instance"):
            return shop_arguments(document.get("instance"))
    return shop_arguments(document)


def _read_layout(path: PathLike, options: ReadOptions) -> Document:
    content = _content_of(path)
    if content.startswith(ZIP_MARK):
        from agvshop.instances.workbooks.reading import read_workbook_layout

        return read_workbook_layout(content, options)

    text = text_of(content, options.encoding, path)
    if text.lstrip().startswith("{"):
        document = parse_json(text)
        return {"layout": convert(document.get("layout", document), LayoutFields).build()}
    if (table := read_delimited(text, options.decimal_mark, has_layout, screen_layout)) is None:
        raise InputError(NO_LAYOUT)
    return {"travel_times": read_travel_times(table, options)}
