"""Rule (13): when a machine is closed. Times here are in thousandths."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, takewhile

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.values import MAX_PERIODS, MAX_REPEATING_PERIODS, require_at_most, to_thousandths, valid_time

Span = tuple[int, int]


def valid_periods(periods: object) -> tuple[tuple[float, ...], ...]:
    if isinstance(periods, str) or not isinstance(periods, Sequence):
        raise InputError(f"closed must be a list of periods, not {quoted(periods)}")
    require_at_most(len(periods), MAX_PERIODS, "closed periods")
    valid = tuple(_valid_period(period, f"closed period {number}") for number, period in enumerate(periods, 1))
    cycles = [period[2] for period in valid if len(period) == 3]
    require_at_most(len(cycles), MAX_REPEATING_PERIODS, "repeating periods")
    if len(set(cycles)) > 1:
        raise InputError(f"its repeating periods must share one cycle, but have {min(cycles)} and {max(cycles)}")
    return valid


def _valid_period(period: object, what: str) -> tuple[float, ...]:
    if isinstance(period, str) or not isinstance(period, Sequence) or len(period) not in (2, 3):
        raise InputError(f"{what} must be [start, end] or [start, end, every], not {quoted(period)}")
    start, end, *every = (valid_time(time, f"a time of {what}", signed=True) for time in period)
    if end < start:
        raise InputError(f"{what} ends at {end}, before it starts at {start}")
    if every and every[0] <= 0:
        raise InputError(f"{what} must repeat after a time above zero, not {every[0]}")
    return (start, end, *every)


def merged(spans: Iterable[Span]) -> list[Span]:
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        elif start < end:
            result.append((start, end))
    return result


def overlaps(spans: Iterable[Span], count: int) -> list[Span]:
    """When at least this many of them hold at once."""
    changes = sorted(change for start, end in spans for change in ((start, 1), (end, -1)))
    held = zip(pairwise(moment for moment, _ in changes), accumulate(step for _, step in changes), strict=False)
    return merged(span for span, number in held if number >= count)


def openings(repeating: Iterable[Span], every: int) -> list[Span]:
    """When, within one cycle that begins at 0, none of these periods holds."""
    closed = []
    for start, end in repeating:
        first, last = start % every, start % every + end - start
        closed += [(first, min(every, last)), (0, min(every, last - every))]
    edges = [0, *(edge for span in merged(closed) for edge in span), every]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]


class Calendar:
    def __init__(self, periods: Iterable[Sequence[float]]) -> None:
        exact = [[to_thousandths(time) for time in period] for period in periods if period[0] < period[1]]
        self.once = merged((period[0], period[1]) for period in exact if len(period) == 2)
        self._once_ends = [end for _, end in self.once]
        self.repeating = [(period[0], period[1]) for period in exact if len(period) == 3]
        self.every = next((period[2] for period in exact if len(period) == 3), 0)

    def __bool__(self) -> bool:
        return bool(self.once or self.repeating)

    def shifts(self) -> list[float]:
        """The lengths of the open stretches that come again for ever."""
        if not self.repeating:
            return [math.inf]
        spans = openings(self.repeating, self.every)
        lengths: list[float] = [end - start for start, end in spans]
        is_wrapped = len(spans) > 1 and (spans[0][0], spans[-1][1]) == (0, self.every)
        return [lengths[0] + lengths[-1], *lengths[1:-1]] if is_wrapped else lengths

    def closed_from(self, moment: float) -> Iterator[tuple[float, float]]:
        """The closed stretches from a moment on, each as long as it can be."""
        while (period := self._next_period(moment)) is not None:
            start, moment = max(moment, period[0]), period[1]
            while (period := self._next_period(moment)) is not None and period[0] <= moment:
                moment = period[1]
            yield start, moment

    def _next_period(self, moment: float) -> tuple[float, float] | None:
        index = bisect_right(self._once_ends, moment)
        first: tuple[float, float] | None = self.once[index] if index < len(self.once) else None
        for start, end in self.repeating:
            shift = 0 if moment < end else ((moment - end) // self.every + 1) * self.every
            if first is None or (start + shift, end + shift) < first:
                first = start + shift, end + shift
        return first

    def stints(self, moment: float, work: float) -> Iterator[tuple[float, float]]:
        """The open stretches in which work that may begin at this moment gets done."""
        for start, end in () if self._stays_open(moment, work) else self.closed_from(moment):
            if moment + work <= start:
                break
            if start > moment:
                yield moment, start
            moment, work = end, work - (start - moment)
        yield moment, moment + work

    def after(self, moment: float, work: float) -> float:
        """When the machine has been open for this long."""
        return moment + work if self._stays_open(moment, work) else max(end for _, end in self.stints(moment, work))

    def next_open(self, moment: float) -> float:
        return self.after(moment, 1) - 1

    def span(self, moment: float, work: float, pauses: bool) -> tuple[float, float]:
        """The first start of an operation from this moment on, and its end."""
        if self._stays_open(moment, work + 1):
            return moment, moment + work
        start = self.next_open(moment)
        while (end := self.after(start, work)) > start + work and not pauses:
            start = next(self.closed_from(start))[1]
        return start, end

    def _stays_open(self, moment: float, work: float) -> bool:
        period = self._next_period(moment)
        return period is None or moment + work <= period[0]

    def closed_within(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        for first, last in takewhile(lambda span: span[0] < end, self.closed_from(start)):
            yield first, min(last, end)

    def closed_time(self, start: float, end: float) -> float:
        return sum(last - first for first, last in self.closed_within(start, end))

    def before(self, moment: float, work: float) -> float:
        """The last moment from which the machine is open for this long until that one."""
        if self._stays_open(moment - work, work + 1):
            return moment - work
        reach = work
        while reach - self.closed_time(moment - reach, moment) < work:
            reach *= 2
        spare = reach - self.closed_time(moment - reach, moment) - work
        return self.after(moment - reach, spare + 1) - 1

    def is_open(self, moment: float) -> bool:
        period = self._next_period(moment)
        return period is None or period[0] > moment
