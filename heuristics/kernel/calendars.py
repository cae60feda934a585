"""Rule (13): when a machine is open."""

from agvshop.heuristics.kernel.arrays import signed, unsigned
from agvshop.heuristics.kernel.rules import Calendars
from agvshop.runtime.kernels import kernel, routine


@routine
def open_window(calendars: Calendars, machine: int, moment: int) -> tuple[int, int]:
    """The first open moment from this one on, and one until which the machine then stays open."""
    own, eras, windows = calendars.machines[machine], calendars.eras, calendars.windows
    era, stop = own.first_era, own.stop_era - 1
    while era < stop:
        middle = (era + stop) >> 1
        era, stop = (middle + 1, stop) if eras[middle].end <= moment else (era, middle)
    while True:
        window, end = eras[era].first_window, eras[era].end
        if window < eras[era].stop_window:
            cycle = moment - signed(unsigned(moment) % unsigned(own.every))
            while window < eras[era].stop_window and cycle + windows[window].closes <= moment:
                window += 1
            if window == eras[era].stop_window:
                cycle, window = cycle + own.every, eras[era].first_window
            opens = max(moment, cycle + windows[window].opens)
            if opens < end:
                return opens, min(end, cycle + windows[window].closes)
        era, moment = era + 1, end


@kernel
def after_open_time(calendars: Calendars, machine: int, moment: int, closes: int, time: int) -> tuple[int, int]:
    """When a machine that is open until `closes` has been open for this long, and when it then closes."""
    while moment + time > closes:
        time -= closes - moment
        moment, closes = open_window(calendars, machine, closes)
    return moment + time, closes


@routine
def fit_in(
    calendars: Calendars, machine: int, free: int, closes: int, setup: int, ready: int, time: int
) -> tuple[int, int, int]:
    """The earliest start and end of an operation, and until when the machine then stays open."""
    start, closes = after_open_time(calendars, machine, free, closes, setup)
    start = max(start, ready)
    while True:
        if start >= closes:
            start, closes = open_window(calendars, machine, start)
        end, open_until = after_open_time(calendars, machine, start, closes, time)
        if calendars.machines[machine].pauses or end == start + time:
            return start, end, open_until
        start = closes
