"""How a schedule uses its machines, crews, vehicles, batteries and energy."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from agvshop.domain.errors import InputError
from agvshop.domain.results.measures import Changeover, crew_holders, energy_of, hold_ups
from agvshop.domain.results.result import Result
from agvshop.domain.results.schedule import Schedule, battery_levels, battery_of
from agvshop.domain.shop.activities import MOVE_KINDS, Move, Operation
from agvshop.domain.shop.calendar import Calendar
from agvshop.domain.shop.rules import Rule
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import from_fraction, from_thousandths, later_by, to_thousandths
from agvshop.views.times import duration

# What a schedule only implies: closed time, pauses, set-ups, waits, and waiting for a plug.

Span = tuple[float, float]
MAX_SPANS = 20_000  # of one machine; any more could not be told apart in a chart
ALWAYS_OPEN = Calendar(())


def _calendar(shop: Shop, machine: str) -> Calendar:
    return shop.machine(machine).calendar if shop.machine_rules and machine in shop.machines else ALWAYS_OPEN


def _in_units(spans: Iterable[Span]) -> list[Span]:
    return [(from_thousandths(int(start)), from_thousandths(int(end))) for start, end in islice(spans, MAX_SPANS)]


def closed_spans(shop: Shop, machine: str, start: float, end: float) -> list[Span]:
    calendar = _calendar(shop, machine)
    if not calendar or not -1e13 < start < end < 1e13:
        return []
    return _in_units(calendar.closed_within(to_thousandths(start), to_thousandths(end)))


def closed_time(shop: Shop, machine: str, start: float, end: float) -> float:
    return round(sum(last - first for first, last in closed_spans(shop, machine, start, end)), 3)


def open_spans(shop: Shop, machine: str, start: float, end: float) -> list[Span]:
    edges = [start, *(edge for span in closed_spans(shop, machine, start, end) for edge in span), end]
    return [(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True) if first < last] or [
        (start, end)
    ]


def working_spans(shop: Shop, operation: Operation) -> list[Span]:
    """More than one if it pauses."""
    return open_spans(shop, operation.machine, operation.start, operation.end)


def setup_spans(shop: Shop, change: Changeover) -> list[Span]:
    if abs(change.operation.start) > 1e13:
        return []
    calendar = _calendar(shop, change.operation.machine)
    return _in_units(calendar.stints(to_thousandths(change.start(shop)), to_thousandths(change.time)))


def wait_ends(shop: Shop, schedule: Schedule) -> dict[int, float]:
    """For each operation that a wait follows, by its `id`: when that is over."""
    waits = {(job.name, number): wait for job in shop.jobs for number, wait in enumerate(job.waits, 1) if wait}
    return {
        id(o): later_by(o.end, waits[o.job, o.operation]) for o in schedule.operations if (o.job, o.operation) in waits
    }


def plug_waits(shop: Shop, schedule: Schedule) -> Iterator[tuple[Move, Move, float]]:
    """Each charge that began just as another freed its plug, with that other, and since when its vehicle was there."""
    freed = {(m.origin, m.end): m for m in schedule.moves if m.kind == "charge" and shop.layout.plugs.get(m.origin)}
    for number, moves in schedule.routes().items() if freed else ():
        free = shop.fleet.members[number - 1].ready if 0 < number <= shop.fleet.vehicles else 0
        for move in moves:
            if move.kind == "charge" and move.start > free and (other := freed.get((move.origin, move.start))):
                yield move, other, free
            free = move.end


# How a schedule uses its machines, vehicles and batteries.

Breakdowns = Mapping[str, Sequence[tuple[float, float]]]  # by what is down


def schedule_of(result: Result) -> Schedule:
    if result.schedule is None:
        raise InputError("the result holds no schedule")
    return result.schedule


def vehicle_name(shop: Shop, number: int) -> str:
    is_named = 0 < number <= len(shop.fleet.listed) and shop.fleet.listed[number - 1].name != str(number)
    return shop.fleet.listed[number - 1].name if is_named else f"Vehicle {number}"


def length_of(shop: Shop, schedule: Schedule) -> float:
    """A running shop's schedule begins with its state."""
    return max(0, later_by(schedule.makespan, -shop.state.at))


def open_time(shop: Shop, schedule: Schedule, machine: str) -> float:
    return length_of(shop, schedule) - closed_time(shop, machine, shop.state.at, schedule.makespan)


def with_moves_under_way(shop: Shop, schedule: Schedule) -> Schedule:
    """With those by which the vehicles of a running shop come to where its schedule finds them."""
    moves = [move for move in shop.history.moves if move.end > shop.state.at]
    return replace(schedule, moves=sorted([*moves, *schedule.moves], key=lambda m: m.vehicle)) if moves else schedule


def breakdowns_of(result: Result) -> Breakdowns:
    down: dict[str, list[tuple[float, float]]] = {}
    for breakdown in dict.fromkeys([*result.shop.state.down, *(result.replanning.down if result.replanning else ())]):
        down.setdefault(breakdown.machine, []).append((breakdown.start, breakdown.end))
    return down


def machine_work(shop: Shop, schedule: Schedule) -> dict[str, float]:
    """Each machine's working time, without its pauses."""
    return {
        name: round(sum(end - start for operation in queue for start, end in working_spans(shop, operation)), 3)
        for name, queue in schedule.queues().items()
    }


def fleet_time(shop: Shop, schedule: Schedule) -> dict[str, float]:
    """All vehicles' time from the shop's state until the makespan: loaded, empty, charging and idle."""
    times: dict[str, float] = dict.fromkeys(MOVE_KINDS, 0)
    for move in schedule.moves:
        times[move.kind] += move.end - move.start
    idle = shop.fleet.vehicles * length_of(shop, schedule) - sum(times.values())
    named = {"loaded": times["loaded"], "empty": times["empty"], "charging": times["charge"], "idle": idle}
    return {name: round(time, 3) + 0 for name, time in named.items()}


def charge_count(schedule: Schedule) -> int:
    return Counter(move.kind for move in schedule.moves)["charge"]


def battery_curve(shop: Shop, number: int, moves: Sequence[Move], makespan: float) -> list[tuple[float, float]]:
    """Times, and the share of the battery that is left. Empty if it has none."""
    if (full := battery_of(shop, number)) is None:
        return []
    share = (shop.fleet.members[number - 1].first_level or 0) / full if full else 1.0
    points: list[tuple[float, float]] = [(shop.state.at, share)]
    for move, level in zip(moves, battery_levels(shop, number, moves), strict=True):
        points.append((move.start, share))
        share = level / full if full and level is not None else 1.0
        points.append((move.end, share))
    return [*points, (max(makespan, points[-1][0]), share)]


# Where the energy goes.


class EnergyUse(NamedTuple):
    """Of one machine or vehicle. A machine's set-ups count as work."""

    name: str
    working: float = 0
    idling: float = 0
    driving: float = 0

    @property
    def total(self) -> float:
        return round(self.working + self.idling + self.driving, 6)


def energy_uses(shop: Shop, schedule: Schedule) -> tuple[list[EnergyUse], list[EnergyUse]]:
    """The machines' and the vehicles'. A shop with no power has none."""
    if Rule.ENERGY not in shop.rules:
        return [], []
    working, idling, driving = energy_of(shop, schedule)
    machines = [EnergyUse(name, from_fraction(working[name]), from_fraction(idling[name])) for name in shop.machines]
    return machines, [
        EnergyUse(vehicle_name(shop, number), driving=from_fraction(own)) for number, own in enumerate(driving, 1)
    ]


# Who does what. A schedule does not say which member of a crew an operation holds, so they are numbered here.


def member_queues(shop: Shop, schedule: Schedule) -> dict[str, list[list[Operation]]]:
    """For each crew, the operations of each member that has any. One who is free stays at their machine."""
    crews: dict[str, list[list[Operation]]] = {name: [] for name in shop.crews}
    for crew, holders in crew_holders(shop, schedule.operations).items():
        for o in sorted(holders, key=lambda operation: operation.start):
            if free := [queue for queue in crews[crew] if round(queue[-1].end - o.start, 6) <= 0]:
                min(free, key=lambda queue: queue[-1].machine != o.machine).append(o)
            else:
                crews[crew].append([o])
    return crews


def member_name(shop: Shop, crew: str, number: int) -> str:
    return crew if shop.crews[crew] == number == 1 else f"{crew} {number}"


def crew_waits(shop: Shop, schedule: Schedule) -> Iterator[tuple[Operation, str, Operation]]:
    """Each operation that began just as another let go of a crew that had no member to spare, with that other."""
    for crew, members in member_queues(shop, schedule).items():
        held = [operation for queue in members for operation in queue]
        starts, ends = sorted(o.start for o in held), sorted(o.end for o in held)
        ending = {operation.end: operation for operation in held}
        for o in held:
            if o.start in ending and bisect_left(starts, o.start) - bisect_left(ends, o.start) >= shop.crews[crew]:
                yield o, crew, ending[o.start]


def waiting_by_node(shop: Shop, schedule: Schedule) -> dict[str, float]:
    """The longest first. With traffic, it is the time that they are held up; without, that between two moves."""
    waits, network = Counter[str](), shop.layout.network
    for moves in schedule.routes().values():
        for before, move in zip([None, *moves], moves, strict=False):
            if shop.layout.traffic:
                waits.update(hold_ups(shop, move))
            elif before is not None and before.end < move.start and move.origin in shop.layout.places:
                waits[network.node_of[move.origin] if network else move.origin] += move.start - before.end  # type: ignore[assignment]
    return {node: round(time, 3) for node, time in waits.most_common() if node in shop.layout.places}


def node_label(shop: Shop, node: str) -> str:
    """With its stations, by which people know it."""
    stations = {} if shop.layout.network is None else shop.layout.network.stations
    names = [station for station, own in stations.items() if own == node != station]
    return f"{node} ({', '.join(names[:2])})" if names else node


PLACES_NAMED = LONGEST_MARK = 3


def worst_places(shop: Shop, waits: dict[str, float]) -> str:
    return ", ".join(
        f"{duration(shop, waits[node])} at {node_label(shop, node)}" for node in list(waits)[:PLACES_NAMED]
    )
