"""The sheet Crews, and the cells that list the crews which a machine or an operation uses."""

import csv
import re
from collections.abc import Sequence

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.limits import MAX_CREW_SIZE
from agvshop.domain.values import valid_count, valid_name
from agvshop.formats.options import notice
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import NOTHING, match_name

CREW_HEADINGS = {
    "crew": "crew crews team tool name gruppe 班组",
    "count": "count size members number quantity anzahl 数量 人数",
}


class Crews:
    def __init__(self, records: Sequence[Record]) -> None:
        self.sizes: dict[str, int] = {}
        for record in records:
            name, size = record.name("crew", "a crew's name"), record.number("count", "the size of the crew")
            with record.at("count"):
                if name in self.sizes:
                    raise InputError(f"the crew {name} has a second row")
                whole = int(size) if size % 1 == 0 else size
                self.sizes[name] = valid_count(whole, f"the size of crew {name}", most=MAX_CREW_SIZE)

    def used_in(self, record: Record) -> tuple[str, ...]:
        """Names are parted by commas or semicolons. One that has such a mark of its own stands in quotes."""
        if not record.has("uses"):
            return ()
        text = record.text("uses")
        record.table.require_value(record.row, record.columns["uses"], "a crew")
        delimiter = ";" if ";" in re.sub('"[^"]*"', "", text) else ","
        with record.at("uses"):
            names = [
                name.strip() for name in next(csv.reader([text[:100_000]], delimiter=delimiter, skipinitialspace=True))
            ]
            if text in self.sizes and not self.sizes.keys() >= set(names):
                return (text,)
            return tuple(self._known(valid_name(name, "a crew's name"), record) for name in names if name)

    def _known(self, name: str, record: Record) -> str:
        if (known := name if name in self.sizes else match_name(name, self.sizes)) is not None:
            return known
        hint = suggestion(name, self.sizes)
        notice(
            "%s: the crew %s is not on a sheet Crews%s, so it has one member.", record.place("uses"), quoted(name), hint
        )
        self.sizes[name] = 1
        return name


def crews_cell(names: Sequence[str]) -> str | None:
    """What `used_in` reads back."""
    cells = (
        '"{}"'.format(name.replace('"', '""')) if re.search('[,;"]', name) or name in NOTHING else name
        for name in names
    )
    return ", ".join(cells) or None
