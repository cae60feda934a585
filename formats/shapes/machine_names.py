"""The machines that cells name: one spelling for each, and several in a cell."""

import re
from collections.abc import Collection, Iterable

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.limits import MAX_MACHINES, require_at_most
from agvshop.domain.values import valid_name
from agvshop.formats.options import notice
from agvshop.formats.tables.table import FAILED_EXPORT, Row, Table, match_name

_LIST = re.compile(r"\s*[,;|\u3001\uff0c\uff1b]\s*|\s+(?:or|oder)\s+|或")
_LOOSE_LIST = re.compile(rf"{_LIST.pattern}|\s*/\s*")
_CODE = re.compile(r"([^\W\d]{0,12}[ _-]?)[0-9]+")


class MachineNames:
    def __init__(self, locations: Collection[str] | None, listed: Collection[str] = ()) -> None:
        """`locations` are the layout's. `listed` are machines that the file names elsewhere."""
        self.locations, self._listed = locations, listed
        self._names: dict[str, str] = {}
        self._lists: dict[str, list[str]] = {}
        self._alone: set[str] = set()

    def name(self, table: Table, row: Row, column: int, text: str | None = None) -> str:
        """`text` is a part of the cell."""
        table.require_value(row, column, "a machine")
        text = row.text(column) if text is None else text
        if text not in self._names:
            with table.at(row, column):
                if FAILED_EXPORT.fullmatch(text) and text not in self._listed and not self.placed(text):
                    raise InputError(f"expected a machine, but found {quoted(text)}")
                valid_name(text, "a machine's name")
                self._names[text] = self.placed(text) or self._spelling(text)
                require_at_most(len(set(self._names.values())), MAX_MACHINES, "machines")
            if self.locations is not None and self._names[text] not in self.locations:
                advice = "mend its name, or add it to the travel times"
                raise table.error(f"machine {text} has no place in the layout; {advice}", row, column)
        return self._names[text]

    def placed(self, text: str) -> str | None:
        places = self.locations or ()
        return match_name(text, places) or (match_name(f"M{text}", places) if text.isdigit() else None)

    def _spelling(self, text: str) -> str:
        return text if text in self._listed else match_name(text, set(self._names.values())) or text

    def expect(self, texts: Iterable[str]) -> None:
        """All cells that name machines. One that stands alone shows that a cell with it is a list."""
        self._alone = {text.casefold() for text in (*texts, *self._listed)}

    def names(self, table: Table, row: Row, column: int) -> list[str]:
        if (text := row.text(column)) not in self._lists:
            parts = self._lists[text] = self._parts(text)
            if len(parts) > 1 and sum(len(parts) > 1 for parts in self._lists.values()) == 1:
                notice("A cell such as %s is read as a choice of machines, not as one machine.", quoted(text))
        return [self.name(table, row, column, part) for part in self._lists[text]]

    def _parts(self, text: str) -> list[str]:
        inner = text[1:-1] if text[:1] + text[-1:] in ("[]", "{}", "()") else text
        loose, strict, words = (
            [part.strip("'\" ") for part in parts if part.strip("'\" ")]
            for parts in (_LOOSE_LIST.split(inner), _LIST.split(inner), inner.split())
        )
        if (len(loose) == len(words) == 1 and inner == text) or not loose or text in self._listed or self.placed(text):
            return [text]
        for parts in (strict, loose, words):
            if len(parts) > 1 and (all(map(self._is_known, parts)) or _are_one_series(parts)):
                return parts
        if len(strict) > 1 and (self.locations is not None or any(map(self._is_known, strict))):
            return strict
        if len(loose) > 1:
            notice("%s is read as one machine. If it is several, give each a row.", quoted(text))
        return loose if len(loose) == 1 and _CODE.fullmatch(loose[0]) else [text]

    def _is_known(self, part: str) -> bool:
        return part.casefold() in self._alone or self.placed(part) is not None


def _are_one_series(parts: list[str]) -> bool:
    """Such as M1 and M3."""
    codes = [_CODE.fullmatch(part) for part in parts]
    return all(codes) and len({code[1].casefold() for code in codes if code}) == 1
