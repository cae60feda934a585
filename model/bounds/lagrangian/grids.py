"""A shop on a grid of time cells, for the Lagrangian relaxation. What jobs buy there are *goods*: a cell of a machine,
or a drive between two zones that begins in a cell.

Every time is rounded down to whole cells, a cell is open if any moment of it is, and set-ups, crews and plugs are
dropped. A job waits for its parts only until they could be complete at the soonest. So rounding down the starts and
ends of any schedule gives one on the grid that costs no more.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.model.bounds.instant import Ticks, best_vehicle
from agvshop.model.trips import first_deficit
from agvshop.runtime.jit.kernels import entry_point
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.vehicles import VehicleKind
from agvshop.runtime.problem.windows import Windows, time_windows

Floats = NDArray[np.float64]
CELLS_PER_OPERATION = 2, 60  # A coarser grid proves nothing, and a finer one little more.
MOST_MACHINE_CELLS = 2_000_000
MOST_ROUTE_CELLS = 6_000_000  # options x the delay that a job is likely to suffer
MOST_JOB_CELLS = 4_000_000  # one job's arcs x the delay that is looked at
MOST_WINDOWS = 20_000  # Past these, a machine counts as always open.
MOST_LEGS = 200_000  # With more, carrying counts as taking no time.
FREE = -1  # the good of an arc that buys nothing

# An arc leaves its tail, waits for `lag`, and then works or is carried for `length`. The last three fields follow:
# its earliest start, how far it then ends after its head's earliest time, and how far that delays the job.
ARC = np.dtype([(name, np.int64) for name in "tail head lag length good place begin slack delay".split()])


class Grid(NamedTuple):
    """Each job's routes are the paths through a network, whose arcs lead from each layer of nodes to the next.

    The first and the last layer have one node. A job may wait at any node. Times are in cells.
    """

    cell: int  # in ticks
    priced: int  # From this cell on, time is free.
    deadline: int  # All jobs must be complete by then; or -1, if they pay for their completions instead.
    most_delay: int  # A job that is delayed for longer pays no prices.
    first_layer: Ticks  # for each job, and one past the last
    first_node: Ticks  # for each layer, likewise
    first_arc: Ticks  # for each layer, of the arcs that lead into it
    arcs: NDArray[Any]
    earliest: Ticks  # for each node, were all machines always open
    least_delay: Ticks  # for each node: how much later than at its earliest a job is complete if it passes there
    step_layer: Ticks  # for each step, the layer into which its options lead
    closes: NDArray[np.bool_]  # for each machine: whether it ever does
    open_before: NDArray[np.int32]  # by machine and cell: how many earlier cells are open
    open_cells: NDArray[np.int32]  # by machine: those cells, in order
    due: Floats  # for each job, in ticks, and then its costs
    flow_from: Floats
    tardiness: Floats
    late: Floats
    flow: Floats


class Extent(NamedTuple):
    """Rough sizes in ticks. No bound depends on their being right."""

    end: int  # of the time that is worth a price
    delay: int  # that a job is likely to suffer


def extent_of(problem: Problem) -> Extent:
    """For a sum over jobs: each job in turn takes the machines that are free first, and its share of the fleet."""
    free, fleet_free, backlog, longest = [0] * problem.machines, 0, 0, 0
    lags = _least_lags(problem)
    for job in np.argsort(problem.releases).tolist():
        release, steps = problem.releases[job], problem.jobs[job]
        for step in (problem.steps[index] for index in steps):
            if not step.is_unload:
                end, machine = min((max(free[k], release) + time, k) for k, time in step.times.items())
                free[machine], backlog = end, max(backlog, end - release)
        carrying = sum(lags[steps.start : steps.stop])
        fleet_free = max(fleet_free, release) + 3 * carrying // max(1, problem.vehicles) * problem.transport
        backlog = max(backlog, fleet_free - release)
        longest = max(longest, carrying + sum(min(problem.steps[step].times.values()) for step in steps))
    stretched = max([backlog, *(calendar.longest_for(backlog) for calendar in problem.calendars.values())])
    last = max(*free, fleet_free, *problem.releases) + stretched - backlog
    return Extent(last + longest, stretched + longest)


def machine_cell(problem: Problem, extent: Extent) -> int | None:
    """The cell for prices on machines alone. None if a grid that is small enough would be too coarse."""
    usual = float(np.mean([min(step.times.values()) for step in problem.steps]))
    times = np.array([time for step in problem.steps for time in step.times.values()])
    least = 1 + int(
        max(
            usual / CELLS_PER_OPERATION[1] - 0.5,
            problem.machines * extent.end / MOST_MACHINE_CELLS,
            len(times) * extent.delay / MOST_ROUTE_CELLS,
        )
    )
    return None if least > max(1.0, usual / CELLS_PER_OPERATION[0]) else unit_for(times, least)


def unit_for(times: Ticks, least: int) -> int:
    """A unit of about this size or more, to which the times round down with little loss."""
    values, counts = np.unique(times, return_counts=True)
    round_numbers = np.outer([10, 20, 25, 50], 10 ** np.arange(14)).ravel() // 10
    candidates = np.append(round_numbers, [np.gcd.reduce(values), *range(least, least + min(least, 20))])
    candidates = np.unique(candidates[(least <= candidates) & (candidates < 2 * least)])
    return int(candidates[np.argmin(values % candidates[:, None] @ counts.astype(float))])


def grid_of(
    problem: Problem, cell: int, extent: Extent, drives: Mapping[tuple[int, int], int] | None, has_deadline: bool
) -> Grid:
    """`drives` has the good that a trip buys between two places. With none, a job's place does not matter."""
    windows = time_windows(problem) if problem.needs and problem.leg_count <= MOST_LEGS else None
    network, lags = _Network(cell), _least_lags(problem)
    for number, job in enumerate(problem.jobs):
        release = problem.releases[number] if windows is None else windows.earliest_pickup(problem, job[0])
        network.begin_job(release, 0 if drives is None else problem.job_places[number])
        for step in job:
            if drives is not None:
                network.add_layer(_trips(problem, step, drives))
            network.add_layer(_options(problem, step, lags[step] if drives is None else None))
            network.step_layer.append(network.layers - 1)
        network.add_layer(_endings(problem, job[-1], windows if has_deadline else None, drives is not None))
    paths = network.arrays()
    first_layer, first_node, first_arc, _, earliest, *_ = paths
    priced, costs = extent.end // cell + 1, problem.costs
    most_arcs = int(np.diff(first_arc[first_layer]).max())
    most_delay = priced if has_deadline else min(priced, 4 * extent.delay // cell + 1, MOST_JOB_CELLS // most_arcs)
    calendars = _open_cells(problem, cell, max(priced, int(earliest[first_node[first_layer[1:]] - 1].max())) + 2)
    job_costs = np.array([costs.due, costs.flow_from, costs.tardiness, costs.late, costs.flow], float)
    return Grid(cell, priced, priced if has_deadline else -1, max(1, most_delay), *paths, *calendars, *job_costs)


class Link(NamedTuple):
    """An arc in ticks, between two places."""

    origin: int
    target: int
    lag: int
    length: int = 0
    good: int = FREE
    place: int = 0


def _trips(problem: Problem, step: int, drives: Mapping[tuple[int, int], int]) -> Iterator[Link]:
    wait = 0 if (previous := problem.steps[step].previous) is None else problem.steps[previous].wait
    for origin, target in problem.legs(step):
        yield Link(origin, target, wait, problem.carry[origin][target], drives.get((origin, target), FREE), target)


def _options(problem: Problem, step: int, lag: int | None) -> Iterator[Link]:
    """With a `lag`, that stands for the trip, and all places count as one."""
    for place, time in problem.steps[step].times.items():
        node = place if lag is None else 0
        yield Link(node, node, lag or 0, time, place, place)


def _endings(problem: Problem, step: int, windows: Windows | None, has_places: bool) -> Iterator[Link]:
    """With `windows`, a part's route goes on to the end of its product."""
    last = problem.steps[step]
    for place in last.times:
        yield Link(place if has_places else 0, 0, last.wait if windows is None else windows.tails[step][place])


class _Network:
    def __init__(self, cell: int) -> None:
        self._cell, self._nodes = cell, dict[int, int]()  # those of the last layer, by place
        self._arcs: list[tuple[int, ...]] = []
        self._first_layer, self._first_node, self._first_arc = list[int](), [0], [0]
        self._releases: list[int] = []
        self.step_layer: list[int] = []

    @property
    def layers(self) -> int:
        return len(self._first_node) - 1

    def begin_job(self, release: int, place: int) -> None:
        self._first_layer.append(self.layers)
        self._releases.append(release // self._cell)
        self._end_layer({place: self._first_node[-1]})

    def add_layer(self, links: Iterator[Link]) -> None:
        heads, cell = dict[int, int](), self._cell
        for origin, target, lag, length, good, place in links:
            head = heads.setdefault(target, self._first_node[-1] + len(heads))
            own = good if length >= cell else FREE
            self._arcs.append((self._nodes[origin], head, lag // cell, length // cell, own, place, 0, 0, 0))
        self._end_layer(heads)

    def _end_layer(self, nodes: dict[int, int]) -> None:
        self._nodes = nodes
        self._first_node.append(self._first_node[-1] + len(nodes))
        self._first_arc.append(len(self._arcs))

    def arrays(self) -> tuple[Ticks, Ticks, Ticks, NDArray[Any], Ticks, Ticks, Ticks]:
        first_layer, first_node = np.array([*self._first_layer, self.layers]), np.array(self._first_node)
        arcs, (earliest, least_delay) = np.array(self._arcs, ARC), np.full((2, first_node[-1]), 2**60)
        earliest[first_node[first_layer[:-1]]], least_delay[first_node[first_layer[1:]] - 1] = self._releases, 0
        time_arcs(arcs, earliest, least_delay)
        return (
            first_layer,
            first_node,
            np.array(self._first_arc),
            arcs,
            earliest,
            least_delay,
            np.array(self.step_layer),
        )


@entry_point
def time_arcs(arcs: NDArray[Any], earliest: Ticks, least_delay: Ticks) -> None:
    """Shortest paths, from the jobs' first nodes and back from their last."""
    for index in range(len(arcs)):
        arc = arcs[index]
        arc.begin = earliest[arc.tail] + arc.lag
        earliest[arc.head] = min(earliest[arc.head], arc.begin + arc.length)
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[index]
        arc.slack = arc.begin + arc.length - earliest[arc.head]
        arc.delay = arc.slack + least_delay[arc.head]
        least_delay[arc.tail] = min(least_delay[arc.tail], arc.delay)


def _least_lags(problem: Problem) -> list[int]:
    """For each step, the wait before it and the quickest trip to it."""
    steps, carry = problem.steps, problem.carry
    lags = [0 if step.previous is None else steps[step.previous].wait for step in steps]
    if problem.transport and problem.leg_count <= MOST_LEGS:
        return [lag + min(carry[a][b] for a, b in problem.legs(step)) for step, lag in enumerate(lags)]
    return lags


def _open_cells(
    problem: Problem, cell: int, size: int
) -> tuple[NDArray[np.bool_], NDArray[np.int32], NDArray[np.int32]]:
    is_open = np.ones((problem.machines, size), bool)
    for machine, calendar in problem.calendars.items():
        closed_from = 0
        for opens, closes in islice(calendar.windows_until(size * cell), MOST_WINDOWS):
            is_open[machine, closed_from : opens // cell] = False
            closed_from = -(-closes // cell)
    open_before = (np.cumsum(is_open, axis=1) - is_open).astype(np.int32)
    return np.array(~is_open.all(axis=1)), open_before, np.argsort(~is_open, axis=1, kind="stable").astype(np.int32)


# The fleet on the grid of time cells. Its vehicles can do at least what the real ones can.
# Each is as good as the best of the fleet in every way, and starts where a real one does. It may make any drives one
# after another, so the triangle inequality plays no part. Places between which a drive takes no whole cell are one
# *zone*, so every drive takes time. A drive's use of the battery is rounded down to whole *levels*.

DRIVE = np.dtype([(name, np.int64) for name in ("target", "length", "use", "good")])
START = np.dtype([(name, np.int64) for name in ("zone", "cell", "level")])
LEVELS = 128, 64, 32, 1  # that a battery may be cut into; with 1 it is left out
VECTOR = 16  # The loops over levels are quickest in multiples of this.
CELLS_PER_DRIVE = 12  # A finer grid proves little more.
MOST_PLACES = 64
MOST_STATES = 5_000_000
LEAST_KEPT = 0.6  # of the drives' times, after rounding


class FleetGrid(NamedTuple):
    width: int  # of the loops over levels
    first_drive: Ticks  # for each zone, and one past the last
    drives: NDArray[Any]
    levels: Ticks  # for each zone: with fewer used than this, a charger is within reach
    has_charger: Ticks
    charges: Ticks  # for each level: how many cells a charge takes
    starts: NDArray[Any]  # for each vehicle


class Resolution(NamedTuple):
    """The grid's sizes are in ticks."""

    cell: int
    level: int | None  # None if the battery is left out


def fleet_resolution(problem: Problem, extent: Extent, work: float) -> Resolution | None:
    """The one that keeps most of the vehicles' times, within so much work for one pass. None if none keeps enough."""
    if not problem.transport or len(problem.places) > MOST_PLACES or problem.leg_count > MOST_LEGS:
        return None
    best, places = best_vehicle(problem), len(problem.places)
    drives = np.array([problem.travel[a][b] for step in range(len(problem.steps)) for a, b in problem.legs(step)])
    if not drives.any():
        return None
    times = np.array([time for step in problem.steps for time in step.times.values()])
    fine = min(drives[drives > 0].mean() / CELLS_PER_DRIVE, max(times.mean(), drives.mean()) / CELLS_PER_OPERATION[0])
    # What charging adds to the time of a drive, if the battery can run low at all.
    binds = (
        best.battery and extent.end + max(first_deficit(problem, k) for k in range(len(problem.kinds))) > best.battery
    )
    charging = (best.charge_time + best.by_use(best.battery)) / best.battery if best.battery and binds else 0

    def kept(unit: int | None) -> float:
        return 0 if unit is None else float((drives - drives % unit).sum() / drives.sum())

    candidates = []
    for levels in LEVELS if charging else (1,):
        level = unit_for(drives, (best.battery or 0) // levels + 1) if levels > 1 else None
        width = _width(best, level)
        passes = extent.end * places**2 * (width + VECTOR) + 4 * extent.delay * (len(drives) + 4 * len(times))
        least = math.ceil(max(1, fine, passes / work, extent.end * places * 2 * width / MOST_STATES))
        cell = unit_for(np.append(drives, times), least)
        if kept(cell) >= LEAST_KEPT:
            candidates.append((kept(cell) + charging * kept(level), -width, Resolution(cell, level)))
    return max(candidates, key=lambda candidate: candidate[:2])[-1] if candidates else None


def _width(best: VehicleKind, level: int | None) -> int:
    return 1 if level is None else -(-((best.battery or 0) // level + 1) // VECTOR) * VECTOR


def fleet_grid_of(
    problem: Problem, resolution: Resolution, extent: Extent
) -> tuple[FleetGrid, dict[tuple[int, int], int]] | None:
    """Also the good that a trip buys, for each two places in different zones. None if no trip leaves its zone."""
    (cell, level), best, travel = resolution, best_vehicle(problem), np.array(problem.travel)
    zone_of = _zones(travel < cell)
    zones = range(max(zone_of) + 1)
    legs = {(a, b) for step in range(len(problem.steps)) for a, b in problem.legs(step) if zone_of[a] != zone_of[b]}
    if not legs:
        return None
    traded = sorted({(zone_of[a], zone_of[b]) for a, b in legs})
    goods = {pair: good for good, pair in enumerate(traded, problem.machines)}
    between = np.full((len(zones), len(zones)), 2**60)
    np.minimum.at(between, np.ix_(zone_of, zone_of), travel)

    has_charger = np.isin(zones, [zone_of[place] for place in problem.chargers]).astype(np.int64)
    full, use = (0, 0 * between) if level is None else ((best.battery or 0) // level, between // level)
    reserves = np.where(has_charger, 0, full)
    for _ in zones:
        reserves = np.minimum(reserves, (use + reserves).min(axis=1))
    levels = full - reserves + 1

    def cells(time: int) -> int:
        return min(time, extent.end + cell) // cell

    charges = np.array([cells(best.charge_time + best.by_use(used * (level or 0))) for used in range(full + 1)])

    drives, first_drive = [], [0]
    for a in zones:
        for b in (b for b in zones if b != a and use[a, b] <= full):
            empty, loaded = cells(between[a, b]), cells(between[a, b] + best.handling)
            if (a, b) in goods:
                drives.append((b, loaded, use[a, b], goods[a, b]))
            if (a, b) not in goods or empty < loaded:
                drives.append((b, empty, use[a, b], FREE))
        first_drive.append(len(drives))
    starts = []
    for kind, own in zip(problem.kind_of, problem.fleet, strict=True):
        used = 0 if level is None else first_deficit(problem, kind) // level
        starts.append((zone_of[own.place], own.ready // cell, min(used, levels[zone_of[own.place]] - 1)))
    arrays = np.array(first_drive), np.array(drives, DRIVE), levels, has_charger, charges, np.array(starts, START)
    return FleetGrid(_width(best, level), *arrays), {(a, b): goods[zone_of[a], zone_of[b]] for a, b in legs}


def _zones(is_near: NDArray[np.bool_]) -> list[int]:
    """For each place, the number of its connected component."""
    labels, is_near = np.arange(len(is_near)), is_near | is_near.T
    for _ in range(len(labels)):
        labels = np.where(is_near, labels, len(labels)).min(axis=1)
    return np.unique(labels, return_inverse=True)[1].tolist()  # type: ignore[no-any-return]
