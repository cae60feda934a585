"""Rule (18): a crew is its members' clocks, kept in rising order, so that it never matters who is who."""

from agvshop.heuristics.kernel.arrays import Records, ShopArrays, Ticks, option_on, unsigned
from agvshop.heuristics.kernel.rules import Rules
from agvshop.runtime.kernels import kernel, view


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


@kernel
def take_crews(rules: Rules, state: Ticks, option: int, start: int, end: int) -> None:
    """Of each, the member that was free last by the start, which keeps the earlier ones for later comers."""
    for crew in crews_held(rules, option):
        own = state[unsigned(crew.first)]
        for member in range(crew.first, crew.last):
            following = state[unsigned(member + 1)]
            state[unsigned(member)] = own if following <= start else min(following, max(end, own))
            own = following
        state[unsigned(crew.last)] = max(end, own)
