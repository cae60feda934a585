"""The sheets Machines, Shifts, Closed and Set-ups. In each, a blank machine means all."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import Any

from agvshop.domain.calendar import valid_periods
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.limits import MAX_FAMILIES, MAX_SETUP_CELLS, require_at_most
from agvshop.domain.machine import Machine
from agvshop.formats.options import notice
from agvshop.formats.orders.crews import Crews
from agvshop.formats.orders.dates import read_time_of_day
from agvshop.formats.orders.powers import power_in
from agvshop.formats.orders.shifts import Shift, closed_outside, read_days
from agvshop.formats.orders.timeline import Timeline
from agvshop.formats.tables.body import passes_over_remark
from agvshop.formats.tables.headings import FAMILY, MACHINE, POWER, TIME, USES, find_roles
from agvshop.formats.tables.records import Record, find_records
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row, Table, match_name

FROM, TO = "from start begin starttime von beginn 从 开始 开始时间", "to end until endtime bis ende 到 结束 结束时间"
MACHINE_HEADINGS = {
    "machine": f"{MACHINE} name id",
    "pauses": "pauses pause canpause pausable interruptible unterbrechbar 可暂停 可中断",
    "family": f"{FAMILY} initialfamily currentfamily setupfor",
    "uses": USES,
    "power": f"{POWER} workingpower",
    "idle_power": "idlepower standbypower leerlaufleistung 空载功率 待机功率",
}
SHIFT_HEADINGS = {
    "machine": MACHINE,
    "days": "days day weekdays weekday tage wochentage tag 星期",
    "from": FROM,
    "to": TO,
}
CLOSED_HEADINGS = {"machine": MACHINE, "from": FROM, "to": TO, "every": "every repeat repeats repeatevery alle 周期"}
SETUP_HEADINGS = {
    "machine": MACHINE,
    "from": "from fromfamily before previous von 从 前",
    "to": "to tofamily after next nach zu 到 后",
    "time": f"{TIME} setuptime setup changeover changeovertime rüstzeit 换型时间 准备时间",
}
EVERY_MACHINE = ("", "*", "all", "any", "alle", "全部", "所有")


def find_setups(table: Table) -> list[Record] | None:
    """A row for each pair, or a matrix of families with *from* beside it and *to* above, perhaps after a machine."""
    if (records := find_records(table, SETUP_HEADINGS, ("from", "to", "time"))) is not None:
        return records
    for index, (header, below) in enumerate(zip(table.rows[:HEADER_SEARCH_ROWS], table.rows[1:], strict=False)):
        machine = find_roles(header, {"machine": MACHINE}).get("machine", [])[:1]
        labels = min(below.cells.keys() - machine, default=-1)
        columns = [column for column in header.cells if column > labels]
        if columns and labels >= 0 and all(below.is_number(c) or below.is_nothing(c) for c in columns):
            require_at_most(len(columns), MAX_FAMILIES, "families")
            table.require_no_stray_numbers(header, table.rows[index + 1 :])
            roles = {"from": labels} | ({"machine": machine[0]} if machine else {})
            cells = (
                (row, column) for row in table.rows[index + 1 :] for column in columns if not row.is_nothing(column)
            )
            return [_cell_as_record(table, header, row, column, roles) for row, column in cells]
    return None


def _cell_as_record(table: Table, header: Row, row: Row, column: int, roles: dict[str, int]) -> Record:
    """As if its heading stood beside it, in a column `to`."""
    spare = max(header.cells) + 1
    cells = {c: row.cells[c] for c in (*roles.values(), column) if c in row.cells} | {spare: header.cells[column]}
    return Record(table, Row(header.number, {}), roles | {"time": column, "to": spare}, Row(row.number, cells))


class MachineSheets:
    def __init__(self, machines: Sequence[str], timeline: Timeline) -> None:
        self._timeline = timeline
        self._rows: dict[str, Record] = {}  # each machine's last on the sheet Machines
        self._fields: dict[str, dict[str, Any]] = {name: {"closed": [], "setups": {}} for name in machines}

    def machines(self) -> Iterator[Machine]:
        for name, fields in self._fields.items():
            is_unsound = fields.get("power", 0) < fields.get("idle_power", 0)
            with self._rows[name].at() if is_unsound else nullcontext():
                machine = Machine(name, **fields)
            yield machine

    def _meant(self, record: Record) -> list[str]:
        record.table.require_value(record.row, record.columns.get("machine", -1), "a machine")
        text = record.text("machine")
        if (name := match_name(text, self._fields)) is not None:
            return [name]
        if text.casefold() in EVERY_MACHINE:
            return list(self._fields)
        names = [(part, match_name(part, self._fields)) for part in re.split(r"\s*[,;/|]\s*", text)]
        for part in (part for part, name in names if name is None):
            with record.at("machine"):
                raise InputError(f"there is no machine {quoted(part)}{suggestion(part, self._fields)}")
        return [name for _, name in names if name is not None]

    def add_details(self, records: Sequence[Record], crews: Crews) -> None:
        for record in records:
            fields: dict[str, Any] = {"pauses": record.flag("pauses")} if record.has("pauses") else {}
            fields |= {"family": record.name("family", "a family")} if record.has("family") else {}
            fields |= {"uses": crews.used_in(record)} if record.has("uses") else {}
            fields |= {role: power for role in ("power", "idle_power") if (power := power_in(record, role)) is not None}
            for name in self._meant(record) if fields else ():
                self._fields[name] |= fields
                self._rows[name] = record

    def add_shifts(self, records: Sequence[Record]) -> None:
        if (clock := self._timeline.clock) is None:
            notice("The shifts are ignored, since they need to know time 0 and the unit; give --start and --unit.")
            return
        shifts: dict[str, list[Shift]] = defaultdict(list)
        for record in filter(_is_more_than_a_remark, records):
            with record.at("days"):
                days = read_days(record.text("days"))
            start, end = (_time_of_day(record, role) for role in ("from", "to"))
            for name in self._meant(record):
                shifts[name] += [Shift(day, start, end) for day in days]
        for name, own in shifts.items():
            self._fields[name]["closed"] += closed_outside(own, clock)

    def add_closures(self, records: Sequence[Record]) -> None:
        timeline = self._timeline
        for record in filter(_is_more_than_a_remark, records):
            for role in (role for role in ("from", "to") if not re.search(r"\d", record.text(role))):
                with record.at(role):
                    raise InputError(f"expected a date or a number, but found {quoted(record.text(role))}")
            start, end = (
                timeline.moment(record, "from", "the start"),
                timeline.moment(record, "to", "the end", is_end=True),
            )
            if start is not None and end is not None:
                every = [timeline.duration(record, "every", "the cycle")] if record.has("every") else []
                with record.at():
                    (period,) = valid_periods([(start, end, *every)])
                for name in self._meant(record):
                    self._fields[name]["closed"].append(period)

    def add_setups(self, records: Sequence[Record]) -> None:
        """One for a named machine goes before one for all."""
        seen: dict[tuple[str, str, str], float] = {}
        count = 0
        for record in sorted(filter(_is_more_than_a_remark, records), key=lambda record: -len(self._meant(record))):
            before, after = record.name("from", "a family"), record.name("to", "a family")
            time = self._timeline.duration(record, "time", "a set-up time")
            count += len(names := self._meant(record))
            with record.at():
                require_at_most(count, MAX_SETUP_CELLS, "set-ups")
                if seen.setdefault((record.text("machine"), before, after), time) != time:
                    raise InputError(f"the set-up from {before} to {after} already has another time")
            for name in names:
                self._fields[name]["setups"].setdefault(before, {})[after] = time


def _is_more_than_a_remark(record: Record) -> bool:
    return not passes_over_remark(record.table, record.row)


def _time_of_day(record: Record, role: str) -> int:
    with record.at(role):
        return read_time_of_day(record.row.cells.get(record.columns[role], ""))
