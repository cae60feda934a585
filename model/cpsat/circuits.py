"""The fleet in CP-SAT: routes as circuits through the trips. Vehicles of a kind are not told apart."""

from typing import Any

from ortools.sat.python.cp_model import IntVar

from agvshop.model.cpsat.charging import ChargingModel
from agvshop.model.cpsat.machines import MachineModel
from agvshop.model.cpsat.trip_variables import TripVariables, driving, total
from agvshop.model.trips import Approach, Haul, TripNetwork, follow_chains, routes_by_vehicle, trace_trips
from agvshop.runtime.plan import Plan, Times
from agvshop.runtime.sharing import with_plugs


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
        """Rule (15)."""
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
