"""Pairs of columns, such as Machine 1, Time 1, Machine 2, Time 2.

They are a job's operations or, beside a column of operations, the machines that one operation may use.
"""

import re
from collections import Counter
from collections.abc import Iterator

from agvshop.formats.shapes.labels import labelled, with_jobs
from agvshop.formats.shapes.shape import Entry, Key, Roles, Routings, Shape, only
from agvshop.formats.tables.headings import MACHINE, TIME, rank_of
from agvshop.formats.tables.table import Row

_NUMBER = re.compile(
    r"(?:operation|op|step|task|stage|alt|option|ag|工序|第)?[\W_]*([0-9]{1,4})(?:st|nd|rd|th|道工序)?", re.I
)


def pairs_in(header: Row, *, by_letters: bool) -> list[tuple[int, int]]:
    """Each pair's columns, in the order of their numbers. `by_letters` also takes M1 with T1 or P1."""
    machines, times = _sides(header, by_letters)
    return [(machines[key], times[key]) for key in sorted(machines.keys() & times.keys())]


def _sides(header: Row, by_letters: bool) -> tuple[dict[tuple[int, int], int], ...]:
    """The columns of machines and of times, by their numbers and then their turns."""
    sides: tuple[dict[tuple[int, int], int], ...] = {}, {}
    words = f"{MACHINE} m" if by_letters else MACHINE, f"{TIME} t p" if by_letters else TIME
    turns: Counter[tuple[int, int]] = Counter()
    for column in sorted(header.cells):
        found = _NUMBER.search(text := header.text(column)[:200])
        number, word = int(found[1]) if found else 0, _NUMBER.sub(" ", text, 1).strip(" _-.")
        for side in (side for side in range(2) if rank_of(word, words[side])):
            sides[side][number, turns[side, number]] = column
            turns[side, number] += 1
    return sides


def recognise(roles: Roles, rows: list[Row]) -> Roles | None:
    header = rows[0]
    pairs = pairs_in(header, by_letters="operation" not in roles)
    is_numbered = all(re.search("[0-9]", header.text(column)) for pair in pairs for column in pair)
    # Beside a column of operations, a second "Machine" and "Time" are more likely a slip than a choice.
    if not pairs or not (is_numbered or (len(pairs) > 1 and "operation" not in roles)):
        return None
    first = min(min(row.cells) for row in rows[:2])
    return (
        only(roles, "job", "operation")
        if "job" in roles
        else {"job": [first]}
        if first < min(map(min, pairs))
        else None
    )


def read(routings: Routings) -> Iterator[Entry]:
    pairs = pairs_in(routings.header, by_letters="operation" not in routings.columns)
    routings.used.update(column for pair in pairs for column in pair)
    for side in _sides(routings.header, by_letters="operation" not in routings.columns):
        for column in (column for (number, _), column in side.items() if number and column not in routings.used):
            raise routings.table.error(
                "expected a machine and a time, but this column has no partner", routings.header, column
            )
    routings.require_no_stray_numbers()
    routings.find_unit([time for _, time in pairs])
    routings.machines.expect(row.text(machine) for row in routings.rows for machine, _ in pairs)
    if "operation" in routings.columns:
        for row, job, key in labelled(routings, may_repeat=True):
            yield from (Entry(row, job, key, times) for times in [{}, *_filled(routings, row, pairs)])
        return
    for row, job in one_row_each(routings):
        yield from (Entry(row, job, Key(float(n)), times) for n, times in enumerate(_filled(routings, row, pairs)))


def one_row_each(routings: Routings) -> Iterator[tuple[Row, str]]:
    seen = set()
    for row, job in with_jobs(routings):
        if job in seen:
            raise routings.table.error(f"job {job} has a second row", row)
        seen.add(job)
        yield row, job


def _filled(routings: Routings, row: Row, pairs: list[tuple[int, int]]) -> Iterator[dict[str, float]]:
    for machine, time in pairs:
        is_unused = row.is_nothing(machine) and (row.is_nothing(time) or row.text(time) == "0")
        if not (is_unused or routings.is_marked(row, time)):
            yield dict.fromkeys(routings.machines.names(routings.table, row, machine), routings.time(row, time))


PAIRS = Shape("pairs of machine and time", recognise, read)
