"""Which exact models a shop's size allows. One that could not be built is refused before any time is spent on it."""

from typing import NamedTuple

from agvshop.domain.errors import InputError
from agvshop.domain.rules import Rule
from agvshop.runtime.problem import Problem

MAX_BYTES = 4e9
MAX_SETUP_ARCS = 60_000
TINY_STEPS = 12  # Up to this, a solver proves the optimum in less time than a search takes to compile.
SMALL_STEPS = 50  # Past this a proof is out of reach, and the relaxations are a better use of a core.
PAIRS_SUPPORT = frozenset({Rule.ASSEMBLIES, Rule.CREWS, Rule.WAITS})
MAX_PAIRED_VEHICLES = 3  # More would bring back too much symmetry.
MOST_LEGS_PER_STEP = 20


class RowCost(NamedTuple):
    """Roughly what one row takes until the solver has started on it."""

    seconds: float
    bytes: float


# Measured on MK cases. The times are rounded well down, so that a faster machine is not refused in vain.
PYOMO_ROW = RowCost(seconds=50e-6, bytes=2800)
CPSAT_ROW = RowCost(seconds=8e-6, bytes=2000)


def estimated_rows(problem: Problem, pairwise: bool) -> int:
    """Rows for each pair of trips and each pair of operations on a machine; the rest hardly count.

    A model that is not `pairwise` needs the latter only for set-ups.
    """
    options = sum(len(step.times) for step in problem.steps)
    pairs = len(problem.steps) * (options + (2 + len(problem.kinds)) * len(problem.steps)) * problem.transport
    ways = problem.leg_count * max(1, len(problem.kinds)) * max(1, len(problem.chargers))
    contested = range(problem.machines) if problem.transport or pairwise else problem.setups
    closures = pairwise * sum(4 * len(c.once) * len(problem.eligible[k]) for k, c in problem.calendars.items())
    return pairs + ways + closures + sum(len(problem.eligible[machine]) ** 2 for machine in contested)


def is_small(problem: Problem) -> bool:
    return len(problem.steps) <= SMALL_STEPS and problem.leg_count <= 40 * SMALL_STEPS


def is_tiny(problem: Problem) -> bool:
    return len(problem.steps) <= TINY_STEPS and is_small(problem)


def suits_pairs(problem: Problem) -> bool:
    """Whether CP-SAT models the fleet best by the order of each two trips."""
    is_lean = problem.vehicles <= MAX_PAIRED_VEHICLES and problem.leg_count <= MOST_LEGS_PER_STEP * len(problem.steps)
    return problem.rules <= PAIRS_SUPPORT and is_lean


def is_affordable(problem: Problem) -> bool:
    """Whether the machines alone are worth a model. Set-ups need a literal for each pair of operations."""
    return sum(len(problem.eligible[machine]) ** 2 for machine in problem.setups) <= MAX_SETUP_ARCS


def require_buildable(problem: Problem, cost: RowCost, seconds: float) -> None:
    rows = estimated_rows(problem, pairwise=cost is PYOMO_ROW)
    if rows * cost.bytes > MAX_BYTES:
        excess = f"about {rows * cost.bytes / 1e9:,.0f} GB, over the limit of {MAX_BYTES / 1e9:.0f} GB"
    elif rows * cost.seconds > seconds:
        excess = f"about {rows * cost.seconds:.1f} s to build, over the time limit of {seconds:g} s"
    else:
        return
    raise InputError(
        f"the exact model of {problem.shop.name} is too large: some {rows:,} constraints for "
        f"{problem.shop.operation_count:,} operations need {excess}; use the default method, hybrid"
    )
