"""Finds a table's header and its shape. To add a shape, write its file and name it here."""

from collections.abc import Mapping
from typing import NamedTuple

from agvshop.formats.shapes.long import LONG
from agvshop.formats.shapes.routes import PAIRS, ROUTES
from agvshop.formats.shapes.shape import Roles, Shape
from agvshop.formats.shapes.wide import WIDE
from agvshop.formats.tables import headings as usual
from agvshop.formats.tables.headings import columns_headed, find_roles
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row, Table

SHAPES = (PAIRS, ROUTES, LONG, WIDE)  # The first that knows a header has it.
HEADINGS = {
    "job": usual.JOB,
    "operation": usual.OPERATION,
    "sequence": usual.SEQUENCE,
    "machine": usual.MACHINE,
    "time": usual.TIME,
    "route": usual.ROUTE,
}
HEADINGS |= {role: usual.TERMS[role] for role in ("piece_time", "rate")}


class Recognised(NamedTuple):
    shape: Shape
    header: Row
    roles: Roles


def recognise(table: Table, named: Mapping[str, str]) -> Recognised | None:
    """Of the rows that could be the header, the one with most roles: a title may have a few by chance."""
    rows = table.rows[: 2 * HEADER_SEARCH_ROWS]
    found: list[Recognised] = []
    widest_words = 0
    # Where the user has said which columns to read, no other shape may claim them.
    shapes = (ROUTES,) if "route" in named else (LONG,) if named.keys() >= {"machine", "time"} else SHAPES
    for index, row in enumerate(rows[:HEADER_SEARCH_ROWS]):
        roles = find_roles(row, HEADINGS, named) if len(row.cells) > 1 else {}
        has_numbers = any(map(row.is_number, row.cells))
        is_data = has_numbers and len(row.cells) <= widest_words  # It stands under a header, known or not.
        widest_words = widest_words if has_numbers else max(widest_words, len(row.cells))
        if (is_data and not roles.keys() >= {"job", "operation"}) or (not roles and (found or len(row.cells) < 2)):
            continue
        for shape in shapes:
            if (own := shape.recognise(roles, rows[index:])) is not None:
                found.append(Recognised(shape, row, own))
                break

    def merit(candidate: Recognised) -> tuple[int, ...]:
        headings = sum(bool(columns_headed(candidate.header, heading)) for heading in named.values())
        return headings, len(candidate.roles), len(candidate.header.cells)

    if any(heading.startswith("#") for heading in named.values()):
        return next(map(_without_header, found), None)
    return max(found, key=merit, default=None)


def _without_header(found: Recognised) -> Recognised:
    """With columns that are given by their places, the first row may already hold an operation."""
    has_time = any(map(found.header.is_number, found.roles.get("time", ())))
    return found._replace(header=Row(found.header.number - 1, {})) if has_time else found
