"""Converts between the clock and a machine's open time, in which an operation is as long wherever it lies."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from agvshop.domain.shop.calendar import merged
from agvshop.heuristics.kernel.arrays import Floats, Indices, Records, Ticks, indices, records, signed, unsigned
from agvshop.runtime.jit.kernels import kernel
from agvshop.runtime.problem.calendars import FOR_EVER, OpenHours
from agvshop.runtime.problem.problem import Problem

MOST_WINDOWS = 100_000  # of all calendars. Past its share of these, or past the horizon, a machine counts as open.


class OpenTime(NamedTuple):
    """The calendars unrolled. Machines with the same hours share their windows."""

    machines: Records  # Its `buckets` start at `first`, and each spans 2 ** `bits` ticks.
    windows: Records  # opens, closes, and the open time until it has closed: worked
    by_clock: Indices  # for each bucket, the first window that closes after it begins
    by_work: Indices  # the same for buckets of open time


def open_time_of(problem: Problem, horizon: int) -> OpenTime:
    calendars = [problem.calendars.get(machine) for machine in range(problem.machines + 1)]  # one for unloadings
    keys = [hours and (hours.every, *hours.eras, *map(tuple, hours.windows)) for hours in calendars]
    distinct, places, first_window, first_bucket = dict(zip(keys, calendars, strict=True)), {}, 0, 0
    tables: list[tuple[np.ndarray, ...]] = []
    for key, hours in distinct.items():
        opens, closes = _windows(hours, horizon, MOST_WINDOWS // len(distinct)).T
        worked, bits = np.cumsum(closes - opens), int(opens[-1] // (4 * len(opens))).bit_length()
        buckets = np.arange((opens[-1] >> bits) + 1) << bits
        firsts = (first_window + np.searchsorted(ends, buckets, "right") for ends in (closes, worked))
        tables.append((np.column_stack([opens, closes, worked]), *firsts))
        places[key] = first_bucket, len(buckets), bits
        first_window, first_bucket = first_window + len(opens), first_bucket + len(buckets)
    windows, by_clock, by_work = map(np.concatenate, zip(*tables, strict=True))
    rows = ((*places[key], not hours or hours.pauses) for key, hours in zip(keys, calendars, strict=True))
    return OpenTime(
        records("first buckets bits pauses", rows),
        records("opens closes worked", windows.tolist()),
        indices(by_clock),
        indices(by_work),
    )


def _windows(hours: OpenHours | None, horizon: int, most: int) -> Ticks:
    """Windows that touch are one, and the last never closes."""
    if hours is None:
        return np.array([[0, FOR_EVER]])
    spans = merged([hours.window(0), *islice(hours.windows_until(horizon), most)])
    return np.array([*spans[:-1], (spans[-1][0], FOR_EVER)])


def open_shares(hours: OpenTime, span: int) -> Floats:
    """For each machine, about the share of the time until then in which it is open. It is never quite 0."""
    own = hours.machines
    windows = hours.windows[hours.by_clock[own["first"] + np.minimum(span >> own["bits"], own["buckets"] - 1)]]
    worked = windows["worked"] - windows["closes"] + np.clip(span, windows["opens"], windows["closes"])
    return np.array(np.clip(worked / span, 0.01, 1))


@kernel
def _bucket(hours: OpenTime, machine: int, moment: int) -> int:
    own = hours.machines[unsigned(machine)]
    return unsigned(own.first + min(moment >> own.bits, own.buckets - 1))


@kernel
def open_time_at(hours: OpenTime, machine: int, moment: int) -> int:
    """How long the machine has been open by then."""
    index = signed(hours.by_clock[_bucket(hours, machine, moment)])
    while hours.windows[unsigned(index)].closes <= moment:
        index += 1
    window = hours.windows[unsigned(index)]
    return signed(window.worked - window.closes + max(moment, window.opens))


@kernel
def _window_after(hours: OpenTime, machine: int, worked: int) -> int:
    index = signed(hours.by_work[_bucket(hours, machine, worked)])
    while hours.windows[unsigned(index)].worked <= worked:
        index += 1
    return index


@kernel
def moment_of(hours: OpenTime, machine: int, worked: int) -> int:
    """When the machine goes on working, once it has been open for so long."""
    window = hours.windows[unsigned(_window_after(hours, machine, worked))]
    return signed(window.closes - window.worked + worked)


@kernel
def end_of(hours: OpenTime, machine: int, start: int, time: int) -> int:
    """By the clock, of work that starts once the machine has been open for so long."""
    return moment_of(hours, machine, start + time - (time > 0)) + (time > 0)


@kernel
def unbroken_start(hours: OpenTime, machine: int, start: int, time: int) -> int:
    """From this start on, the first at which the machine may begin so long an operation. All are in open time."""
    if not hours.machines[unsigned(machine)].pauses:
        index = _window_after(hours, machine, start)
        while start + time > hours.windows[unsigned(index)].worked:
            start, index = hours.windows[unsigned(index)].worked, index + 1
    return start
