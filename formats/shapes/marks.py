"""Numbers that stand for "not eligible", in a table that has no blank or dash to say so."""

import re
from collections import Counter

from agvshop.domain.values import format_time
from agvshop.formats.notices import notice
from agvshop.formats.shapes.shape import Entry, Routings

NINES, POWER_OF_TEN = re.compile("9{3,}"), re.compile("10{3,}")
DWARFS = 5  # A power of ten is a mark only if it is so many times the longest other time.


def without_marks(routings: Routings, entries: list[Entry], *, is_wide: bool) -> list[Entry]:
    """Only in a wide table can 0 be a mark."""
    if routings.options.not_eligible is not None or (routings.is_mapped and not is_wide):
        return entries
    operations: dict[object, dict[str, float]] = {}
    for entry in entries:
        operations.setdefault((entry.job, entry.key), {}).update(entry.times)
    machines = {machine for times in operations.values() for machine in times}
    is_full = all(len(times) == len(machines) for times in operations.values())
    if not is_wide and not is_full:
        return entries

    counts = Counter(time for times in operations.values() for time in times.values())
    unreal = {time for time in counts if NINES.fullmatch(format_time(time)) or (is_wide and not time)}
    choices = (times.values() for times in operations.values() if not unreal.issuperset(times.values()))
    marks = unreal.intersection(time for times in choices for time in times) | _power_of_ten(counts, unreal)
    if not marks:
        return entries
    shown = " and ".join(map(format_time, sorted(marks)))
    if not is_full:
        notice("The table has blanks or dashes, so %s is read as a time (--not-eligible).", shown)
        return entries
    stuck = [entry for entry in entries if entry.times and marks.issuperset(operations[entry.job, entry.key].values())]
    if stuck and marks <= unreal:
        doubt = f"{shown} seems to mean not eligible, but that leaves this operation no machine"
        raise routings.table.error(f"{doubt}; to keep every number, give --not-eligible none", stuck[0].row)
    if stuck:
        return entries
    notice("%s is read as not eligible, and not as a time. To keep every number, give --not-eligible none.", shown)
    return [
        e._replace(times={machine: time for machine, time in e.times.items() if time not in marks}) for e in entries
    ]


def _power_of_ten(counts: Counter[float], unreal: set[float]) -> set[float]:
    *others, longest = sorted(counts.keys() - unreal) or [0]
    is_mark = others and counts[longest] > 1 and longest >= DWARFS * others[-1]
    return {longest} if is_mark and POWER_OF_TEN.fullmatch(format_time(longest)) else set()
