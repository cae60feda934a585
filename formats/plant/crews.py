"""The table Crews, and the cells that list the crews which a machine or an operation uses."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from agvshop.domain.errors import carrying_on, or_reported, quoted, report
from agvshop.domain.limits import MAX_CREW_SIZE, MAX_CREWS, require_at_most
from agvshop.domain.values import valid_name
from agvshop.formats.notices import notice
from agvshop.formats.shapes.machine_names import BRACKETS, split_list
from agvshop.formats.tables.names import Names
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import NOTHING


class Crews:
    def __init__(self, records: Iterable[Record]) -> None:
        self.sizes: dict[str, int] = {}
        self._names, self._lists = Names(), dict[str, tuple[str, ...]]()
        for record in records:
            if not record.has("count") and record.of.passes_over(record.row):
                continue
            with carrying_on():
                if (name := self._names.add(record.name("crew", "a crew's name"))) in self.sizes:
                    raise record.error(f"the crew {name} has a second row", "count")
                self.sizes[name] = record.whole_number("count", f"the size of crew {name}", most=MAX_CREW_SIZE)
        self.listed = Names(self.sizes)

    @or_reported(())
    def used_in(self, record: Record) -> tuple[str, ...]:
        """Names are parted by commas or semicolons. One that has such a mark of its own stands in quotes."""
        if not record.has("uses"):
            return ()
        if (text := record.text("uses")) not in self._lists:
            record.require_value("uses", "a crew")
            delimiter = next((mark for mark in ";,\uff0c\u3001" if mark in re.sub('"[^"]*"', "", text)), ",")
            names = [
                name.strip() for name in next(csv.reader([text[:100_000]], delimiter=delimiter, skipinitialspace=True))
            ]
            if text in self.sizes and not self.sizes.keys() >= set(names):
                names = [text]
            elif text[0] + text[-1] in BRACKETS and not self.sizes.keys() >= set(names):
                names = split_list(text)
            with record.at("uses"):
                self._lists[text] = tuple(
                    self._known(valid_name(name, "a crew's name"), record) for name in names if name
                )
        return self._lists[text]

    def agreed(self, records: Sequence[Record], subject: str) -> tuple[str, ...]:
        """Those that all the rows of one operation give."""
        listed = [
            (record, self.used_in(record)) for record in records if "uses" in record.of.columns and record.has("uses")
        ]
        for (first, one), (record, other) in pairwise(listed):
            if set(one) != set(other):
                doubt = f"{subject} uses {quoted(first.text('uses'))} in {first.place('uses')}"
                report(record.error(f"{doubt}; give a crew that only one machine needs in the table Machines", "uses"))
        return listed[0][1] if listed else ()

    def _known(self, name: str, record: Record) -> str:
        if (known := self._names.find(name, in_any_case=False)) is not None:
            return known
        require_at_most(len(self.sizes) + 1, MAX_CREWS, "crews")
        notice("%s: the crew %s is not on a sheet Crews, so it has one member.", record.place("uses"), quoted(name))
        self.sizes[self._names.add(name)] = 1
        return name


def crews_cell(names: Sequence[str]) -> str | None:
    """What `used_in` reads back."""
    cells = (
        '"{}"'.format(name.replace('"', '""')) if re.search('[,;"\uff0c\u3001]', name) or name in NOTHING else name
        for name in names
    )
    return ", ".join(cells) or None
