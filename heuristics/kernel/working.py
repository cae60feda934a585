"""Rules (4) and (6): a machine works on one operation at a time."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks, option_on, signed, unsigned
from agvshop.heuristics.kernel.calendars import fit_in
from agvshop.heuristics.kernel.crews import take_crews
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.setups import setup_for
from agvshop.heuristics.kernel.state import (
    ENERGY,
    FAMILY,
    OPEN_UNTIL,
    PROCESSING,
    SETTING_UP,
    more_of_machine,
    of_machine,
)
from agvshop.runtime.kernels import kernel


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
def work(shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, step: int, ready: int, time: int) -> Stint:
    stint = next_stint(shop, rules, state, machine, step, ready, time)
    state[of_machine(shop, machine)] = stint.end
    state[PROCESSING] += time
    if rules is not None:
        state[SETTING_UP] += stint.setup
        state[more_of_machine(rules, machine, FAMILY)] = stint.family
        state[more_of_machine(rules, machine, OPEN_UNTIL)] = stint.open_until
    return stint


@kernel
def finish(shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, step: int, stint: Stint) -> int:
    """What `work` leaves to do in a plant: rules (18), (19) and (22). Returns when the job can go on."""
    if rules is None or not rules.is_plant:
        return stint.end
    if rules.has_crews:
        take_crews(rules, state, option_on(shop, step, machine), stint.start, stint.end)
    if rules.objective.energy:
        setting_up = rules.tables[unsigned(machine)].power * stint.setup
        state[ENERGY] += shop.option_energy[unsigned(option_on(shop, step, machine))] + setting_up
    return stint.end + signed(rules.waits[unsigned(step)])
