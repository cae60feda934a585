"""The problem as arrays, for kernels."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.machine import Machine
from agvshop.domain.shop import Shop
from agvshop.runtime.compiling import kernel
from agvshop.runtime.problem import Problem

# Indices are unsigned, so the compiler drops the test for Python's negative indices.
Indices = NDArray[np.uint32]
Ticks = NDArray[np.int64]
Floats = NDArray[np.float64]
Records = NDArray[Any]

# Later than any schedule ends, yet small enough to be shifted left by VEHICLE_BITS.
NEVER = 2**53
VEHICLE_BITS = 8


class ShopArrays(NamedTuple):
    """The paper's shop. For any other, `Rules` has the rest, and the fleet here is only a typical one.

    An option is one eligible machine of one step. A step's options are numbered consecutively.
    """

    travel: Ticks
    travel_into: Ticks  # transposed, so that the ways into one place lie side by side
    first_step: Indices  # for each job, and one past the last
    job_of: Indices
    first_option: Indices  # for each step, and one past the last
    option_place: Indices  # With no transport, everything is in one place.
    option_machine: Indices  # `machines` for an unloading, which occupies none
    option_time: Ticks
    flexible_steps: Indices
    jobs: int
    steps: int
    machines: int
    vehicles: int
    job_place: Indices  # where each job waits at first
    load: int
    chargers: int  # how many there are
    charger: int  # the first one's place
    battery: int  # NEVER if there is none
    charge_time: int  # likewise
    reserve: int  # the paper's D_s
    may_top_up: bool  # A charge in idle time is free only if driving is, and nobody can need the plug.
    slowness: Floats  # for each vehicle: its drives over those of `travel`
    stride: int  # from one event of a job to the next: 2 if there are no trips between its operations


def indices(values: object) -> Indices:
    return np.array(values, dtype=np.uint32)


def records(fields: str, rows: Any) -> Records:
    return np.array([*map(tuple, rows)], [(name, np.int64) for name in fields.split()])


def shop_arrays(problem: Problem) -> ShopArrays:
    steps = problem.steps
    options = [(step, place, time) for step in steps for place, time in step.times.items()]
    kind = min(problem.kinds, key=lambda kind: kind.battery is None, default=None)
    battery = NEVER if kind is None or kind.battery is None else kind.battery
    charger = problem.chargers[0] if problem.chargers else 0
    speeds = np.array([vehicle.speed for vehicle in problem.shop.fleet.members], float)
    return ShopArrays(
        travel=np.array(problem.travel, dtype=np.int64),
        travel_into=np.array(problem.travel, dtype=np.int64).T.copy(),
        first_step=indices([job.start for job in problem.jobs] + [len(steps)]),
        job_of=indices([step.job for step in steps]),
        first_option=indices(np.cumsum([0] + [len(step.times) for step in steps])),
        option_place=indices([place * problem.transport for _, place, _ in options]),
        option_machine=indices([problem.machines if step.is_unload else place for step, place, _ in options]),
        option_time=np.array([time for _, _, time in options], dtype=np.int64),
        flexible_steps=indices([index for index, step in enumerate(steps) if len(step.times) > 1]),
        jobs=len(problem.jobs),
        steps=len(steps),
        machines=problem.machines,
        vehicles=problem.vehicles,
        job_place=indices([place * problem.transport for place in problem.job_places]),
        load=0 if kind is None else kind.place,
        chargers=len(problem.chargers),
        charger=charger,
        battery=battery,
        charge_time=NEVER if kind is None or kind.battery is None else kind.charge_time,
        reserve=max(problem.travel[machine][charger] for machine in range(problem.machines)),
        may_top_up=not (problem.costs.driving or any(problem.plugs)),
        slowness=speeds.max(initial=0) / speeds,
        stride=1 if problem.transport else 2,
    )


def option_sites(shop: ShopArrays) -> Indices:
    """Each option's place as the problem numbers it, with or without transport."""
    return np.where(shop.option_machine < shop.machines, shop.option_machine, shop.option_place)


def options_at(shop: ShopArrays, places: object) -> Indices:
    """For each step, the option that puts it at the given place."""
    wanted = np.repeat(indices(places), np.diff(shop.first_option))
    return indices(np.flatnonzero(option_sites(shop) == wanted))


def quickest_times(shop: ShopArrays) -> Ticks:
    """For each step, its time on its quickest machine."""
    return np.minimum.reduceat(shop.option_time, shop.first_option[:-1].astype(np.intp))


def typical(times: Ticks) -> float:
    """A capped mean, since one remote place or one endless operation must not set the scale."""
    positive = times[times > 0]
    return float(np.minimum(times, 4 * np.median(positive)).mean()) if len(positive) else 0.0


def sample_problem(objective: str = "makespan", has_rules: bool = False) -> Problem:
    """Something to call kernels with, so that they compile."""
    machines = [Machine("M1", closed=[(1, 2)] * has_rules), Machine("M2")]
    return Problem(Shop([[{"M1": 1, "M2": 2}, {"M2": 1}], [{"M1": 2}]], machines=machines, objective=objective))


if TYPE_CHECKING:

    def signed(index: object) -> int: ...
    def unsigned(index: object) -> int: ...

else:
    # Numba compiles a function once for each type of argument, so arguments are passed signed.
    signed, unsigned = np.int64, np.uint64


@kernel
def option_count(shop: ShopArrays, step: int) -> int:
    return signed(shop.first_option[step + 1]) - signed(shop.first_option[step])


@kernel
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def shift(items: Indices, source: int, target: int) -> None:
    """Move one item to another position, keeping the order of the rest."""
    item = items[source]
    for index in range(source, target):
        items[np.uint32(index)] = items[np.uint32(index + 1)]
    for index in range(source, target, -1):
        items[np.uint32(index)] = items[np.uint32(index - 1)]
    items[target] = item


def in_turn(jobs: NDArray[Any]) -> NDArray[np.intp]:
    """A job's k-th appearance stands for its k-th item. Returns those items' numbers, counted job after job."""
    return np.argsort(np.argsort(jobs, kind="stable"))
