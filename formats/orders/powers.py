"""Columns of power, on the sheets Operations, Machines and Vehicles."""

from agvshop.domain.errors import quoted
from agvshop.domain.limits import MAX_POWER
from agvshop.domain.values import valid_factor
from agvshop.formats.options import notice
from agvshop.formats.tables.records import Record


def power_in(record: Record, role: str = "power") -> float | None:
    if not record.has(role):
        return None
    what = f"the {role.replace('_', ' ')}"
    record.table.require_value(record.row, record.columns[role], what)
    if not record.row.is_number(record.columns[role]):
        notice("%s: ignoring %s %s, which is no number.", record.place(role), what, quoted(record.text(role)))
        return None
    number = record.number(role, what)
    with record.at(role):
        return valid_factor(number, what, MAX_POWER)
