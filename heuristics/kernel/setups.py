"""Rule (14): the set-up that a machine needs for its next operation."""

from agvshop.heuristics.kernel.arrays import Ticks, signed, unsigned
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.state import FAMILY, more_of_machine
from agvshop.runtime.kernels import kernel


@kernel
def setup_for(rules: Rules, state: Ticks, machine: int, step: int) -> tuple[int, int]:
    """Its time, and the family that the machine then has."""
    table, family = rules.tables[unsigned(machine)], rules.families[unsigned(machine), rules.family_of[unsigned(step)]]
    before = state[more_of_machine(rules, machine, FAMILY)]
    return rules.setups[unsigned(table.first + before * table.width + family)], signed(family)
