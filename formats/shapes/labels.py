"""Which job and operation each row is about."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from agvshop.domain.errors import quoted
from agvshop.formats.options import notice
from agvshop.formats.shapes.joined_labels import split_labels
from agvshop.formats.shapes.shape import Key, Source
from agvshop.formats.tables.headings import JOB, OPERATION, rank_of
from agvshop.formats.tables.table import FAILED_EXPORT, Row, plain_spaces

MAYBE_SEQUENCE = f"{OPERATION} order position pos rank"
Labelled = tuple[Row, str, Key]


def with_jobs(source: Source) -> Iterator[tuple[Row, str]]:
    """A blank job repeats the one above. A row with only a job, or only a remark, is passed over."""
    table, column = source.table, source.roles["job"]
    job, others = "", {*source.roles.values(), *source.used}
    spellings: dict[str, str] = {}
    bare: dict[str, None] = {}
    for row in source.rows:
        if row.text(column) not in ("", job):
            name = table.name(row, column, "a job's name")
            if plain_spaces(name) not in spellings:
                bare[name] = None
            job = spellings.setdefault(plain_spaces(name), name)
        if any(c in others or row.may_be_number(c) for c in row.cells if c != column):
            if not job:
                raise table.error("expected a job, but it is blank", row, column)
            bare.pop(job, None)
            yield row, job
    for name in list(bare)[:10]:
        notice("Ignoring %s, which has no operations.", quoted(name))


def labelled(source: Source, *, may_repeat: bool) -> list[Labelled]:
    """With `may_repeat`, an operation may have several rows, and a blank one repeats the one above."""
    if "job" not in source.roles:
        return list(split_labels(source))
    rows = list(with_jobs(source))
    sequence = _sequence_column(source, rows)
    if (column := source.roles.get("operation", sequence)) is None:
        notice("There is no column of operations, so each row is one, in the order of the rows (--columns).")
        return [(row, job, Key(float(row.number))) for row, job in rows]
    keyed = _told_apart_by_order(source, list(_keyed(source, rows, column, sequence, may_repeat)))
    is_settled = sequence is not None or "sequence" in source.options.named_columns
    return keyed if is_settled else _with_visits(source, keyed)


def _keyed(
    source: Source, rows: list[tuple[Row, str]], column: int, sequence: int | None, may_repeat: bool
) -> Iterator[Labelled]:
    table, last_job, key = source.table, "", None
    spellings: dict[tuple[str, str | float], str] = {}
    for row, job in rows:
        above = key if job == last_job and may_repeat else None
        table.require_value(row, column, "an operation")
        if FAILED_EXPORT.fullmatch(text := row.text(column)):
            raise table.error(f"expected an operation, but found {quoted(text)}", row, column)
        if not text and above is None:
            raise table.error("expected an operation, but it is blank", row, column)
        label = _label(row, column) if text or above is None else above.label
        if text and spellings.setdefault((job, label), text) != text and isinstance(label, float) and label % 1:
            raise table.error(f"the operations {spellings[job, label]} and {text} are the same number", row, column)
        if sequence is None or (sequence not in row.cells and above is not None and label == above.label):
            key = Key(label, above and above.sequence)
        else:
            key = Key(label, table.number(row, sequence, "a sequence number (or --columns sequence=none)"))
        last_job = job
        yield row, job, key


def _label(row: Row, column: int) -> str | float:
    try:
        return float(row.text(column).replace(",", ".")) if row.is_number(column) else plain_spaces(row.text(column))
    except ValueError:
        return row.text(column)


def _sequence_column(source: Source, rows: list[tuple[Row, str]]) -> int | None:
    """A column that never changes within a job numbers something else. One such as Step may number the operations."""
    header, roles, named = source.header, source.roles, source.options.named_columns

    def changes_within_a_job(column: int) -> bool:
        pairs = {(job, row.cells[column]) for row, job in rows if column in row.cells}
        return len(pairs) > len(dict(pairs))

    if "sequence" in named or ("sequence" in roles and "operation" not in roles):
        return roles.get("sequence")
    candidates = [roles.pop("sequence")] if "sequence" in roles else []
    if "operation" in roles and not all(row.is_number(roles["operation"]) for row, _ in rows):
        spare = (c for c in header.cells if c not in (*roles.values(), *source.used))
        candidates += [c for c in spare if rank_of(header.text(c), MAYBE_SEQUENCE)]
    for column in candidates:
        if all(row.may_be_number(column) for row, _ in rows if column in row.cells) and changes_within_a_job(column):
            roles["sequence"] = column
            return column
    return None


def _told_apart_by_order(source: Source, keyed: list[Labelled]) -> list[Labelled]:
    """Two orders for one part are two jobs, though the part's column is the one that names jobs."""
    header, machine = source.header, source.roles.get("machine", -1)
    spare = [
        c for c in header.cells if c not in (*source.roles.values(), *source.used) and rank_of(header.text(c), JOB)
    ]
    for column in () if "job" in source.options.named_columns else spare:
        # A column that differs in every row may only number them, so then the machines must be the same too.
        is_unique = len({row.text(column) for row, _, _ in keyed}) == len(keyed)
        rows = {(job, key, row.text(machine) * is_unique, row.text(column)) for row, job, key in keyed}
        if all(column in row.cells for row, _, _ in keyed) and len({row[:3] for row in rows}) < len(rows):
            notice(
                "Rows that differ in %s are read as different jobs (--columns job=...).", quoted(header.text(column))
            )
            source.used.add(column)
            return [(row, f"{source.table.name(row, column, 'an order')} {job}", key) for row, job, key in keyed]
    return keyed


def _with_visits(source: Source, keyed: list[Labelled]) -> list[Labelled]:
    """A word that comes again after another, as in turn, harden, turn, is a new operation.

    That holds only where each job's rows stand together, and are not sorted by machine.
    """
    blocks = [list(block) for _, block in groupby(keyed, key=lambda labelled: labelled[1])]
    machines = [[row.text(source.roles.get("machine", -1)) for row, _, _ in block] for block in blocks]
    is_by_machine = any(1 < len(set(names)) < len(names) for names in machines) and all(
        m == sorted(m) for m in machines
    )
    if is_by_machine or len(blocks) > len({job for _, job, _ in keyed}):
        return keyed
    result = []
    for block in blocks:
        visits: dict[str | float, int] = defaultdict(int)
        for label, run in groupby(block, key=lambda labelled: labelled[2].label):
            result += [(row, job, key._replace(visit=visits[label])) for row, job, key in run]
            visits[label] += isinstance(label, str) and not re.search("[0-9]", label)
    for _, job, key in [labelled for labelled in result if labelled[2].visit][:1]:
        again = f"In job {job}, {quoted(key.label)} comes again after another operation, and is read as a new one"
        notice("%s. To merge such rows, give --columns sequence=none.", again)
    return result
