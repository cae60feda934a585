"""Stops reading a table that is far past a limit, so that its refusal is quick. The readers count exactly."""

from collections.abc import Callable, Iterable, Iterator

from agvshop.domain.errors import InputError
from agvshop.domain.limits import MAX_LOCATIONS, MAX_OPERATIONS
from agvshop.instances.tables.columns import header_roles
from agvshop.instances.tables.table import HEADER_SEARCH_ROWS, Row

Screen = Callable[[Iterable[Row]], Iterator[Row]]
MARGIN = 2  # Remarks and repeated headings are counted here too.


def screen_operations(rows: Iterable[Row]) -> Iterator[Row]:
    job_column = label_column = -1
    job, operations = "", set()
    for index, row in enumerate(rows):
        if job_column >= 0:
            job = row.text(job_column) or job
            if label := row.text(label_column):
                operations.add((job, label))
            _require_near(len(operations), MAX_OPERATIONS, "operations")
        elif index < HEADER_SEARCH_ROWS and (roles := header_roles(row)):
            job_column, label_column = roles["job"][0], roles["operation"][0]
        yield row


def screen_layout(rows: Iterable[Row]) -> Iterator[Row]:
    for count, row in enumerate(rows, 1):
        _require_near(max(count, len(row.cells)), MAX_LOCATIONS, "locations")
        yield row


def _require_near(count: int, limit: int, things: str) -> None:
    if count > MARGIN * limit:
        raise InputError(f"it has more than {count - 1:,} {things}, over the limit of {limit:,}")
