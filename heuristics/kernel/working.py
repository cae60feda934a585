"""Rules (4) and (6): a machine works on one operation at a time. The other rules of operations meet here."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks, option_on, unsigned
from agvshop.heuristics.kernel.calendars import fit_in
from agvshop.heuristics.kernel.crews import crews_free, take_crews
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
from agvshop.runtime.compiling import kernel


class Stint(NamedTuple):
    """How an operation would go, as its machine's next."""

    start: int
    end: int
    setup: int
    family: int
    open_until: int
    crews_free: int


@kernel
def next_stint(
    shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, step: int, ready: int, time: int
) -> Stint:
    free = state[of_machine(shop, machine)]
    if rules is None:
        start = max(ready, free)
        return Stint(start, start + time, 0, 0, 0, 0)
    crews = 0
    if rules.has_crews:
        crews = crews_free(rules, state, option_on(shop, step, machine))
        ready = max(ready, crews)
    setup, family = setup_for(rules, state, machine, step) if rules.has_setups else (0, 0)
    start, closes = max(ready, free + setup), state[more_of_machine(rules, machine, OPEN_UNTIL)]
    end = start + time
    if end >= closes:
        start, end, closes = fit_in(rules.calendars, machine, free, closes, setup, ready, time)
    return Stint(start, end, setup, family, closes, crews)


@kernel
def work(shop: ShopArrays, rules: Rules | None, state: Ticks, machine: int, step: int, ready: int, time: int) -> Stint:
    """The stint that it returns ends when the job can go on, after any wait."""
    stint = next_stint(shop, rules, state, machine, step, ready, time)
    state[of_machine(shop, machine)] = stint.end
    state[PROCESSING] += time
    if rules is not None:
        state[SETTING_UP] += stint.setup
        state[more_of_machine(rules, machine, FAMILY)] = stint.family
        state[more_of_machine(rules, machine, OPEN_UNTIL)] = stint.open_until
        if rules.is_plant:
            return _in_a_plant(shop, rules, state, machine, step, stint)
    return stint


@kernel
def _in_a_plant(shop: ShopArrays, rules: Rules, state: Ticks, machine: int, step: int, stint: Stint) -> Stint:
    """Rules (18), (19) and (22). One test spares a shop that has none of them all three."""
    start, end, setup, family, open_until, crews = stint
    if rules.has_crews:
        take_crews(rules, state, option_on(shop, step, machine), start, end)
    if rules.objective.energy:
        setting_up = rules.tables[unsigned(machine)].power * setup
        state[ENERGY] += shop.option_energy[unsigned(option_on(shop, step, machine))] + setting_up
    return Stint(start, end + rules.waits[unsigned(step)], setup, family, open_until, crews)
