"""The machines and work centres that cells name: one spelling for each, and several in a cell."""

import re
from collections.abc import Iterable

from agvshop.domain.errors import InputError, or_reported, quoted, report
from agvshop.domain.values import MAX_MACHINES, require_at_most, valid_name
from agvshop.formats.notices import notice
from agvshop.formats.tables.headings import Names
from agvshop.formats.tables.table import FAILED_EXPORT, Row, Table

_LIST = re.compile(r"\s*[,;|\u3001\uff0c\uff1b]\s*|\s+(?:or|oder)\s+|或")
_LOOSE_LIST = re.compile(rf"{_LIST.pattern}|\s*/\s*")
_QUOTED_OR_WORD = re.compile(r"'[^']*'|\"[^\"]*\"|\S+")
_CODE = re.compile(r"((?:[^\W\d]{1,12}[_-]){0,3}[^\W\d]{0,12}[ _-]?)[0-9]+")
UNKNOWN = "(unknown)"  # It stands in for a machine whose cell has an error.
BRACKETS = ("[]", "{}", "()", "\uff08\uff09", "\uff3b\uff3d", "\u3010\u3011")


class MachineNames:
    def __init__(
        self, locations: Iterable[str] | None = None, listed: Iterable[str] = (), grouped: Iterable[str] = ()
    ) -> None:
        """`locations` are the layout's. Other tables name those `listed`, and the `grouped` in work centres."""
        self.locations = None if locations is None else Names(locations)
        self._grouped = Names(grouped)
        self._listed = Names([*listed, *self._grouped])
        self.seen = Names()
        self._names: dict[str, str] = {}
        self._lists: dict[str, list[str]] = {}
        self._alone: set[str] = set()

    @or_reported(UNKNOWN)
    def name(self, table: Table, row: Row, column: int, text: str | None = None) -> str:
        """`text` is a part of the cell."""
        table.require_value(row, column, "a machine")
        text = row.text(column) if text is None else text
        if text not in self._names:
            if text == row.text(column):
                table.name(row, column, "a machine's name")
            with table.at(row, column):
                self._names[text] = self._spelling(valid_name(text, "a machine's name"))
                require_at_most(len(self.seen), MAX_MACHINES, "machines")
        return self._names[text]

    def _spelling(self, text: str) -> str:
        if FAILED_EXPORT.fullmatch(text) and text not in self._listed and not self.placed(text):
            raise InputError(f"expected a machine, but found {quoted(text)}")
        name = self._grouped.find(text) or self.placed(text)
        if name is None and self.locations is not None:
            hint = self.locations.hint(text)
            raise InputError(
                f"machine {text} has no place in the layout{hint}; mend its name, or add it to the travel times"
            )
        if name is None:
            name = text if text in self._listed else self.seen.find(text) or text
        if name not in (text, f"M{text}"):
            notice("The machine %s is taken as %s.", quoted(text), quoted(name))
        self.seen.add(name)
        return name

    @property
    def typed(self) -> list[str]:
        """Every spelling that the cells have."""
        return list(self._names)

    def has_place(self, name: str) -> bool:
        """A work centre and its machines may stand for each other on the floor, which is tested later."""
        return self.locations is None or name in self.locations or name in self._grouped

    def placed(self, text: str) -> str | None:
        if self.locations is None:
            return None
        return self.locations.find(text) or (self.locations.find(f"M{text}") if text.isdigit() else None)

    def expect(self, texts: Iterable[str]) -> None:
        """All cells that name machines. A name that stands alone shows which cells are lists."""
        self._alone = {text.casefold() for text in (*set(texts), *self._listed)}

    def names(self, table: Table, row: Row, column: int, *, is_plant: bool = False) -> list[str]:
        """In a plant's tables, commas always make a list. In others, the names must bear it out."""
        if (text := row.text(column)) not in self._lists:
            is_one = text in self._listed or self._grouped.find(text) or self.placed(text)
            parts = [text] if is_one else self._parts(text, is_plant)
            if not parts:
                advice = "give each machine a row, or if it is one, name it with --machines or in a table Machines"
                report(table.error(f"{quoted(text)} may be one machine or several; {advice}", row, column))
            if len(parts) > 1 and not is_plant:
                notice("In %s, a cell that lists machines is read as a choice of them.", table.place())
            self._lists[text] = [self.name(table, row, column, part) for part in parts or [text]]
        return self._lists[text]

    def _parts(self, text: str, is_plant: bool) -> list[str]:
        """Empty if it cannot be told."""
        inner = _unbracketed(text)
        strict, loose, words = (
            _trimmed(parts) for parts in (_LIST.split(inner), _LOOSE_LIST.split(inner), inner.split())
        )
        if not loose or (len(loose) == len(words) == 1 and inner == text):
            return [text]
        if is_plant and (len(strict) > 1 or inner != text):
            return [inner] if self._listed.find(inner) else split_list(text)
        for parts in (strict, loose) if is_plant else (strict, loose, words):
            if len(parts) > 1 and (all(map(self._is_known, parts)) or _are_one_series(parts)):
                return parts
        is_marked = inner != text or re.search("[\u3001\uff0c]", text)
        if len(strict) > 1 and (is_marked or self.locations is not None or any(map(self._is_known, strict))):
            return strict
        if len(loose) > 1:  # Mill/Turn is one machine, unless the shop also has a Mill or a Turn.
            return [] if len(strict) > 1 or any(map(self._is_known, loose)) else [text]
        return loose if _CODE.fullmatch(loose[0]) or self._is_known(loose[0]) else [text]

    def _is_known(self, part: str) -> bool:
        return part.casefold() in self._alone or self.placed(part) is not None


def split_list(text: str) -> list[str]:
    """In brackets, a list with no commas is split at spaces."""
    parts = _LIST.split(inner := _unbracketed(text))
    return _trimmed(_QUOTED_OR_WORD.findall(inner) if len(parts) == 1 and inner != text else parts)


def _unbracketed(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in BRACKETS else text


def _trimmed(parts: Iterable[str]) -> list[str]:
    return [name for part in parts if (name := part.strip("'\" "))]


def _are_one_series(parts: list[str]) -> bool:
    """Such as M1 and M3, or WS-LAT-01 and WS-MIL-02."""
    codes = [_CODE.fullmatch(part) for part in parts]
    stems = {code[1].casefold() for code in codes if code}
    return all(codes) and (len(stems) == 1 or all("-" in stem for stem in stems))
