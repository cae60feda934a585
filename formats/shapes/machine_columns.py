"""Tells a wide table's machines from its other columns, and refuses to guess that a table is wide."""

import re
from collections import Counter

from agvshop.domain.errors import quoted
from agvshop.domain.limits import MAX_MACHINES, require_at_most
from agvshop.formats.options import notice
from agvshop.formats.shapes.refusal import unknown_headings
from agvshop.formats.shapes.shape import Source
from agvshop.formats.tables.headings import MACHINE, OPERATION, ORDER_HEADINGS, REMARKS, TIME, find_roles, rank_of
from agvshop.formats.tables.table import heading_key, match_name
from agvshop.formats.tables.units import split_unit

COULD_BE_MACHINES = ("at", "ready", "arrival")


def machine_columns(source: Source) -> dict[int, str]:
    """The machine of each column that has one."""
    table, header, named = source.table, source.header, source.options.machines
    headings = {c: header.text(c) for c in sorted(header.cells) if c not in source.roles.values()}
    for name in named or ():
        if match_name(name, headings.values()) is None:
            raise table.error(f"--machines names {quoted(name)}, but no column has that heading", header)
    columns = (
        _likely_machines(source, headings)
        if named is None
        else [c for c, t in headings.items() if match_name(t, named)]
    )
    with table.at(header):
        require_at_most(len(columns), MAX_MACHINES, "machines")
    if not columns:
        raise unknown_headings(table, header)

    machines: dict[int, str] = {}
    for column in columns:
        name = source.machines.placed(text := table.name(header, column, "a machine's name")) or text
        if source.machines.locations is not None and name not in source.machines.locations:
            advice = "add it there, or if it is no machine, list those that are with --machines"
            raise table.error(f"machine {name} has no place in the layout; {advice}", header, column)
        if name in machines.values():
            raise table.error(f"machine {name} has two columns", header, column)
        machines[column] = name
    return machines


def _likely_machines(source: Source, headings: dict[int, str]) -> list[int]:
    stems = {column: re.sub("[0-9]+", "#", text.casefold()) for column, text in headings.items()}
    series = {stem for stem, count in Counter(stems.values()).items() if count > 1 and "#" in stem}
    others = _known_columns(source, headings)
    certain = [c for c, t in headings.items() if source.machines.placed(t) or (stems[c] in series and c not in others)]
    open_columns = [column for column in headings if column not in others and column not in certain]
    numeric = [column for column in open_columns if _holds_times(source, column)]
    if not certain:
        _require_no_guess(source, numeric, [column for column in open_columns if column not in numeric])
    for column in numeric if series and source.machines.locations is None else ():
        if "#" not in stems[column]:
            doubt = f"the column {quoted(headings[column])} holds numbers, so it may or may not be a machine"
            raise source.table.error(f"{doubt}; list the machines with --machines", source.header, column)
    return sorted(certain + numeric)


def _known_columns(source: Source, headings: dict[int, str]) -> set[int]:
    """Remarks, the operations' numbers, and what belongs to a job as a whole."""
    named = source.options.named_columns
    remarks = {
        c for c, text in headings.items() if not REMARKS.isdisjoint(map(heading_key, (text, text.rstrip("0123456789"))))
    }
    steps = {c for c, text in headings.items() if rank_of(text, OPERATION) and all(c in r.cells for r in source.rows)}
    clear = {c: text for c, text in headings.items() if heading_key(text) not in COULD_BE_MACHINES}
    orders = find_roles(source.header._replace(cells=dict(clear)), ORDER_HEADINGS, named)
    of_jobs = {c for role, cs in orders.items() for c in cs if role in named or not _changes_within_a_job(source, c)}
    return (
        remarks
        | of_jobs
        | (steps if not any(r.is_number(source.roles.get("operation", -1)) for r in source.rows) else set())
    )


def _holds_times(source: Source, column: int) -> bool:
    return any(
        row.may_be_number(column) or split_unit(row.text(column))[1] for row in source.rows if column in row.cells
    )


def _changes_within_a_job(source: Source, column: int) -> bool:
    job, pairs = "", set()
    for row in source.rows:
        job = row.text(source.roles.get("job", -1)) or job
        if column in row.cells:
            pairs.add((job, row.cells[column]))
    return "job" in source.roles and len(pairs) > len(dict(pairs))


def _require_no_guess(source: Source, numeric: list[int], worded: list[int]) -> None:
    """With no series such as M1, M2, and no layout to go by, it may be a long table under unknown headings."""
    header, rows = source.header, [row for row in source.rows if len(row.cells) > 1]
    is_full = all(not row.is_nothing(column) for row in rows for column in numeric)
    has_long_heading = any(rank_of(header.text(column), f"{MACHINE} {TIME}") for column in (*numeric, *worded))
    has_names = any(all(c in row.cells for row in rows) and (len(numeric) == 1 or _repeats(source, c)) for c in worded)
    has_numbers = len(numeric) == 2 and sum(_counts_machines(source, column) for column in numeric) == 1
    is_a_code = len(numeric) == 1 and re.search("[0-9]$", header.text(numeric[0]))
    if is_full and not is_a_code and (has_long_heading or has_names or has_numbers):
        raise unknown_headings(source.table, header)
    if numeric and not is_a_code:
        notice("These columns are read as machines (--machines): %s.", ", ".join(map(header.text, numeric[:10])))


def _repeats(source: Source, column: int) -> bool:
    return _changes_within_a_job(source, column) and 2 * len({row.text(column) for row in source.rows}) <= len(
        source.rows
    )


def _counts_machines(source: Source, column: int) -> bool:
    """Whether it holds just the numbers from 0 or 1 to some few."""
    values = {row.text(column) for row in source.rows}
    return _repeats(source, column) and any(values == {str(first + n) for n in range(len(values))} for first in (0, 1))
