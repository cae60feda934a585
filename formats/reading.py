"""The one way in: a source of tables, their roles, a draft, and a shop. A file's kind is told by its content.

JSON and benchmark text are no tables, so they give their draft at once.
"""

import gc
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from agvshop.domain.errors import InputError, gathering_errors, located, quoted
from agvshop.domain.results.result import RESULT_FORMATS, shop_arguments_in
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.documents import parse_json
from agvshop.domain.storage.files import PathLike, encoding_of, read_bytes
from agvshop.domain.storage.shop_document import shop_arguments
from agvshop.domain.values import MAX_NAME_LENGTH, is_control
from agvshop.formats.classic.job_shops import instances_in, read_job_shop_lib
from agvshop.formats.classic.text import begins_with_counts, has_benchmark_words, read_benchmark
from agvshop.formats.draft import Draft, complete_shop
from agvshop.formats.floors.lif import is_lif
from agvshop.formats.floors.reading import FloorPlan, is_surely_a_floor, ways_in_table, ways_in_text
from agvshop.formats.notices import gathering_notices, notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.drafting import draft_of
from agvshop.formats.plant.vehicles import read_chargers
from agvshop.formats.roles.kinds import Tables
from agvshop.formats.roles.map_file import Map, is_map, read_map
from agvshop.formats.roles.mapping import mapped_tables
from agvshop.formats.roles.recognition import recognised_floor, recognised_tables
from agvshop.formats.shapes.recognition import recognise
from agvshop.formats.shapes.shape import IS_A_LAYOUT, WRITE_A_MAP, unknown_headings
from agvshop.formats.sources.files import (
    content_of,
    delimiter_of,
    likeliest_beginning,
    open_folder,
    read_delimited,
    table_files,
)
from agvshop.formats.sources.source import Source, frame_table, is_frame, open_frames
from agvshop.formats.tables.screening import screen_layout, screen_operations
from agvshop.formats.tables.table import Table

if TYPE_CHECKING:
    from pandas import DataFrame

Readable: TypeAlias = "PathLike | DataFrame | Mapping[str, DataFrame]"
ByName = Callable[[PathLike], Draft | None]


def read_shop(source: Readable, options: ReadOptions, by_name: ByName) -> tuple[Shop, Draft]:
    """The shop, and the draft behind it. `by_name` gives what a source stands for, or None if it is a file."""
    with gathering_notices() as notices, _without_garbage_collection():
        with located(label := label_of(source)), gathering_errors():
            found = open_source(source, options, by_name)
            options = options.over(found.options) if isinstance(found, Map) else options
        floor = None if options.layout is None else _read_layout(options.layout, options)
        with located(label):
            with gathering_errors():
                draft = _draft(found, floor, options)
            if draft.name is None and isinstance(source, str | os.PathLike):
                draft = replace(draft, name=_name_of(source))
            shop = complete_shop(draft, options)
    return shop.with_notices(notices), draft


def files_behind(source: PathLike) -> list[Path]:
    """The files of a folder or a map, which no output may replace."""
    with suppress(InputError):
        if os.path.isdir(source):  # noqa: PTH112
            return table_files(source)
        content = read_bytes(source) if os.path.isfile(source) else b""  # noqa: PTH113
        if is_map(text := content.decode(encoding_of(content), "replace").lstrip("\ufeff"), source):
            return read_map(text, Path(source)).files
    return []


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Reading makes millions of objects and no cycles, and the collector would scan them all again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def label_of(source: object) -> object:
    return "the DataFrame" if is_frame(source) else "the DataFrames" if isinstance(source, Mapping) else source


def open_source(source: Readable, options: ReadOptions, by_name: ByName = lambda _: None) -> Source | Map | Draft:
    screen = partial(screen_operations, named=options.named_columns)
    if is_frame(source):
        return Source.of(frame_table(source, options.decimal_mark, screen))
    if isinstance(source, Mapping):
        return open_frames(source, options.decimal_mark)
    if (named := by_name(path := _valid_path(source))) is not None:
        return named
    if Path(path).is_dir():
        return open_folder(path, options)
    # A map is Unicode, whatever the encoding of the files that it names.
    is_named_as_map = Path(path).suffix.lower() == ".toml"
    text = content_of(path, replace(options, encoding=None) if is_named_as_map else options)
    if isinstance(text, Source):
        return text
    if is_map(text, path):
        return read_map(text, Path(path))

    suffix, first = Path(path).suffix.lower(), text.lstrip()[:2]
    if first.startswith(("{", "[{")) or (first.startswith("[") and suffix == ".json"):
        return _read_json(text, options)
    if begins_with_counts(text) and not options.columns:
        return read_benchmark(text, options)
    if delimiter := delimiter_of(text, options.decimal_mark, lambda rows: bool(recognise(rows, options.named_columns))):
        return Source.of(read_delimited(text, options.decimal_mark, screen, delimiter=delimiter))
    if suffix == ".json":
        return _read_json(text, options)
    if first.startswith("<"):
        raise InputError("it is XML or a web page, not a shop; an openTCS plant model is given with --layout")
    if not has_benchmark_words(text):
        _refuse_a_table(likeliest_beginning(text), is_named_so=suffix in (".csv", ".tsv", ".xlsx"))
    return read_benchmark(text, options)


def open_plain_tables(source: object, options: ReadOptions, what: str) -> Source | Map:
    """Tables that are no shop, such as reports or an enquiry, so that their shape is not looked for."""
    if is_frame(source):
        return Source.of(frame_table(source, options.decimal_mark, iter, "the DataFrame"))
    if isinstance(source, Mapping):
        return open_frames(source, options.decimal_mark)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{what} must be a path, a DataFrame, or a list or dict of them, not {quoted(source)}")
    path = Path(source)
    with located(source):
        if os.path.isdir(path):  # noqa: PTH112
            return open_folder(path, options)
        # Only the file's name goes into the places of its cells, which messages may list by the dozen.
        content = content_of(path, replace(options, encoding=None) if path.suffix == ".toml" else options, path.name)
        if isinstance(content, Source):
            return content
        if is_map(content, path):
            return read_map(content, path)
        return Source.of(read_delimited(content, options.decimal_mark, file=path.name))


def _draft(found: Source | Map | Draft, floor: FloorPlan | None, options: ReadOptions) -> Draft:
    """A `floor` from --layout takes the place of the shop's own."""
    if isinstance(found, Draft):
        if options.columns or options.quantity or options.not_eligible is not None:
            notice("--columns, --quantity and --not-eligible are ignored, since the shop is not a table.")
        return replace(found, floor=floor or found.floor)
    draft = draft_of(tables_of(found, floor, options), options)
    return replace(draft, has_reports=isinstance(found, Map) and bool(found.reports))


def tables_of(found: Source | Map, floor: FloorPlan | None, options: ReadOptions) -> Tables:
    return mapped_tables(found, floor, options) if isinstance(found, Map) else recognised_tables(found, floor, options)


def _valid_path(source: object) -> PathLike:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a catalogue name, a path or a DataFrame, not {quoted(source)}")
    return source


def _name_of(path: PathLike) -> str:
    name = Path(path).resolve().name if Path(path).is_dir() else Path(path).stem
    return "".join(c for c in name if not is_control(c))[:MAX_NAME_LENGTH].strip() or "shop"


def _refuse_a_table(beginning: Table | None, is_named_so: bool) -> None:
    """One whose shape is not known should not get the errors of benchmark text."""
    rows = [] if beginning is None else beginning.rows
    is_worded = any(len(row.cells) > 2 and not any(map(row.is_number, row.cells)) for row in rows)
    if beginning is not None and (is_named_so or (is_worded and 2 * sum(len(r.cells) > 1 for r in rows) > len(rows))):
        raise InputError(IS_A_LAYOUT) if is_surely_a_floor(beginning) else unknown_headings(beginning)
    if is_named_so:
        expected = "a table with the columns job and operation, parted by commas, semicolons or tabs"
        raise InputError(f"expected {expected}. For a plant's export, {WRITE_A_MAP}")


def _read_json(text: str, options: ReadOptions) -> Draft:
    document = parse_json(text)
    if isinstance(document, dict) and document.get("format") in RESULT_FORMATS:
        return Draft.of(**shop_arguments_in(document))
    if is_lif(document) and "format" not in document:
        raise InputError(IS_A_LAYOUT)
    if instances := instances_in(document):
        return read_job_shop_lib(instances, options.pick)
    return Draft.of(**shop_arguments(document))


def _read_layout(source: "PathLike | DataFrame", options: ReadOptions) -> FloorPlan:
    with located(label_of(source)), gathering_errors():
        if is_frame(source):
            return FloorPlan(ways_in_table(frame_table(source, options.decimal_mark, screen_layout), options))
        content = content_of(_valid_path(source), options)
        if isinstance(content, str):
            return FloorPlan(ways_in_text(content, options))
        floor, chargers = recognised_floor(content, options)
        return replace(floor, chargers=read_chargers(chargers or ()))
