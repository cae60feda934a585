"""The rules of machines: calendars (13), set-ups (14), crews (18), and one operation at a time (4 and 6)."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import Calendars, Records, Rules, ShopArrays, Ticks, option_on, signed, unsigned
from agvshop.heuristics.kernel.state import (
    ENERGY,
    FAMILY,
    OPEN_UNTIL,
    PROCESSING,
    SETTING_UP,
    more_of_machine,
    of_machine,
)
from agvshop.runtime.jit.kernels import kernel, routine, view

# Rule (13): when a machine is open.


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


# Rule (18): a crew is its members' clocks, kept in rising order, so that it never matters who is who.


@view
def crews_held(rules: Rules, option: int) -> Records:
    """Where the clocks of each are in the state, from `first` to `last`."""
    return rules.holds[rules.first_hold[unsigned(option)] : rules.first_hold[unsigned(option + 1)]]


@kernel
def with_crews_free(shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, step: int, ready: int) -> int:
    """That moment, or a later one at which each crew of the operation has a member for it."""
    if rules is not None and rules.has_crews:
        for crew in crews_held(rules, option_on(shop, step, machine)):
            ready = max(ready, state[unsigned(crew.first)])
    return ready


@routine
def take_crews(rules: Rules, state: Ticks, option: int, start: int, end: int) -> None:
    """Of each, the member that was free last by the start, which keeps the earlier ones for later comers."""
    for crew in crews_held(rules, option):
        own = state[unsigned(crew.first)]
        for member in range(crew.first, crew.last):
            following = state[unsigned(member + 1)]
            state[unsigned(member)] = own if following <= start else min(following, max(end, own))
            own = following
        state[unsigned(crew.last)] = max(end, own)


# Rule (14): the set-up that a machine needs for its next operation.


@kernel
def setup_for(rules: Rules, state: Ticks, machine: int, step: int) -> tuple[int, int]:
    """Its time, and the family that the machine then has."""
    table, family = rules.tables[unsigned(machine)], rules.families[unsigned(machine), rules.family_of[unsigned(step)]]
    before = state[more_of_machine(rules, machine, FAMILY)]
    return rules.setups[unsigned(table.first + before * table.width + family)], signed(family)


# Rules (4) and (6): a machine works on one operation at a time.


class Stint(NamedTuple):
    """How an operation would go, as its machine's next."""

    start: int
    end: int
    setup: int
    family: int
    open_until: int


@kernel
def next_stint(
    shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, step: int, ready: int, time: int
) -> Stint:
    """Under all the rules. A search asks this, and so need not know what else an operation may wait for."""
    manned = with_crews_free(shop, rules, state, machine, step, ready)
    return stint_on_machine(shop, rules, state, machine, step, manned, time)


@kernel
def stint_on_machine(
    shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, step: int, ready: int, time: int
) -> Stint:
    free = state[of_machine(shop, machine)]
    if rules is None:
        start = max(ready, free)
        return Stint(start, start + time, 0, 0, 0)
    setup, family = setup_for(rules, state, machine, step)
    start, closes = max(ready, free + setup), state[more_of_machine(rules, machine, OPEN_UNTIL)]
    end = start + time
    if end >= closes:
        start, end, closes = fit_in(rules.calendars, machine, free, closes, setup, ready, time)
    return Stint(start, end, setup, family, closes)


@kernel
def work(shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, stint: Stint, time: int) -> None:
    state[of_machine(shop, machine)] = stint.end
    state[PROCESSING] += time
    if rules is not None:
        state[SETTING_UP] += stint.setup
        state[more_of_machine(rules, machine, FAMILY)] = stint.family
        state[more_of_machine(rules, machine, OPEN_UNTIL)] = stint.open_until


@kernel
def finish(shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, step: int, stint: Stint) -> int:
    """What `work` leaves to do in a plant: rules (18), (19), (22) and the workload. Returns when the job can go on."""
    if rules is None or not rules.is_plant:
        return stint.end
    if rules.has_crews:
        take_crews(rules, state, option_on(shop, step, machine), stint.start, stint.end)
    if rules.objective.energy:
        setting_up = rules.tables[unsigned(machine)].power * stint.setup
        state[ENERGY] += shop.option_energy[unsigned(option_on(shop, step, machine))] + setting_up
    if rules.objective.max_workload:
        time = shop.option_time[unsigned(option_on(shop, step, machine))]
        state[unsigned(rules.objective.first_workload + machine)] += time
    return stint.end + signed(rules.waits[unsigned(step)])
