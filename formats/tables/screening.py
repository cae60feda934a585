"""Stops reading a table that is far past a limit, so that its refusal is quick. The readers count exactly."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from agvshop.domain.errors import InputError
from agvshop.domain.values import MAX_LANES, MAX_LOCATIONS, MAX_OPERATIONS, MAX_REPEATED_ROWS
from agvshop.formats.tables.headings import JOB, OPERATION, SEQUENCE, find_roles, is_lanes_header
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row

Screen = Callable[[Iterable[Row]], Iterator[Row]]
MARGIN = 2  # Remarks and repeated headings are counted here too.


def screen_repeats(rows: Iterable[Row]) -> Iterator[Row]:
    """For any table. No other limit counts a row that only comes again."""
    seen: set[int] = set()
    for count, row in enumerate(rows, 1):
        seen.add(hash(tuple(row.cells.values())))
        if count - len(seen) > MAX_REPEATED_ROWS:
            raise InputError(f"the rows that repeat an earlier one are over the limit of {MAX_REPEATED_ROWS:,}")
        yield row


def screen_operations(rows: Iterable[Row], named: Mapping[str, str] = {}) -> Iterator[Row]:
    job_column = label_column = -1
    job, operations = "", set()
    for index, row in enumerate(rows):
        if job_column >= 0:
            job = row.text(job_column) or job
            if label := row.text(label_column) if label_column >= 0 else str(index):
                operations.add((job, label))
            _require_near(len(operations), MAX_OPERATIONS, "operations")
        if label_column < 0 and index < HEADER_SEARCH_ROWS:
            roles = find_roles(row, {"job": JOB, "operation": f"{OPERATION} {SEQUENCE}"}, named)
            if "job" in roles and len(row.cells) > 1:
                job_column, label_column = roles["job"][0], roles.get("operation", [-1])[0]
        yield row


def screen_layout(rows: Iterable[Row]) -> Iterator[Row]:
    has_lanes = False
    for count, row in enumerate(rows, 1):
        has_lanes = has_lanes or (count <= HEADER_SEARCH_ROWS and is_lanes_header(row))
        if has_lanes:
            _require_near(count, MAX_LANES, "lanes")
        else:
            _require_near(max(count, len(row.cells)), MAX_LOCATIONS, "locations")
        yield row


def _require_near(count: int, limit: int, things: str) -> None:
    if count > MARGIN * limit:
        raise InputError(f"it has at least {count:,} {things}, over the limit of {limit:,}")
