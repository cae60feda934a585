"""A map: a TOML file that says where everything is in a plant's own exports. It holds no code or formula."""

import re
import tomllib
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from agvshop.domain.errors import InputError, carrying_on, gathering_errors, listed, located, quoted, suggestion
from agvshop.domain.shop.rules import valid_objective
from agvshop.domain.storage.documents import require_format
from agvshop.domain.storage.files import PathLike
from agvshop.domain.values import valid_name
from agvshop.formats.options import CHOICES, ReadOptions
from agvshop.formats.roles.kinds import KINDS, REPORT_KINDS
from agvshop.formats.tables.table import Cell, cleaned, heading_key, number_cell
from agvshop.formats.tables.units import METRES, SECONDS, known_unit

MAP_FORMAT = "agvshop-map/1"
OPTIONS = {
    option.name: option.metadata["typed_as"] for option in fields(ReadOptions) if option.name not in ("columns", "pick")
}
FILE_KEYS = ("file", "sheet", "where", "encoding", "decimal")
MATRICES = ("travel", "setups")  # These may go without roles.
TIMED = "setup time piece_time wait release due from to every battery charge_time handling ready level".split()
TIMED += ["start", "end", "remaining"]
TABLES = KINDS | REPORT_KINDS
_ALSO_TYPED_AS: dict[str, tuple[type, ...]] = {"start": (date,), "objective": (dict,), "not_eligible": (int, float)}
_IN_WORDS = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false", list: "a list"}


class Role(NamedTuple):
    """A column, or else the same value in every row."""

    heading: str | None
    value: Cell = ""
    unit: str | None = None
    words: Mapping[str, list[str]] | None = None  # of a basis: those for the lot, and those for a piece


class Range(NamedTuple):
    """Of numbers or of dates. Both ends count, and either may be open."""

    least: float | date | None
    most: float | date | None

    def __str__(self) -> str:
        return " ".join(f"{word} {end}" for word, end in zip(("from", "to"), self, strict=True) if end is not None)


@dataclass(frozen=True)
class TableMap:
    file: str  # as it is written
    path: Path
    sheet: str | None
    where: Mapping[str, list[str] | Range]  # for each heading, the values of the rows to keep
    roles: Mapping[str, Role]
    options: Mapping[str, Any]  # those that hold for this file alone

    @property
    def headings(self) -> list[str]:
        return [*(role.heading for role in self.roles.values() if role.heading is not None), *self.where]


@dataclass(frozen=True)
class Map:
    tables: Mapping[str, TableMap]  # by kind
    reports: Mapping[str, TableMap]  # likewise
    options: ReadOptions
    name: str | None
    transport: bool | None

    @property
    def files(self) -> list[Path]:
        layouts = [self.options.layout] if isinstance(self.options.layout, Path) else []
        return [*(table.path for table in (*self.tables.values(), *self.reports.values())), *layouts]


def is_map(text: str, path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".toml" or bool(re.search(r"(?m)^ *format *= *.agvshop-map", text[:20_000]))


def read_map(text: str, path: Path) -> Map:
    try:
        document = tomllib.loads(re.sub("\r+\n?", "\n", text).rstrip("\x1a"))
    except (ValueError, RecursionError) as error:
        hint = ". Write a path with / between its folders" if "Unescaped" in str(error) or "hex" in str(error) else ""
        raise InputError(f"not valid TOML: {str(error)[:200]}{hint}") from None
    if "format" not in document:
        raise InputError(f'a map begins with format = "{MAP_FORMAT}"')
    require_format(document, MAP_FORMAT)
    document = _with_known_keys(document, ["format", "name", "transport", *TABLES, *OPTIONS])
    tables, options = {}, {}
    with gathering_errors():
        for key, value in document.items():
            if key in TABLES and not (key in OPTIONS and not isinstance(value, dict)):
                with carrying_on(), located(f"[{key}]"):
                    tables[key] = _table(key, _typed(value, dict), path.parent)
            elif key in OPTIONS:
                with carrying_on(), located(key):
                    options[key] = _option(key, value, path.parent)
    reports = {kind: tables.pop(kind) for kind in REPORT_KINDS if kind in tables}
    if tables.keys() >= {"travel", "lanes"}:
        raise InputError("a map has either [travel] or [lanes], not both")
    with located("name"):
        name = valid_name(document["name"], "the shop's name") if "name" in document else None
    with located("transport"):
        transport = _typed(document["transport"], bool) if "transport" in document else None
        if transport is False and ReadOptions(**options).asks_for_transport:
            raise InputError("it is false, but the map has options of a layout or a fleet")
    return Map(tables, reports, ReadOptions(**options), name, transport)


def _with_known_keys(table: Mapping[str, Any], known: Collection[str], hint: str = "") -> dict[str, Any]:
    """A key may have hyphens, as its flag has."""
    spelled: dict[str, Any] = {}
    for typed, value in table.items():
        if (key := typed.replace("-", "_")) not in known:
            advice = suggestion(key.casefold(), known) or f"; there are {', '.join(known)}"
            raise InputError(f"there is no key {quoted(typed)}{hint if key in OPTIONS and hint else advice}")
        if spelled.setdefault(key, value) is not value:
            raise InputError(f"the key {key} is given twice")
    return spelled


def _typed(value: Any, kind: type, *others: type) -> Any:
    fits = isinstance(value, (kind, *others, *([int] if kind is float else []))) and (kind is bool) == isinstance(
        value, bool
    )
    if not fits or (isinstance(value, int) and abs(value) > 1e30):
        raise InputError(f"expected {_IN_WORDS.get(kind, 'a table')}, not {quoted(value)}")
    return value


def _option(key: str, value: Any, folder: Path) -> Any:
    _typed(value, OPTIONS[key], *_ALSO_TYPED_AS.get(key, ()))
    if key in CHOICES and value not in CHOICES[key]:
        raise InputError(f"expected {' or '.join(CHOICES[key])}, not {quoted(value)}{suggestion(value, CHOICES[key])}")
    if key == "objective":
        return valid_objective(value)
    if key == "machines":
        return [_typed(name, str) for name in value]
    ReadOptions(**{key: value})
    return _path(value, folder) if key == "layout" else value


def _path(text: str, folder: Path) -> Path:
    """A map that was written on Windows serves elsewhere too."""
    return folder / valid_name(text, "the file").replace("\\", "/")


def _table(kind: str, given: Mapping[str, Any], folder: Path) -> TableMap:
    hint = "; an option of the whole map stands above its first table"
    keys = _with_known_keys(given, [*FILE_KEYS, *TABLES[kind].roles], hint)
    if "file" not in keys:
        raise InputError('it needs a file, as in file = "export.csv"')
    own: dict[str, Any] = {}
    for key, value in keys.items():
        with located(key):
            if key in OPTIONS and key in FILE_KEYS:
                own[key] = _option(key, value, folder)
            elif key == "where":
                own[key] = {
                    heading: _range(heading, values) if isinstance(values, dict) else _values(heading, values)
                    for heading, values in _typed(value, dict).items()
                }
            else:
                own[key] = _typed(value, str) if key in FILE_KEYS else _role(key, value)
    roles = {key: role for key, role in own.items() if key not in FILE_KEYS}
    options = {key: value for key, value in own.items() if key in FILE_KEYS and key in OPTIONS}
    return TableMap(own["file"], _path(own["file"], folder), own.get("sheet"), own.get("where", {}), roles, options)


def _values(heading: str, given: object) -> list[str]:
    with located(quoted(heading)):
        cells = [*map(_cell, given)] if isinstance(given, list) else [_cell(given)]
        if not cells:
            raise InputError("the list of values is empty")
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]


def _range(heading: str, given: Mapping[str, Any]) -> Range:
    with located(quoted(heading)):
        keys = _with_known_keys(
            {{"min": "from", "max": "to"}.get(key, key): given[key] for key in given}, ("from", "to")
        )
        ends = {key: _end_of_range(end) for key, end in keys.items()}
        if len({isinstance(end, date) for end in ends.values()}) != 1:
            raise InputError("a range has from, to or both, which are numbers or dates, as in { from = 10, to = 90 }")
        return Range(ends.get("from"), ends.get("to"))


def _end_of_range(end: object) -> float | date:
    with suppress(ValueError):
        end = (date if len(end) <= len("2027-03-01") else datetime).fromisoformat(end) if isinstance(end, str) else end
    if isinstance(end, bool) or not isinstance(end, int | float | date) or getattr(end, "tzinfo", None):
        raise InputError(f"expected a number, or a local date such as 2027-03-01, not {quoted(end)}")
    return end


def _cell(value: object) -> Cell:
    if isinstance(value, bool | str | date | time):
        return cleaned(str(value))
    if isinstance(value, int | float) and abs(value) < 1e30:
        return number_cell(value)
    raise InputError(f"expected text, a number or a date, not {quoted(value)}")


def _role(name: str, given: object) -> Role:
    if isinstance(given, str):
        return Role(given)
    if not isinstance(given, dict):
        forms = 'a heading in quotes, "#3", { column = "Heading", unit = "hour" } or { value = 10 }'
        raise InputError(f"expected {forms}, not {quoted(given)}")
    keys = _with_known_keys(given, ("column", "value", "unit", *(["lot", "piece"] if name == "basis" else [])))
    if ("column" in keys) == ("value" in keys):
        raise InputError("it needs either a column or a value")
    unit = _unit(name, _typed(keys["unit"], str)) if "unit" in keys else None
    if "column" in keys:
        words: dict[str, list[str]] = {
            key: [*map(heading_key, _values(key, keys[key]))] for key in ("lot", "piece") if key in keys
        }
        return Role(_typed(keys["column"], str), unit=unit, words=words or None)
    value = keys["value"]
    return Role(None, ", ".join(_values("value", value)) if isinstance(value, list) else _cell(value), unit)


def _unit(role: str, text: str) -> str:
    fitting = ([*SECONDS] if role in (*TIMED, "rate") else []) + ([*METRES] if role in ("length", "x", "y") else [])
    fitting += (["%"] if role in ("level", "speed") else []) + [
        f"{m}/{s}" for m in METRES for s in SECONDS if role == "speed"
    ]
    if (unit := known_unit(text)) is None or unit not in fitting:
        advice = suggestion(text, fitting) or f"; it takes {listed(fitting) or 'none'}"
        raise InputError(f"{role} cannot have the unit {quoted(text)}{advice}")
    return unit
