"""The tables Centres and Machines: which machines there are, and which work centres stand for them."""

import csv
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from agvshop.domain.errors import carrying_on, listed, or_reported, quoted, report
from agvshop.domain.values import MAX_CREW_SIZE, MAX_CREWS, MAX_MACHINES, require_at_most, valid_name
from agvshop.formats.notices import notice
from agvshop.formats.shapes.machine_names import BRACKETS, UNKNOWN, split_list
from agvshop.formats.shapes.shape import Routings
from agvshop.formats.tables.headings import Names
from agvshop.formats.tables.records import Record, Records
from agvshop.formats.tables.table import NOTHING

EVERY_MACHINE = ("", "*", "all", "any", "alle", "全部", "所有")
MOST_LISTED_MACHINES = 100_000  # Only those that the orders use must fit into a shop.
Speeds = dict[str, float]  # by machine


class Centres:
    def __init__(self, tables: Sequence[Records], ordered: Sequence[str]) -> None:
        """`ordered` are the machines in the order that the settings give, if they do."""
        self._members: dict[str, Speeds] = {}
        self._speeds: Speeds = {}
        self._centres, self._names = Names(), Names()
        self._rows: dict[tuple[str, str], tuple[Record, int, float]] = {}
        self._mentioned, self._in_lists = Names(), set[str]()
        self.machines = Names()  # the shop's, once they are settled
        for records in tables:
            for record in records:
                with carrying_on():
                    self._add(record)
                with record.at():
                    require_at_most(len(self._names), MOST_LISTED_MACHINES, "listed machines")
        self.listed = list(ordered or self._names)

    def _add(self, record: Record) -> None:
        centre, machine = (
            record.name(role, f"a {role}") if record.has(role) or (role == "machine" and record.text(role)) else ""
            for role in ("centre", "machine")
        )
        # A name alone in its row is usual here, so only a sentence or a rule is taken for a remark.
        is_no_name = len(record.of.columns) > 1 and re.search(r"^\W+$|: |( .+){4}", centre + machine)
        if not (centre or machine) or (is_no_name and record.of.passes_over(record.row)):
            return
        count = record.whole_number("count", "the number of machines", 0, MAX_MACHINES) if record.has("count") else 1
        speed = record.speed() if record.has("speed") else 1
        first, *values = self._rows.setdefault((centre, machine), (record, count, speed))
        if values != [count, speed] and first.of is record.of:
            raise record.error(f"{machine or centre} already has another count or speed, in {first.place()}")

        # A cell such as "turn|face" may be one name or several, so the routings may use either.
        groups = list(dict.fromkeys([centre, *_parts(centre)]))
        self._in_lists.update(groups if len(groups) > 1 else ())
        for stem in (split_list(machine) if centre else [machine]) or [centre]:
            names = [stem] if count == 1 else [f"{stem} {number}" for number in range(1, count + 1)]
            speeds = dict.fromkeys(map(self._names.add_key, names), speed)
            for group in filter(None, [*groups, stem * (count != 1)]):
                self._members.setdefault(self._centres.add_key(group), {}).update(speeds)
            self._speeds |= speeds if record.has("speed") else {}

    @property
    def grouped(self) -> list[str]:
        """The names of centres and of their machines, but for a centre that is only its machine's name."""
        return [name for centre, own in self._members.items() if list(own) != [centre] for name in (centre, *own)]

    def choices(self, name: str) -> Speeds:
        """The machines that a name in a routing stands for."""
        if (centre := self._centres.find(name, in_any_case=name not in self._names)) is not None:
            return {
                machine: self._speeds.get(machine, 1) if speed == 1 else speed
                for machine, speed in self._members[centre].items()
            }
        return {name: self._speeds.get(self._names.find(name) or name, 1)}

    def lists(self, name: str) -> bool:
        return name in self.listed or bool(self._names.find(name) or self._centres.find(name))

    def settle(self, used: Sequence[str], table: Routings) -> None:
        """The tables give the order, and machines that no job uses."""
        names, is_plant, in_use = table.machines, table.is_plant, Names(used)
        self._in_lists -= set(names.seen)
        # Routings that no order calls for still show which machines the plant has.
        cells = {row.text(table.columns.get("machine", -1)) for row in table.table.rows} if is_plant else ()
        self._mentioned = Names([*self._names, *(name for text in cells for name in (text, *_parts(text)))])
        for centre in (name for name in names.seen if not is_plant and list(self._members.get(name, [name])) != [name]):
            notice("%s is a work centre, so it stands for %s.", centre, listed(self._members[centre]))
        centres = {machine: centre for centre, own in self._members.items() for machine in own}
        kept = []
        for name in self.listed:
            if (known := name if names.locations and name in names.locations else in_use.find(name)) is not None:
                kept.append(known)
            elif names.locations is not None:
                kept += [name] if name in centres and names.placed(centres[name]) else []
            elif (
                name.casefold() not in EVERY_MACHINE
                and name in self._members.get(name, [name])
                and not all(map(in_use.find, _parts(name)))
            ):
                kept.append(name)
        every = list(dict.fromkeys(name for name in (*kept, *used) if name != UNKNOWN))
        if len(every) > MAX_MACHINES and is_plant:
            notice("The machines that no order uses are left out, since there are %s in all.", f"{len(every):,}")
            every = [name for name in every if name in in_use]
        self.machines = Names(every)

    @property
    def in_shop(self) -> dict[str, list[str]]:
        members = {centre: [*filter(None, map(self.machines.find, own))] for centre, own in self._members.items()}
        return {centre: own for centre, own in members.items() if own and centre not in self._in_lists}

    @or_reported([])
    def meant(self, record: Record) -> list[str]:
        """The machines that a row is about. A blank is all, and a centre beside a blank is its machines."""
        role = "machine" if record.text("machine") or not record.text("centre") else "centre"
        record.require_value(role, "a machine")
        text = record.text(role)
        if (machines := self._machines_of(text)) is not None:
            return machines
        if text.casefold() in EVERY_MACHINE:
            return list(self.machines)
        parts = {part: self._machines_of(part) for part in _parts(text)}
        for part in (part for part, own in parts.items() if own is None):
            if self._mentioned.find(part) is None:
                advice = "only machines and work centres can stand here, and no crews"
                raise record.error(f"there is no machine {quoted(part)}{self.machines.hint(part)}; {advice}", role)
            notice("In %s, ignoring %s, which no order uses.", record.table.place(), quoted(part))
            record.of.leave_out(([record.row] if len(parts) == 1 else []), "no order uses the machine")
        return list(dict.fromkeys(machine for own in parts.values() for machine in own or ()))

    def _machines_of(self, name: str) -> list[str] | None:
        if self._centres.find(name, in_any_case=name not in self.machines) is None:
            return None if (machine := self.machines.find(name)) is None else [machine]
        return [*filter(None, map(self.machines.find, self.choices(name)))]


def _parts(text: str) -> Iterable[str]:
    return [part for own in split_list(text) for part in re.split(r"\s*/\s*", own)] or [text]


# The table Crews, and the cells that list the crews which a machine or an operation uses.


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
