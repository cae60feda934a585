"""The fleet in CP-SAT: routes as circuits through the trips. Vehicles of a kind are not told apart."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar

from agvshop.domain.values import THOUSAND
from agvshop.model.cpsat.machines import MachineModel, OperationModel
from agvshop.model.trips import (
    Approach,
    Arc,
    Haul,
    TripNetwork,
    TripTrace,
    first_deficit,
    follow_chains,
    routes_by_vehicle,
    trace_trips,
)
from agvshop.runtime.plans.plan import Plan, Times, with_plugs
from agvshop.runtime.problem.problem import Problem

# The variables of the trips in CP-SAT, which the routes and the batteries share.


class TripVariables(NamedTuple):
    """The variables of one possible trip. With one kind of vehicle, those by kind are shared with others."""

    needed: IntVar
    first: IntVar
    last: IntVar
    by: dict[int, IntVar]  # kind
    first_by: dict[int, IntVar]
    last_at: dict[int, IntVar]
    ways: dict[Approach, IntVar]
    hauls: dict[Haul, IntVar]
    comes_from: dict[int, IntVar]
    approach: IntVar  # apart from `by_use`
    by_use: IntVar  # what its charge takes beyond the charge time
    departure: IntVar  # the latest time at which the vehicle can set out for it
    busy: IntVar


def total(problem: Problem, choices: dict[Any, IntVar], weight: Callable[[Any, Problem], int]) -> Any:
    """The weight of whichever way or haul is chosen."""
    return sum(weight(choice, problem) * literal for choice, literal in choices.items())


def driving(problem: Problem, trips: Iterable[TripVariables]) -> Any:
    return sum(total(problem, trip.ways, Approach.driving) + total(problem, trip.hauls, Haul.driving) for trip in trips)


# Rules (10), (11), (16) and (21) in CP-SAT: batteries are carried along the routes' arcs, and plugs are a resource.


class Charge(NamedTuple):
    is_made: IntVar
    start: IntVar
    end: IntVar


class ChargingModel:
    def __init__(self, machines: OperationModel, trips: dict[int, TripVariables], follows: dict[Arc, IntVar]) -> None:
        self.machines, self.problem, self.model = machines, machines.problem, machines.model
        self.trips, self.follows = trips, follows
        self.batteries = [kind.battery or 0 for kind in self.problem.kinds]
        self.charges: dict[int, IntVar] = {}
        self.used: dict[int, IntVar] = {}
        self.used_before: dict[int, IntVar] = {}  # when the vehicle sets out; only with charging by use
        self.plugged: dict[tuple[int, int, int], Charge] = {}  # by step, charger and kind
        if self.trips and self.problem.chargers:
            self._add_batteries()
            self._add_epochs()
            if any(kind.charge_ratio for kind in self.problem.kinds):
                self._add_charging_by_use()
            for charger, plugs in enumerate(self.problem.plugs):
                if plugs is not None:
                    self._add_plugs(charger, plugs)

    def _add_batteries(self) -> None:
        problem, model = self.problem, self.model
        spent, reach = {}, {}
        for step, trip in self.trips.items():
            self.charges[step] = charges = self.machines.boolean()
            self.used[step] = used = self.machines.integer(0, max(self.batteries))
            battery = sum(self.batteries[kind] * by for kind, by in trip.by.items())
            spent[step] = total(problem, trip.ways, Approach.battery_spent) + total(
                problem, trip.hauls, Haul.battery_spent
            )
            reach[step] = battery - total(problem, trip.ways, Approach.to_charger)  # the most that may be used before
            model.add_exactly_one([~charges, *(literal for way, literal in trip.ways.items() if way.charges)])
            model.add(used >= spent[step])
            model.add(used + total(problem, trip.hauls, Haul.reserve) <= battery)
            for kind, is_first in trip.first_by.items():
                deficit = first_deficit(self.problem, kind)
                model.add(used >= deficit + spent[step]).only_enforce_if([is_first, ~charges])
                model.add(reach[step] >= deficit).only_enforce_if(is_first)
        for (i, j), follows in self.follows.items():
            model.add(self.used[j] >= self.used[i] + spent[j]).only_enforce_if([follows, ~self.charges[j]])
            if len(self.problem.chargers) > 1:  # The reserve gets a vehicle only to the nearest.
                model.add(self.used[i] <= reach[j]).only_enforce_if(follows)

    def _add_epochs(self) -> None:
        """Redundant: all driving, and each vehicle's last reserve, must fit into the epochs."""
        if len(self.problem.kinds) == 1:
            kind, trips = self.problem.kinds[0], self.trips
            supply = sum(kind.level * trip.first + self.batteries[0] * self.charges[s] for s, trip in trips.items())
            self.model.add(driving(self.problem, trips.values()) + self._last_reserves() <= supply)

    def _add_charging_by_use(self) -> None:
        problem, model = self.problem, self.model
        for step, trip in self.trips.items():
            self.used_before[step] = before = self.machines.integer(0, max(self.batteries))
            lacking = before + total(problem, trip.ways, Approach.to_charger)
            model.add(before >= sum(first_deficit(problem, kind) * x for kind, x in trip.first_by.items()))
            model.add(trip.by_use == 0).only_enforce_if(~self.charges[step])
            for kind, by in zip(problem.kinds, trip.by.values(), strict=True):
                least = kind.charge_ratio * lacking + kind.charge_rounding - (THOUSAND - 1)
                model.add(THOUSAND * trip.by_use >= least).only_enforce_if([by, self.charges[step]])
        for (i, j), follows in self.follows.items():
            model.add(self.used_before[j] >= self.used[i]).only_enforce_if(follows)
        if len(problem.kinds) == 1:  # Redundant: all that is driven beyond the first levels has been put back.
            kind, trips = problem.kinds[0], self.trips.values()
            put_back = driving(problem, trips) + self._last_reserves() - kind.level * sum(trip.first for trip in trips)
            rounded_off = (THOUSAND - 1 - kind.charge_rounding) * sum(self.charges.values())
            model.add(THOUSAND * sum(trip.by_use for trip in trips) + rounded_off >= kind.charge_ratio * put_back)

    def _last_reserves(self) -> Any:
        reserve = self.problem.kinds[0].reserve
        return sum(reserve(place) * x for trip in self.trips.values() for place, x in trip.last_at.items())

    def _add_plugs(self, charger: int, plugs: int) -> None:
        intervals = [
            self._add_charge(step, trip, charger, number, kind.charge_time)
            for step, trip in self.trips.items()
            for number, kind in enumerate(self.problem.kinds)
            if kind.may_need_plug
        ]
        busy = filter(None, self.problem.plugs_free[charger])
        intervals += [self.model.new_fixed_size_interval_var(0, until, "") for until in busy]
        self.model.add_cumulative(intervals, [1] * len(intervals), plugs)

    def _add_charge(self, step: int, trip: TripVariables, charger: int, kind: int, time: int) -> IntervalVar:
        ways = {way: literal for way, literal in trip.ways.items() if (way.charger, way.kind) == (charger, kind)}
        is_made, start = self.machines.boolean(), self.machines.integer(0, self.machines.horizon)
        end = self.machines.integer(time, self.machines.horizon + time)
        self.plugged[step, charger, kind] = Charge(is_made, start, end)
        self.model.add_exactly_one([~is_made, *ways.values()])
        self.model.add(start == trip.departure + total(self.problem, ways, Approach.to_charger))
        self.model.add(end == start + time + trip.by_use)
        return self.model.new_optional_interval_var(start, time + trip.by_use, end, is_made, "")

    def hint(self, traces: dict[int, TripTrace], known: dict[IntVar, int]) -> dict[IntVar, int]:
        values: dict[IntVar, int] = {x: step in traces and traces[step].way.charges for step, x in self.charges.items()}
        values |= {used: traces[step].battery_used if step in traces else 0 for step, used in self.used.items()}
        values |= {x: traces[step].used_before if step in traces else 0 for step, x in self.used_before.items()}
        for (step, charger, kind), (is_made, start, end) in self.plugged.items():
            values[is_made] = step in traces and (traces[step].way.charger, traces[step].way.kind) == (charger, kind)
            drive = traces[step].way.to_charger(self.problem) if values[is_made] else 0
            values[start] = known[self.trips[step].departure] + drive
            values[end] = values[start] + self.problem.kinds[kind].charge_time + known[self.trips[step].by_use]
        return values


# The fleet in CP-SAT: routes as circuits through the trips. Vehicles of a kind are not told apart.


class CircuitModel:
    def __init__(self, machines: MachineModel, network: TripNetwork) -> None:
        self.machines, self.network = machines, network
        self.problem, self.model = machines.problem, machines.model
        self.trips = {step: self._add_trip(step) for step in network.legs}
        self.follows = {arc: machines.boolean() for arc in network.arcs}
        self.always = machines.boolean()
        if self.trips:
            self._add_routes()
            self._add_fleet_load()
        self.charging = ChargingModel(machines, self.trips, self.follows)

    def driving(self) -> Any:
        return driving(self.problem, self.trips.values())

    def energy(self) -> Any:
        problem = self.problem
        return sum(
            total(problem, t.ways, Approach.energy) + total(problem, t.hauls, Haul.energy) for t in self.trips.values()
        )

    def _add_trip(self, step: int) -> TripVariables:
        machines, model, problem = self.machines, self.model, self.problem
        boolean, legs, kinds = machines.boolean, machines.legs[step], range(len(problem.kinds))
        needed, first, ways = boolean(), boolean(), {way: boolean() for way in self.network.ways(step)}
        is_mixed = len(kinds) > 1
        trip = TripVariables(
            needed=needed,
            first=first,
            last=boolean(),
            by={kind: boolean() if is_mixed else needed for kind in kinds},
            first_by={kind: boolean() if is_mixed else first for kind in kinds},
            last_at={place: boolean() for place in machines.chosen[step]},
            ways=ways,
            hauls={haul: boolean() if is_mixed else legs[haul[:2]] for haul in self.network.hauls(step)},
            comes_from={source: boolean() for source in self.network.sources[step]},
            approach=machines.weighted(ways, {way: way.time(problem) for way in ways}, optional=True),
            by_use=machines.integer(0, max(kind.by_use(kind.battery or 0) for kind in problem.kinds)),
            departure=machines.integer(0, machines.horizon),
            busy=machines.integer(0, machines.horizon),
        )
        model.add_exactly_one([trip.needed, *(literal for (a, b), literal in legs.items() if a == b)])
        model.add_exactly_one([~trip.needed, *trip.comes_from.values()])
        for origin in {way.origin for way in ways}:
            leaving = sum(literal for (a, b), literal in legs.items() if a == origin != b)
            model.add(sum(literal for way, literal in ways.items() if way.origin == origin) == leaving)
        for source, comes in trip.comes_from.items():
            model.add_exactly_one([~comes, *(literal for way, literal in ways.items() if way.source == source)])
        for kind, is_first in zip(problem.kinds, trip.first_by.values(), strict=True):
            model.add_implication(is_first, trip.comes_from[kind.place])
            if kind.ready:
                model.add(trip.departure >= kind.ready).only_enforce_if(is_first)
        model.add_exactly_one([~trip.last, *trip.last_at.values()])
        for place, literal in trip.last_at.items():
            model.add_implication(literal, machines.chosen[step][place])
        # A vehicle may have to leave sooner than that, to get a plug.
        arrival, pickup = trip.departure + trip.approach + trip.by_use, machines.pickups[step]
        model.add(arrival <= pickup if any(problem.plugs) else arrival == pickup)
        model.add(trip.departure + trip.busy == machines.deliveries[step])
        model.add(trip.busy >= trip.approach + trip.by_use + machines.loaded[step])
        if is_mixed:
            self._add_kinds(step, trip)
        return trip

    def _add_kinds(self, step: int, trip: TripVariables) -> None:
        """Each trip is made by one kind of vehicle, by rule (15)."""
        machines, model = self.machines, self.model
        model.add_exactly_one([~trip.first, *trip.first_by.values()])
        for kind, by in trip.by.items():
            model.add_implication(trip.first_by[kind], by)
            model.add_exactly_one([~by, *(literal for way, literal in trip.ways.items() if way.kind == kind)])
            model.add_exactly_one([~by, *(literal for haul, literal in trip.hauls.items() if haul.kind == kind)])
        for leg in self.network.legs[step]:
            model.add_exactly_one([~machines.legs[step][leg], *(trip.hauls[Haul(*leg, kind)] for kind in trip.by)])
        model.add(machines.deliveries[step] == machines.pickups[step] + total(self.problem, trip.hauls, Haul.time))

    def _add_routes(self) -> None:
        machines, model, kinds = self.machines, self.model, range(len(self.problem.kinds))
        node = {step: number for number, step in enumerate(self.trips, 2)}
        # Node 0 is the depot. Node 1 is a route of its own, since CP-SAT wants one even if nothing is carried.
        circuit: list[Any] = [(0, 1, self.always), (1, 0, self.always)]
        for step, trip in self.trips.items():
            circuit += [(0, node[step], trip.first), (node[step], 0, trip.last), (node[step], node[step], ~trip.needed)]
        for (i, j), follows in self.follows.items():
            circuit.append((node[i], node[j], follows))
            model.add(self.trips[j].departure >= machines.deliveries[i]).only_enforce_if(follows)
            for place, chosen in machines.chosen[i].items():
                model.add_bool_or([~follows, ~chosen, self.trips[j].comes_from[place]])
            for kind in kinds if len(kinds) > 1 else ():
                model.add_bool_or([~follows, ~self.trips[i].by[kind], self.trips[j].by[kind]])
        model.add_multiple_circuit(circuit)
        for kind in kinds:
            model.add(sum(trip.first_by[kind] for trip in self.trips.values()) <= self.problem.kind_of.count(kind))

    def _add_fleet_load(self) -> None:
        """Redundant rows, without which the bound hardly moves: the fleet's time, and its flow through each place."""
        machines, model, problem = self.machines, self.model, self.problem
        balance: list[Any] = [0] * len(problem.places)
        work: Any = 0
        for step, trip in self.trips.items():
            for kind, is_first in zip(problem.kinds, trip.first_by.values(), strict=True):
                balance[kind.place] += is_first
                work += kind.ready * is_first
            for (origin, target), literal in machines.legs[step].items():
                balance[target] += literal * (origin != target)
            for source, literal in trip.comes_from.items():
                balance[source] -= literal
            for place, literal in trip.last_at.items():
                balance[place] -= literal
                work += literal * (problem.steps[step].times[place] + machines.windows.tails[step][place])
            work += trip.approach + trip.by_use + total(self.problem, trip.hauls, Haul.time)
        for net in balance:
            model.add(net == 0)
        model.add(work <= problem.vehicles * machines.makespan)
        intervals = [
            model.new_optional_interval_var(trip.departure, trip.busy, machines.deliveries[step], trip.needed, "")
            for step, trip in self.trips.items()
        ]
        model.add_cumulative(intervals, [1] * len(intervals), problem.vehicles)

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        problem, traces = self.problem, trace_trips(self.problem, plan)
        values: dict[IntVar, int] = {self.always: 1}
        values |= {literal: j in traces and traces[j].previous == i for (i, j), literal in self.follows.items()}
        for step, trip in self.trips.items():
            for field in trip:
                values |= dict.fromkeys(field.values() if isinstance(field, dict) else [field], 0)
            values[trip.departure] = pickup = times.pickups[step]
            if trace := traces.get(step):
                way, departure = trace.way, pickup - trace.way.time(problem) - trace.by_use
                if way.charges and any(problem.plugs):
                    departure = times.charge_starts[step] - way.to_charger(problem)
                chosen = trip.needed, trip.by[way.kind], trip.ways[way], trip.hauls[trace.haul]
                values |= dict.fromkeys([*chosen, trip.comes_from[way.source]], 1)
                values |= dict.fromkeys([trip.first, trip.first_by[way.kind]], trace.previous is None)
                values |= dict.fromkeys([trip.last, trip.last_at[plan.places[step]]], trace.is_last)
                values |= {
                    trip.approach: way.time(problem),
                    trip.by_use: trace.by_use,
                    trip.departure: departure,
                    trip.busy: pickup + trace.haul.time(problem) - departure,
                }
        return values | self.charging.hint(traces, values)

    def plan(self, solution: Any) -> Plan:
        trips = self.trips.items()
        firsts = [(kind, step) for step, trip in trips for kind, x in trip.first_by.items() if solution.value(x)]
        following = dict(arc for arc, literal in self.follows.items() if solution.value(literal))
        chains = follow_chains((step for _, step in firsts), following)
        routes = routes_by_vehicle(self.problem, zip((kind for kind, _ in firsts), chains, strict=True))
        ways = {step: way for step, trip in trips for way, x in trip.ways.items() if way.charges and solution.value(x)}
        charges = {step: way.charger for step, way in ways.items() if way.charger is not None}
        plugged = {s: solution.value(self.trips[s].departure) + way.to_charger(self.problem) for s, way in ways.items()}
        return with_plugs(self.problem, self.machines.plan(solution)._replace(routes=routes, charges=charges), plugged)
