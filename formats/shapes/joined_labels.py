"""Job and operation in one label: O1_2, J1-O2, "A, 10", or j0102."""

import re
from collections import defaultdict
from collections.abc import Iterator

from agvshop.domain.errors import quoted
from agvshop.formats.notices import notice
from agvshop.formats.shapes.shape import Key, Roles, Routings
from agvshop.formats.tables.table import Row, heading_key

_PARTED = re.compile(r"(.*?[^\W_])(?:[\W_]+(?:[^\W\d_]{1,9}[\W_]*)?|(?<=[0-9])[^\W\d_]{1,9})([0-9]{1,9})[)}\]]?")
_RUN_TOGETHER = re.compile(r"[^\W\d_]{1,9}[ _{]*([0-9]{2,9})\}?")
_NUMBERED_JOB = re.compile(r"(?:o|op|operation|j|job)?[\W_]*([0-9]{1,9})", re.IGNORECASE)
_DIGIT = re.compile("[0-9]")
HEADINGS = ("", "joboperation", "jobop", "jobsoperations", "oij", "label", "id", "工件工序")
SAMPLE = 20


def label_column(roles: Roles, rows: list[Row]) -> int | None:
    """The column of operations, or one with no heading, if its cells are such labels."""
    header, sample = rows[0], [row for row in rows[1 : SAMPLE + 1] if any(map(row.may_be_number, row.cells))]
    worded = (c for row in sample[:1] for c in sorted(row.cells) if not (row.is_number(c) or row.is_nothing(c)))
    unheaded = (column for column in worded if heading_key(header.text(column)) in HEADINGS)
    if (column := roles["operation"][0] if "operation" in roles else next(unheaded, None)) is None:
        return None
    labels = [row.text(column) for row in sample if column in row.cells]
    # The last row may hold totals.
    are_joined = all(_parts(label) or _RUN_TOGETHER.fullmatch(label) for label in labels[:-1] or labels)
    return column if labels and are_joined else None


def _parts(label: str) -> tuple[str, int] | None:
    found = None if len(label) > 200 or _RUN_TOGETHER.fullmatch(label) else _PARTED.fullmatch(label)
    if found is None or heading_key(found[1]) in ("o", "op", "operation", "step", "task"):
        return None
    return (f"J{int(number[1])}" if (number := _NUMBERED_JOB.fullmatch(found[1])) else found[1]), int(found[2])


def split_labels(routings: Routings) -> Iterator[tuple[Row, str, Key]]:
    table, column = routings.table, routings.columns["operation"]
    rows = list(_operation_rows(routings))
    labels: list[str] = []
    for row in rows:
        is_repeated = labels and column not in row.cells and "machine" in routings.columns
        labels.append(labels[-1] if is_repeated else table.name(row, column, "a job and an operation"))
    digits = {label: found[1] for label in labels if (found := _RUN_TOGETHER.fullmatch(label))}
    width = _width_of_operations(routings, list(digits.values())) if digits else 0
    for row, label in zip(rows, labels, strict=True):
        parts = (f"J{int(digits[label][:-width])}", int(digits[label][-width:])) if label in digits else _parts(label)
        if parts is None:
            raise table.error(f"expected a job and an operation, such as O1_2, but found {quoted(label)}", row, column)
        if row is rows[0]:
            notice("The label %s is read as job %s, operation %d, and the others likewise.", quoted(label), *parts)
        yield row, parts[0], Key(float(parts[1]))


def _operation_rows(routings: Routings) -> Iterator[Row]:
    """A cell alone in its row is a remark, unless it is a number, a machine, or a label written as the others are."""
    column = routings.columns["operation"]
    patterns = {_DIGIT.sub("0", row.text(column)) for row in routings.rows if len(row.cells) > 1} - {""}
    for row in routings.rows:
        is_label = _DIGIT.sub("0", row.text(column)) in patterns
        is_value = any(c in routings.columns.values() or row.is_number(c) for c in row.cells if c != column)
        if is_label or is_value or not routings.passes_over(row):
            yield row


def _width_of_operations(routings: Routings, numbers: list[str]) -> int:
    """How many of the last digits count the operations, so that each job's run on from the same first."""
    readings: dict[frozenset[frozenset[str]], int] = {}
    for width in range(1, min(4, *map(len, numbers))):
        jobs = defaultdict(set)
        for number in numbers:
            jobs[int(number[:-width])].add(number)
        counts = [sorted(int(number[-width:]) for number in own) for own in jobs.values()]
        if any(all(own == list(range(first, first + len(own))) for own in counts) for first in (0, 1)):
            readings[frozenset(map(frozenset, jobs.values()))] = width
    if len(readings) != 1:
        advice = "write them as O1_2, or add a column of jobs and name it with --columns"
        raise routings.table.error(f"its labels do not show where the job ends and the operation begins; {advice}")
    return readings.popitem()[1]
