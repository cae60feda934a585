"""All that is known when a shop is planned again: the old plan, the new shop, breakdowns and reports."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import msgspec

from agvshop.domain.changes import Replanning
from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.fleet import Fleet
from agvshop.domain.floor_state import Breakdown, FloorState
from agvshop.domain.job import Job
from agvshop.domain.layout import Layout
from agvshop.domain.machine import Machine
from agvshop.domain.network import Lane, Network
from agvshop.domain.objective import describe_objective
from agvshop.domain.result import Result
from agvshop.domain.shop import Shop
from agvshop.domain.values import format_time
from agvshop.planning.replanning.old_plan import OldPlan, whole_jobs

log = logging.getLogger(__name__)
BOTH_WAYS, ONE_WAY = ("-", " - ", "\u2013", "<>", "<->"), (">", " > ", "->", " -> ", " to ")


@dataclass(frozen=True)
class Situation:
    """`jobs` are those of the `shop`, each with its whole routing. Times are on that shop's clock.

    With `assumes_plan`, what is not reported went as planned. Otherwise it has not begun.
    """

    shop: Shop
    jobs: Mapping[str, Job]
    at: float
    old: OldPlan
    events: Replanning
    assumes_plan: bool = True

    @classmethod
    def without_plan(cls, shop: Shop, at: float = 0) -> "Situation":
        jobs = whole_jobs(shop)
        return cls(shop, jobs, at, OldPlan(None, shop, jobs), Replanning(), assumes_plan=False)

    @classmethod
    def after(
        cls, result: Result, shop: Shop, at: float, down: Sequence[Breakdown] = (), retire: Iterable[str | int] = ()
    ) -> "Situation":
        """`at` and the breakdowns are on the result's clock."""
        require_plan_until(result, at)
        if shop.objective != result.shop.objective:
            log.warning(
                "The objective is now %s, not %s.", *map(describe_objective, (shop.objective, result.shop.objective))
            )
        shop, shift = _without_stand_ins(shop, result), _shift(result.shop, shop, at)
        if shop.clock is None and result.shop.clock is not None:
            shop = replace(shop, clock=result.shop.clock)
        old = OldPlan(result, shop, jobs := whole_jobs(shop), shift)
        at, earlier, names = old.moment(at), old.events, [vehicle.name for vehicle in shop.fleet.members]
        arrivals = {name: old.moment(time) for name, time in earlier.arrivals.items()}
        arrivals = {name: time for name in jobs if (time := arrivals.get(name, 0 if name in old.jobs else at)) > 0}
        jobs |= {
            name: replace(jobs[name], release=time) for name, time in arrivals.items() if jobs[name].release < time
        }
        retired = [n for n, v in enumerate(old.shop.fleet.members, 1) if v.name in old.shop.state.retired]
        retired = [old.vehicle_numbers[number] for number in retired if number in old.vehicle_numbers]
        retired += [shop.fleet.number_of(str(name)) for name in retire]
        events = Replanning(
            _breakdowns(shop, old, down, at), tuple(dict.fromkeys(names[n - 1] for n in retired)), arrivals=arrivals
        )
        return cls(shop, jobs, at, old, events)

    @cached_property
    def machines(self) -> dict[str, Machine]:
        """With their breakdowns as closed periods."""
        outdated, now = _earlier_breakdowns(self.old, self.shop), self.events.down
        machines = {name: self.shop.machine(name) for name in self.shop.machines}
        for name in {breakdown.machine for breakdown in (*outdated, *now)} & machines.keys():
            gone, added = ([(b.start, b.end) for b in some if b.machine == name] for some in (outdated, now))
            own = [period for period in machines[name].closed if period not in (*gone, *added)]
            machines[name] = replace(machines[name], closed=own + added)
        return machines

    @cached_property
    def closed_lanes(self) -> tuple[Lane, ...]:
        names = {b.machine for b in self.events.down if b.end > self.at} - set(_things(self.shop))
        lanes = _lanes_by_name(self.shop) if names else {}
        return tuple(dict.fromkeys(lane for name in sorted(names) for lane in lanes.get(name, ())))

    @cached_property
    def layout(self) -> Layout:
        layout = self.shop.layout
        if self.closed_lanes == self.shop.state.closed_lanes or (network := _all_lanes(self.shop)) is None:
            return layout
        network = replace(network, lanes=[lane for lane in network.lanes if lane not in self.closed_lanes])
        if layout.network is None:
            return replace(layout, travel=network.travel(layout.locations))
        return replace(layout, network=network)

    @property
    def outages(self) -> FloorState:
        """The part of the state that no report can change."""
        return FloorState(down=self.events.down, retired=self.events.retired, closed_lanes=self.closed_lanes)


def require_plan_until(result: Result, at: float) -> None:
    if result.schedule is None:
        raise InputError("the result holds no schedule to plan again")
    if at < (first := result.shop.state.at):
        raise InputError(
            f"this plan begins from the floor as it stood at time {format_time(first)}, so it cannot go back to time "
            f"{format_time(at)}; use the result before it"
        )
    if violations := check(result.shop, result.schedule):
        raise InputError(f"the old plan is not valid: {violations[0]}")


def _without_stand_ins(shop: Shop, result: Result) -> Shop:
    stand_ins = result.replanning.stand_ins if result.replanning else ()
    real = [vehicle for vehicle in shop.fleet.members if vehicle.name not in stand_ins]
    return shop if len(real) == shop.fleet.vehicles else replace(shop, fleet=Fleet.of(real))


def _shift(old: Shop, new: Shop, at: float) -> float:
    if old.clock is None or new.clock is None:
        return 0
    if old.clock.unit != new.clock.unit:
        raise InputError(f"the plan counts {old.clock.unit}s, but the new shop counts {new.clock.unit}s (--unit)")
    if (shift := old.clock.time_of(new.clock.start)) > at:
        raise InputError(
            f"the new shop counts from {new.clock.start:%Y-%m-%dT%H:%M}, which is after the moment of replanning; "
            "give it an earlier start (--start)"
        )
    return shift


def _things(shop: Shop) -> list[str]:
    """All that can be down under a name of its own. Of two with one name, the first is meant."""
    return [*shop.machines, *shop.centres, *(v.name for v in shop.fleet.members), *shop.layout.plugs, *shop.crews]


def _all_lanes(shop: Shop) -> Network | None:
    layout = shop.layout
    if layout.network is None:
        return layout.roadmap.network() if layout.roadmap else None
    return replace(layout.network, lanes=[*layout.network.lanes, *shop.state.closed_lanes])


def _lanes_by_name(shop: Shop) -> dict[str, list[Lane]]:
    """A-B is both ways between two nodes, A>B one way, and an id whatever the layout says."""
    network, named = _all_lanes(shop), dict[str, list[Lane]]()
    edges = shop.layout.roadmap.edges if shop.layout.roadmap else ()
    ids = {(edge.origin, edge.target): edge.properties.get("edgeId") for edge in edges}
    for lane in network.lanes if network else ():
        names = [mark.join(ends) for mark in BOTH_WAYS for ends in permutations(lane[:2])]
        for name in filter(None, [*names, *(mark.join(lane[:2]) for mark in ONE_WAY), ids.get(lane[:2])]):
            named.setdefault(name, []).append(lane)
    return named


def _earlier_breakdowns(old: OldPlan, shop: Shop) -> list[Breakdown]:
    return [*dict.fromkeys([*old.events.down, *old.shop.state.down, *shop.state.down])]


def _breakdowns(shop: Shop, old: OldPlan, down: Sequence[Breakdown], at: float) -> tuple[Breakdown, ...]:
    """One that was over before a running shop's state is forgotten."""
    new = [own for breakdown in down for own in _resolved(shop, breakdown, old.shift + at)]
    # A repair that takes longer, or less long, is given again with the same start.
    corrected = {(breakdown.machine, breakdown.start) for breakdown in new}
    earlier = _earlier_breakdowns(old, old.shop)
    kept = [b for b in earlier if (b.machine, b.start) not in corrected and b.end > old.shop.state.at]
    spans = ((b.machine, max(0, old.moment(b.start)), old.moment(b.end)) for b in (*kept, *new))
    return tuple(dict.fromkeys(Breakdown(*span) for span in spans if span[2] > 0))


def _resolved(shop: Shop, breakdown: Breakdown, at: float) -> Iterator[Breakdown]:
    things, name, vehicles = _things(shop), breakdown.machine, [vehicle.name for vehicle in shop.fleet.members]
    if name not in things and name in map(str, range(1, len(vehicles) + 1)):
        name = vehicles[int(name) - 1]
    if name not in things and name not in (lanes := _lanes_by_name(shop)):
        kinds = "machine, work centre, crew" + ", vehicle, charger or lane" * shop.transport
        hint = suggestion(name, [*things, *(own for own in lanes if " " not in own and "<" not in own)])
        raise InputError(f"there is no {kinds} {quoted(name)}{hint}")
    if name in shop.machines and things.count(name) > 1 + (name in shop.centres):
        log.warning("%s is taken to be the machine, and nothing else of that name.", quoted(name))
    if breakdown.start > at and name not in (*shop.machines, *shop.centres, *vehicles, *shop.layout.plugs):
        log.warning("A crew or a lane has no calendar, so %s is taken to be down from now on.", quoted(name))
    for own in [name] if name in shop.machines else shop.centres.get(name, [name]):
        yield msgspec.structs.replace(breakdown, machine=own)
