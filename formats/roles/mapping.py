"""Opens the tables that a map names, and gives them the roles that it says. Nothing is guessed."""

import os
from dataclasses import replace
from pathlib import Path

from agvshop.domain.errors import InputError, listed, located, quoted, suggestion
from agvshop.formats.floors.lanes import read_lanes, read_pairs
from agvshop.formats.floors.plan import FloorPlan, Ways
from agvshop.formats.floors.reading import ways_in_table
from agvshop.formats.floors.travel import read_coordinates
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.roles.lists import find_setup_matrix
from agvshop.formats.roles.map_file import MATRICES, TABLES, Map, TableMap
from agvshop.formats.roles.mapped_records import has_headings, mapped_records
from agvshop.formats.roles.settings import Settings
from agvshop.formats.roles.tables import Tables
from agvshop.formats.shapes.long import LONG
from agvshop.formats.shapes.routes import ROUTES
from agvshop.formats.shapes.shape import Routings
from agvshop.formats.shapes.wide import WIDE
from agvshop.formats.sources.files import open_tables
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.names import Names
from agvshop.formats.tables.records import Records, missing_roles
from agvshop.formats.tables.table import Table


def mapped_tables(plant: Map, floor: FloorPlan | None, options: ReadOptions) -> Tables:
    """A `floor` takes the place of the map's own."""
    if "routings" not in plant.tables:
        raise InputError("a map needs a table [routings]")
    if options.columns or options.pick is not None:
        notice("--columns and --pick are ignored, since the map says where everything is.")
    sources: dict[object, Source] = {}
    lists, ways = {}, None
    for kind, own in plant.tables.items():
        with located(f"[{kind}]"):
            _require_roles(kind, own, is_wide=options.machines is not None)
            table = _table(own, options, sources)
            if kind == "routings":
                routings = mapped_records(Routings, own, table, ("order", "product"))
            elif kind in ("travel", "lanes"):
                ways = _ways(kind, own, table, options) if floor is None else None
            elif own.roles:
                lists[kind] = mapped_records(Records, own, table, ("product",) * (kind == "parts"))
            elif (matrix := find_setup_matrix(table)) is not None:
                lists[kind] = matrix
            else:
                raise table.error("it is no matrix of families, so name its columns from, to and time")
    is_by_order, roles = "order" in routings.columns, routings.columns
    roles["job"] = roles.pop("order" if is_by_order else "product")
    shape = ROUTES if "route" in roles else LONG if "centre" in roles else WIDE
    if "centre" in roles:
        roles["machine"] = roles.pop("centre")
    routings.options, routings.is_plant = options, True
    settings = Settings(name=plant.name, transport=plant.transport)
    return Tables(routings, shape, lists, floor or FloorPlan(ways), settings, is_by_order)


def mapped_reports(plant: Map, options: ReadOptions) -> list[tuple[str, Records]]:
    sources: dict[object, Source] = {}
    found = []
    for kind, own in plant.reports.items():
        with located(f"[{kind}]"):
            _require_roles(kind, own, is_wide=False)
            found.append((kind, mapped_records(Records, own, _table(own, options, sources))))
    return found


def _require_roles(kind: str, own: TableMap, is_wide: bool) -> None:
    if kind in MATRICES and not own.roles and not own.where:
        return
    required = TABLES[kind].required[: 1 if kind == "routings" and is_wide and "centre" not in own.roles else None]
    for roles in missing_roles(required, own.roles):
        raise InputError(f'it needs the role {" or ".join(roles)}, as in {roles[0]} = "Heading"')
    if (
        kind == "travel"
        and not own.roles.keys() >= {"name", "x", "y"}
        and not (own.roles.keys() >= {"from", "to"} and own.roles.keys() & {"time", "length"})
    ):
        raise InputError("it needs the roles name, x and y; or from, to and time; or for a matrix, none")


def _table(own: TableMap, options: ReadOptions, sources: dict[object, Source]) -> Table:
    if not os.path.isfile(own.path):  # noqa: PTH113
        raise InputError(f"there is no file {quoted(own.file)}{_near_file(own.path)}")
    if (key := (own.path, *own.options.items())) not in sources:
        sources[key] = open_tables(own.path, replace(options, **own.options), own.file)
    source = sources[key]
    titles = Names(source.titles)
    if own.sheet is None:
        visible = [title for title in titles if title not in source.hidden] or source.titles
        if len(visible) > 1 and own.headings:
            visible = [title for title in visible if has_headings(source.peek(title), own.headings)] or visible
        if len(visible) > 1:
            raise InputError(f"{own.file} has several sheets, so name one with sheet: {listed(map(quoted, visible))}")
        return source.take(visible[0])
    if source.titles == [""]:
        raise InputError(f"{own.file} is no workbook, so it has no sheet {quoted(own.sheet)}")
    if (title := titles.find(own.sheet) or {title.strip(): title for title in titles}.get(own.sheet.strip())) is None:
        hint = titles.hint(own.sheet) or f"; it has {listed(map(quoted, titles))}"
        raise InputError(f"{own.file} has no sheet {quoted(own.sheet)}{hint}")
    return source.take(title)


def _near_file(path: Path) -> str:
    for missing in (path, *path.parents):
        try:
            names = os.listdir(missing.parent)  # noqa: PTH208
        except (OSError, ValueError):
            continue
        return suggestion(missing.name, names) or f"; the folder has {listed(map(quoted, sorted(names))) or 'nothing'}"
    return ""


def _ways(kind: str, own: TableMap, table: Table, options: ReadOptions) -> Ways:
    if not own.roles:
        return ways_in_table(table, options)
    records = mapped_records(Records, own, table)
    if kind == "lanes":
        return read_lanes(records)
    return read_coordinates(records, options) if records.columns.keys() >= {"name", "x", "y"} else read_pairs(records)
