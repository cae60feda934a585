"""Finds the tables of a floor report, by their headings or through a map."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from agvshop.domain.errors import InputError, listed, located, quoted
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.drafting import draft_of
from agvshop.formats.roles.kinds import REPORT_KINDS
from agvshop.formats.roles.map_file import Map, is_map, read_map
from agvshop.formats.roles.mapped_records import blank_nulls
from agvshop.formats.roles.mapping import mapped_reports, mapped_tables
from agvshop.formats.sources.delimited import read_delimited
from agvshop.formats.sources.files import content_of, open_folder
from agvshop.formats.sources.frames import frame_table, is_frame, open_frames
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.records import Records, find_header, records_under


@dataclass(frozen=True)
class ProgressFiles:
    """Files, folders, maps, DataFrames or dicts of them, with the options for reading them."""

    sources: Sequence[Any]
    options: ReadOptions = field(default_factory=ReadOptions)


class ReportTable(NamedTuple):
    kind: str
    records: Records
    options: ReadOptions
    labels: Mapping[str, Sequence[str | float]] = {}  # what the plant's routings call each job's operations


def report_tables(files: ProgressFiles) -> Iterator[ReportTable]:
    for source in files.sources:
        found = _open(source, files.options)
        if isinstance(found, Map):
            with located(source):
                yield from _mapped(found, files.options.over(found.options))
        else:
            yield from _recognised(found, files.options)


def _open(source: Any, options: ReadOptions) -> Source | Map:
    if is_frame(source):
        return Source.of(frame_table(source, options.decimal_mark, iter, "the DataFrame"))
    if isinstance(source, Mapping):
        return open_frames(source, options.decimal_mark)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"progress must be a path, a DataFrame, or a list or dict of them, not {quoted(source)}")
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


def _mapped(plant: Map, options: ReadOptions) -> list[ReportTable]:
    if not plant.reports:
        raise InputError("a map of a floor report needs a table [progress] or [vehicles]")
    has_routings = "routings" in plant.tables and "progress" in plant.reports
    labels = draft_of(mapped_tables(plant, None, options), options).labels if has_routings else {}
    return [ReportTable(kind, records, options, labels) for kind, records in mapped_reports(plant, options)]


def _recognised(source: Source, options: ReadOptions) -> Iterator[ReportTable]:
    """Of several that could be one kind, one with its title is taken, or else the first."""
    visible = [title for title in source.titles if title not in source.hidden] or source.titles
    unused = list(visible)
    for name, kind in REPORT_KINDS.items():
        for title in sorted(unused, key=lambda title: not kind.is_called(title)):
            if (found := find_header(source.peek(title), kind.roles, kind.required)) is not None:
                unused.remove(title)
                blank_nulls(records := records_under(source.take(title), *found))
                yield ReportTable(name, records, options)
                break
    if unused and unused == visible:
        table = source.peek(unused[0])
        headings = listed(map(quoted, map(table.widest_row.text, table.widest_row.cells))) if table.rows else "none"
        raise table.error(
            "a floor report needs the columns job and operation, or vehicle with at or level, "
            f"but it has {headings}. Head them so, or give a map that names them"
        )
    if ignored := [*unused, *source.hidden]:
        notice("The report is read ignoring the %s%s %s.", source.noun, "s" * (len(ignored) > 1), listed(ignored))
