"""The problem as arrays, for kernels: the paper's shop, the rules beyond it, and the objective."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.runtime.jit.kernels import kernel
from agvshop.runtime.problem.problem import Problem

# Indices are unsigned, so the compiler drops the test for Python's negative indices.
Indices = NDArray[np.uint32]
Ticks = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

# Later than any schedule ends, yet small enough to be shifted left by VEHICLE_BITS.
NEVER = 2**53
VEHICLE_BITS = 8
FAR_AWAY = 2**50  # A deadline this late is none.


class ShopArrays(NamedTuple):
    """The paper's shop, and what a search must know of any other to make its choices. `Rules` has the rest.

    In a mixed fleet, the vehicle here is only a typical one.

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
    option_energy: Ticks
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
    may_top_up: bool  # A charge in idle time is free only if driving is, and nobody can need the plug.
    slowness: Floats  # for each vehicle: its drives over those of `travel`
    stride: int  # from one event of a job to the next: 2 if there are no trips between its operations
    driving_power: float  # the fleet's mean, with a job
    has_needs: bool
    # Which events of other jobs each event waits for, and then which wait for it. `linked` reads these two.
    first_link: Indices
    links: Indices
    leader: Indices  # for each step, the one that decides its place: itself, or the one that it joins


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
    first_link, links = links_between(*needed_events(problem), 2 * len(steps))
    energy_of = problem.powers.energy_of if problem.costs.energy else lambda step, place: 0
    return ShopArrays(
        travel=np.array(problem.travel, dtype=np.int64),
        travel_into=np.array(problem.travel, dtype=np.int64).T.copy(),
        first_step=indices([job.start for job in problem.jobs] + [len(steps)]),
        job_of=indices([step.job for step in steps]),
        first_option=indices(np.cumsum([0] + [len(step.times) for step in steps])),
        option_place=indices([place * problem.transport for _, place, _ in options]),
        option_machine=indices([problem.machines if step.is_unload else place for step, place, _ in options]),
        option_time=np.array([time for _, _, time in options], dtype=np.int64),
        option_energy=np.array([energy_of(step, place) for step, place, _ in options], dtype=np.int64),
        flexible_steps=indices(
            [index for index, step in enumerate(steps) if len(step.times) > 1 and not step.is_unload]
        ),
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
        may_top_up=not (problem.costs.counts_driving or any(problem.plugs)),
        slowness=speeds.max(initial=0) / speeds,
        stride=1 if problem.transport else 2,
        driving_power=sum(problem.powers.loaded) / max(1, problem.vehicles),
        has_needs=bool(problem.needs),
        first_link=first_link,
        links=links,
        leader=indices([index if step.joins is None else step.joins for index, step in enumerate(steps)]),
    )


def needed_events(problem: Problem) -> tuple[Ticks, Ticks]:
    """For each need, the part's last event and the event that waits for it. Step s has the events 2s and 2s + 1."""
    pairs = [
        (2 * arc.before + 1, 2 * arc.after + (not (arc.holds_trip and problem.transport))) for arc in problem.needs
    ]
    before, after = np.array(pairs, np.int64).reshape(-1, 2).T
    return before, after


def links_between(before: Ticks, after: Ticks, count: int) -> tuple[Indices, Indices]:
    """Arcs among so many items, as a table. Its row 2i has the items before item i, and row 2i + 1 those after.

    Returns where each row begins, and the rows.
    """
    keys = np.append(2 * after, 2 * before + 1)
    counts = np.bincount(keys, minlength=2 * count)
    return indices(np.append(0, np.cumsum(counts))), indices(np.append(before, after)[np.argsort(keys, kind="stable")])


def option_sites(shop: ShopArrays) -> Indices:
    """Each option's place as the problem numbers it, with or without transport."""
    return np.where(shop.option_machine < shop.machines, shop.option_machine, shop.option_place)


def options_at(shop: ShopArrays, places: object) -> Indices:
    """For each step, the option that puts it at the given place."""
    wanted = np.repeat(indices(places), np.diff(shop.first_option))
    return indices(np.flatnonzero(option_sites(shop) == wanted))


def steps_of_options(shop: ShopArrays) -> Ticks:
    return np.repeat(np.arange(shop.steps), np.diff(shop.first_option))


def quickest_times(shop: ShopArrays) -> Ticks:
    """For each step, its time on its quickest machine."""
    return np.minimum.reduceat(shop.option_time, shop.first_option[:-1].astype(np.intp))


def typical(times: Ticks) -> float:
    """A capped mean, since one remote place or one endless operation must not set the scale."""
    positive = times[times > 0]
    return float(np.minimum(times, 4 * np.median(positive)).mean()) if len(positive) else 0.0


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
def option_on(shop: ShopArrays, step: int, machine: int) -> int:
    """Or -1, if the step cannot run there."""
    for option in range(signed(shop.first_option[unsigned(step)]), signed(shop.first_option[unsigned(step + 1)])):
        if shop.option_machine[unsigned(option)] == machine:
            return option
    return -1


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


class Calendars(NamedTuple):
    """`OpenHours`, machine after machine."""

    machines: Records  # first_era, stop_era, every, pauses
    eras: Records  # end, first_window, stop_window
    windows: Records  # opens, closes


class Objective(NamedTuple):
    jobs: Records  # due, flow_from, and the costs: tardiness, peak, late, flow
    makespan: int
    driving: int
    setting_up: int
    energy: int
    processing: int
    max_workload: int
    # Where the machines' workloads are in the state. It has them only if the greatest of them counts.
    first_workload: int
    stop_workload: int


class Rules(NamedTuple):
    first_state: Ticks
    extras: int  # where the state goes on after the machines' clocks
    first_member: int  # where the clocks of the crews' members begin
    first_job: int  # and those of the jobs
    clocks: Indices  # for each job, where its clock is. A window keeps them elsewhere, and so has its own.
    vehicles: Records  # speed, handling, battery, charge_time, charge_ratio, charge_rounding, power, loaded_power
    drives: Ticks  # by speed, origin and target
    reserves: Ticks  # by speed and place
    chargers: Records  # place, and from first_plug to stop_plug in the state
    calendars: Calendars
    family_of: Indices  # for each step; 0 if no set-up names it
    families: Indices  # by machine and family: its row in that machine's table, or 0
    tables: Records  # for each machine: where its set-ups begin, their width, and their power
    setups: Ticks
    waits: Ticks  # for each step
    first_hold: Indices  # for each option, and one past the last
    holds: Records  # of a crew: where its first member and its last are in the state
    has_crews: bool
    is_plant: bool  # whether it has crews, waits, energy or workloads
    objective: Objective
