"""The further columns of a table of operations. Only its jobs show whether they are what their headings suggest."""

import re
from collections import defaultdict
from collections.abc import Sequence

from agvshop.domain.errors import listed, quoted
from agvshop.formats.notices import notice
from agvshop.formats.roles.lists import notice_deadline
from agvshop.formats.shapes.shape import Entry, Routings, filled, holds_times
from agvshop.formats.tables.headings import OPERATION_HEADINGS, OPERATOR, ORDER_HEADINGS, TERMS, find_roles, rank_of
from agvshop.formats.tables.table import heading_key

OF_WHOLE_JOBS = ("release", "due", "weight", "at")


def add_further_roles(routings: Routings, shape: str, entries: Sequence[Entry]) -> None:
    _notice_reading(routings, shape)
    spare, named = routings.spare_headings, routings.options.named_columns
    wanted = {
        role: words
        for role, words in (ORDER_HEADINGS | OPERATION_HEADINGS | TERMS).items()
        if role not in routings.columns
    }
    for role, (column, *others) in find_roles(spare, wanted, named).items():
        if others:
            notice("There are two columns for the %s; name one, as in --columns %s=#%d.", role, role, column + 1)
        elif role in named or _bears_out(routings, entries, role, column):
            routings.columns[role] = column
    if terms := [f"{role} {quoted(routings.heading(role))}" for role in TERMS if role in routings.columns]:
        notice("An operation's time counts %s (--columns).", listed(terms))
    notice_deadline(routings)
    routings.notice_unused(routings.used)


def _bears_out(routings: Routings, entries: Sequence[Entry], role: str, column: int) -> bool:
    heading = routings.header.text(column)
    if role in OF_WHOLE_JOBS:
        texts = {(entry.job, entry.row.text(column)): None for entry in entries if not entry.row.is_nothing(column)}
        last = dict(iter(texts))
        for job in (job for job, text in texts if last[job] != text):
            notice("A job has one %s, but job %s has several in the column %s.", role, job, quoted(heading))
            return False
    if role in TERMS:
        # Beside jobs, a rate may well be a price.
        is_apt = routings.is_plant or role != "rate"
        is_apt = is_apt and (role != "per" or routings.is_plant or "piece_time" in routings.columns)
        return is_apt and holds_times(routings.rows, column)
    return role != "uses" or not rank_of(heading, OPERATOR) or _names_operators(routings, entries, column)


def _names_operators(routings: Routings, entries: Sequence[Entry], column: int) -> bool:
    heading, texts = routings.header.text(column), defaultdict(set)
    for entry in entries:
        texts[entry.job, entry.key].add(entry.row.text(column))
    if any(
        len(own) > 1 or re.search(r"[/|或]|\bor\b|\boder\b", re.sub("(?i)n/a|^/$", "", min(own)))
        for own in texts.values()
    ):
        notice("A choice of operators cannot be said, so the column %s is not obeyed.", quoted(heading))
        return False
    if heading_key(heading).endswith("s") and all(row.is_number(column) for row in filled(routings.rows, column)):
        notice("A number of operators cannot be said, so the column %s is not obeyed.", quoted(heading))
        return False
    notice("Each name under %s is a crew, which the operation holds (--columns uses=none).", quoted(heading))
    return True


def _notice_reading(routings: Routings, shape: str) -> None:
    """All that the plainest table would not need."""
    headings = {role: routings.header.text(column) for role, column in routings.columns.items()}
    own_names = {*headings, *(("product", "order", "centre", "piecetime") if routings.is_plant else ())}
    is_plain = {*map(heading_key, headings.values())} <= own_names and (
        routings.is_plant or headings.keys() >= {"job", "operation"}
    )
    if not is_plain and (roles := [f"{role} {quoted(text)}" for role, text in headings.items() if text]):
        notice("The table is read as having %s, with %s (--columns).", shape, ", ".join(roles))
    if "sequence" in headings and "operation" in headings:
        notice("The column %s decides the order of operations, and tells them apart.", quoted(headings["sequence"]))
