"""The fleet in CP-SAT: routes as circuits through the trips, with batteries carried along the arcs."""

from typing import Any, NamedTuple

from ortools.sat.python.cp_model import IntVar

from agvshop.model.cpsat.machines import MachineModel
from agvshop.model.trips import (
    TripNetwork,
    Way,
    drive_in_all,
    drive_in_epoch,
    follow_routes,
    queues_by_time,
    trace_trips,
)
from agvshop.runtime.plan import Plan, Times


class Trip(NamedTuple):
    """The variables of one possible trip."""

    needed: IntVar
    first: IntVar
    last: IntVar
    last_at: dict[int, IntVar]
    ways: dict[Way, IntVar]
    comes_from: dict[int, IntVar]
    charges: IntVar
    approach: IntVar
    departure: IntVar  # the latest time at which the vehicle can set out for it
    busy: IntVar
    battery_used: IntVar


class CircuitModel:
    """Vehicles are alike, so routes carry no vehicle numbers and leave no symmetry to break."""

    def __init__(self, machines: MachineModel, network: TripNetwork) -> None:
        self.machines, self.network = machines, network
        self.problem, self.model = machines.problem, machines.model
        self.trips = {step: self._add_trip(step) for step in network.legs}
        self.follows = {arc: machines.boolean() for arc in network.arcs}
        self.always = machines.boolean()
        if self.trips:
            self._add_routes()
            self._add_fleet_load()
        if self.trips and self.problem.battery is not None:
            self._add_batteries(self.problem.battery)

    def _add_trip(self, step: int) -> Trip:
        machines, model, problem = self.machines, self.model, self.problem
        boolean, legs = machines.boolean, machines.legs[step]
        ways = {way: boolean() for way in self.network.ways(step)}
        times = {way: problem.approach(*way) for way in ways}
        trip = Trip(
            needed=boolean(),
            first=boolean(),
            last=boolean(),
            last_at={place: boolean() for place in machines.chosen[step]},
            ways=ways,
            comes_from={source: boolean() for source in self.network.sources[step]},
            charges=boolean(),
            approach=machines.weighted(ways, times, optional=True),
            departure=machines.integer(0, machines.horizon),
            busy=machines.integer(0, machines.horizon),
            battery_used=machines.integer(0, problem.battery or 0),
        )
        model.add_exactly_one([trip.needed, *(literal for (a, b), literal in legs.items() if a == b)])
        model.add_exactly_one([~trip.needed, *trip.comes_from.values()])
        for origin in {way.origin for way in ways}:
            leaving = sum(literal for (a, b), literal in legs.items() if a == origin != b)
            model.add(sum(literal for way, literal in ways.items() if way.origin == origin) == leaving)
        for source, comes in trip.comes_from.items():
            model.add_exactly_one([~comes, *(literal for way, literal in ways.items() if way.source == source)])
        model.add_exactly_one([~trip.charges, *(literal for way, literal in ways.items() if way.charges)])
        model.add_implication(trip.first, trip.comes_from[problem.load])
        model.add_exactly_one([~trip.last, *trip.last_at.values()])
        for place, literal in trip.last_at.items():
            model.add_implication(literal, machines.chosen[step][place])
        model.add(trip.departure + trip.approach == machines.pickups[step])
        model.add(trip.busy == trip.approach + machines.loaded[step])
        return trip

    def _add_routes(self) -> None:
        machines, model = self.machines, self.model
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
        model.add_multiple_circuit(circuit)
        model.add(sum(trip.first for trip in self.trips.values()) <= self.problem.vehicles)

    def _add_batteries(self, battery: int) -> None:
        machines, model, problem = self.machines, self.model, self.problem
        way_back = [row[problem.charger] for row in problem.travel]
        spent = {}
        for step, trip in self.trips.items():
            spent[step] = machines.loaded[step] + sum(drive_in_epoch(problem, way) * x for way, x in trip.ways.items())
            reserve = sum(way_back[b] * literal for (a, b), literal in machines.legs[step].items() if a != b)
            model.add(trip.battery_used >= spent[step])
            model.add(trip.battery_used + reserve <= battery)
        for (i, j), follows in self.follows.items():
            before, after = self.trips[i], self.trips[j]
            model.add(after.battery_used >= before.battery_used + spent[j]).only_enforce_if([follows, ~after.charges])

        # Redundant: all driving, and each vehicle's last reserve, must fit into the epochs.
        trips = self.trips.values()
        driving = sum(machines.loaded) + sum(drive_in_all(problem, way) * x for t in trips for way, x in t.ways.items())
        reserves = sum(way_back[place] * literal for trip in trips for place, literal in trip.last_at.items())
        model.add(driving + reserves <= battery * sum(trip.first + trip.charges for trip in trips))

    def _add_fleet_load(self) -> None:
        """Redundant rows, without which the bound hardly moves: the fleet's time, and its flow through each place."""
        machines, model, problem = self.machines, self.model, self.problem
        balance: list[Any] = [0] * len(problem.places)
        work: Any = 0
        for step, trip in self.trips.items():
            balance[problem.load] += trip.first
            for (origin, target), literal in machines.legs[step].items():
                balance[target] += literal * (origin != target)
            for source, literal in trip.comes_from.items():
                balance[source] -= literal
            for place, literal in trip.last_at.items():
                balance[place] -= literal
                work += literal * (problem.steps[step].times[place] + machines.windows.tails[step][place])
            work += trip.busy
        for net in balance:
            model.add(net == 0)
        model.add(work <= problem.vehicles * machines.makespan)
        intervals = [
            model.new_optional_interval_var(trip.departure, trip.busy, machines.deliveries[step], trip.needed, "")
            for step, trip in self.trips.items()
        ]
        model.add_cumulative(intervals, [1] * len(intervals), problem.vehicles)

    def hint(self, plan: Plan, times: Times) -> dict[IntVar, int]:
        traces = trace_trips(self.problem, plan)
        values: dict[IntVar, int] = {self.always: 1}
        values |= {literal: j in traces and traces[j].previous == i for (i, j), literal in self.follows.items()}
        for step, trip in self.trips.items():
            for field in trip:
                values |= dict.fromkeys(field.values() if isinstance(field, dict) else [field], 0)
            values[trip.departure] = times.pickups[step]
            if trace := traces.get(step):
                approach = self.problem.approach(*trace.way)
                values |= {
                    trip.needed: 1,
                    trip.first: trace.previous is None,
                    trip.last: trace.is_last,
                    trip.last_at[plan.places[step]]: trace.is_last,
                    trip.ways[trace.way]: 1,
                    trip.comes_from[trace.way.source]: 1,
                    trip.charges: trace.way.charges,
                    trip.approach: approach,
                    trip.departure: times.pickups[step] - approach,
                    trip.busy: approach + trace.loaded,
                    trip.battery_used: 0 if self.problem.battery is None else trace.battery_used,
                }
        return values

    def plan(self, solution: Any) -> Plan:
        places, starts = self.machines.places_and_starts(solution)
        firsts = [step for step, trip in self.trips.items() if solution.value(trip.first)]
        following = dict(arc for arc, literal in self.follows.items() if solution.value(literal))
        charges = frozenset(step for step, trip in self.trips.items() if solution.value(trip.charges))
        return Plan(places, queues_by_time(self.problem, places, starts), follow_routes(firsts, following), charges)
