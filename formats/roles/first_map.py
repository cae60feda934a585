"""Writes a first map of a plant's exports. It fills in only what recognition is sure of."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import tomlkit

from agvshop.domain.errors import InputError, located
from agvshop.domain.values import is_control
from agvshop.formats.floors.reading import is_surely_a_floor
from agvshop.formats.notices import gathering_notices
from agvshop.formats.numerals import is_numeral
from agvshop.formats.options import ReadOptions
from agvshop.formats.roles.columns import find_roles_of, find_setup_matrix
from agvshop.formats.roles.kinds import FLEET_SETTINGS, KINDS, SETTINGS
from agvshop.formats.roles.map_file import MAP_FORMAT, MATRICES
from agvshop.formats.roles.settings import Settings, has_settings, read_settings
from agvshop.formats.sources.files import open_tables, table_files
from agvshop.formats.tables.dates import is_day_first
from agvshop.formats.tables.headings import TERMS, find_roles, rank_of
from agvshop.formats.tables.records import missing_roles
from agvshop.formats.tables.table import Row, Table
from agvshop.formats.tables.units import amount_of, is_per_piece, shop_unit, time_unit_in

VALUES_SHOWN = 3
# With no title to go by, a table must have these roles. Others' headings, such as From and To, fit several kinds.
TELLING_ROLES = {
    "routings": ("product|order", "centre", "time|piece_time|rate|sequence"),
    "parts": ("product", "part"),
    "orders": ("order", "product|due|quantity"),
    "centres": ("centre", "machine|count"),
    "crews": ("crew", "count"),
}
UNSURE = "capacity kapazität efficiency cycletime stückzeit runtime routing route version available"
NUMERIC = ("time", "quantity", "count", "weight", "speed", *TERMS)
USUAL_OPTIONS = {
    "unit": ("minute", "what the times count: second, minute, hour or day"),
    "start": ("2027-03-01 06:00", "when time 0 is; --start gives another each morning"),
    "dates": ("day-first", "or month-first"),
    "objective": ("tardiness", "what to minimise; by default tardiness if orders are due, and then the makespan"),
    "transport": (False, "for a plant with no vehicles"),
}


class Found(NamedTuple):
    file: str
    sheet: str | None
    table: Table
    kind: str | None
    header: Row
    roles: dict[str, int]


def first_map(files: Sequence[str], folder: Path, options: ReadOptions) -> str:
    """`folder` is where the map will lie."""
    settings, found = Settings(), list[Found]()
    with gathering_notices():
        for file, sheet, table in _tables(files, folder, options):
            if SETTINGS.is_called(sheet or Path(file).stem):
                read_settings(table, settings, is_strict=False)
            elif table.rows:
                found.append(_recognised(file, sheet, table))
        found = _one_of_each_kind(found)
        has_quantities = any("quantity" in own.roles for own in found)
        for own in found:
            if own.kind == "routings" and has_quantities and own.roles.keys().isdisjoint(("piece_time", "rate")):
                own.roles.pop("time", None)  # Its heading does not say whether it is for each piece.
        known = {key: getattr(settings, key, None) for key in USUAL_OPTIONS} | _shown_options(found, settings)
    lines = [_line("format", MAP_FORMAT), *([_line("encoding", options.encoding)] if options.encoding else [])]
    for key, (example, meaning) in USUAL_OPTIONS.items():
        lines.append(f"# {_line(key, example)}  # {meaning}" if known[key] is None else _line(key, known[key]))
    return "\n".join([*lines, *(line for own in found for line in _section(own)), ""])


def _tables(files: Iterable[str], folder: Path, options: ReadOptions) -> Iterator[tuple[str, str | None, Table]]:
    for file in files:
        with located(file):
            paths = table_files(file, (".xlsx",)) if Path(file).is_dir() else [Path(file)]
            if not paths:
                raise InputError("the folder has no CSV files or workbooks")
        for path in paths:
            source = open_tables(path, options, str(path))
            try:
                name = Path(os.path.relpath(path.absolute(), folder.absolute())).as_posix()
            except ValueError:  # On Windows, it is on another drive.
                name = path.absolute().as_posix()
            yield from ((name, title or None, source.peek(title)) for title in source.titles)


def _recognised(file: str, sheet: str | None, table: Table) -> Found:
    title = sheet or Path(file).stem
    titled = [name for name, kind in KINDS.items() if kind.is_called(title)]
    titled += ["fleet"] if FLEET_SETTINGS.is_called(title) and not has_settings(table) else []
    for name in titled or TELLING_ROLES:
        widest = table.widest_row
        header, columns = find_roles_of(name, table) or (widest, find_roles(widest, KINDS[name].roles))
        if titled or not missing_roles(TELLING_ROLES[name], columns):
            may_be_matrix = name in MATRICES and not columns.keys() & {"to", "x"}
            if may_be_matrix and (is_surely_a_floor(table) or find_setup_matrix(table)):
                return Found(file, sheet, table, name, header, {})
            return Found(file, sheet, table, name, header, _sure_roles(name, table, header, columns))
    return Found(file, sheet, table, None, table.widest_row, {})


def _sure_roles(kind: str, table: Table, header: Row, columns: dict[str, list[int]]) -> dict[str, int]:
    roles = {}
    for role, (column, *others) in columns.items():
        values = _values(table, header, column)
        is_odd = role in NUMERIC and not all(is_numeral(v) or amount_of(v).unit for v in values)
        if not others and not is_odd and not rank_of(header.text(column), UNSURE):
            is_piece_time = kind == "routings" and role == "time" and is_per_piece(header.text(column))
            roles["piece_time" if is_piece_time and "piece_time" not in columns else role] = column
    return roles


def _one_of_each_kind(found: list[Found]) -> list[Found]:
    best = {own.kind: max((o for o in found if o.kind == own.kind), key=lambda o: len(o.roles)) for own in found}
    return [own if best[own.kind] is own else own._replace(kind=None, roles={}) for own in found]


def _shown_options(found: list[Found], settings: Settings) -> dict[str, str | None]:
    """Tomorrow's export may have no date that shows whether days come first."""
    dates, units = list[str](), list[str]()
    for own in found:
        dates += (row.text(own.roles[role]) for role in own.roles.keys() & {"due", "release"} for row in own.table.rows)
        timed = (own.roles[role] for role in ("time", "piece_time") if own.kind == "routings" and role in own.roles)
        units += filter(None, (shop_unit(time_unit_in(own.header.text(column))) for column in timed))
    order = {True: "day-first", False: "month-first", None: None}[is_day_first(dates, None)]
    return {"dates": order, "unit": settings.unit or next(iter(units), None)}


def _section(own: Found) -> Iterator[str]:
    yield ""
    texts = [own.header.text(column) for column in own.header.cells]

    def heading(column: int) -> str:
        text = own.header.text(column)
        is_usable = text and texts.count(text) == 1 and not any(map(own.header.is_number, own.header.cells))
        return text if is_usable else f"#{column + 1}"

    place = [_line("file", own.file), *([_line("sheet", own.sheet)] if own.sheet else [])]
    if own.kind is None:
        yield f"# To use this table, name it as one of {', '.join(KINDS)}."
        yield from (f"# {line}" for line in ["[name]", *place])
    else:
        yield from [f"[{own.kind}]", *place, *(_line(role, heading(column)) for role, column in own.roles.items())]
        if own.kind in MATRICES and not own.roles:
            return
        for roles in missing_roles(KINDS[own.kind].required, own.roles):
            hint = " (time is for the whole order, and piece_time for each piece)" if "piece_time" in roles else ""
            yield f"# Still needed: {' or '.join(roles)}{hint}"
    if others := [column for column in sorted(own.header.cells) if column not in own.roles.values()]:
        if own.kind is not None:
            yield f"# Further roles: {', '.join(role for role in KINDS[own.kind].roles if role not in own.roles)}"
        yield "# Other headings, with some of their values:"
    for column in others:
        values = ", ".join(_text(value[:30]) for value in _values(own.table, own.header, column))
        yield f"#   {_text(heading(column))}: {values or 'all blank'}"


def _values(table: Table, header: Row, column: int) -> list[str]:
    texts = (row.text(column) for row in table.rows[:1000] if row.number > header.number and not row.is_nothing(column))
    return list(dict.fromkeys(texts))[:VALUES_SHOWN]


def _text(text: str) -> str:
    return tomlkit.string("".join(" " if is_control(character) else character for character in text)).as_string()


def _line(key: str, value: object) -> str:
    if isinstance(value, dict):
        value = ",".join(f"{measure}={weight}" for measure, weight in value.items())
    return f"{key} = {_text(value) if isinstance(value, str) else tomlkit.item(value).as_string()}"
