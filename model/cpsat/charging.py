"""Rules (10), (11) and (16) in CP-SAT: batteries are carried along the routes' arcs, and plugs are a resource."""

from ortools.sat.python.cp_model import IntervalVar, IntVar

from agvshop.model.cpsat.operations import OperationModel
from agvshop.model.cpsat.trip_variables import Trip, driving, total
from agvshop.model.trips import Arc, Haul, TripTrace, Way, first_deficit


class ChargingModel:
    def __init__(self, machines: OperationModel, trips: dict[int, Trip], follows: dict[Arc, IntVar]) -> None:
        self.machines, self.problem, self.model = machines, machines.problem, machines.model
        self.trips, self.follows = trips, follows
        self.batteries = [kind.battery or 0 for kind in self.problem.kinds]
        self.charges: dict[int, IntVar] = {}
        self.used: dict[int, IntVar] = {}
        self.plugged: dict[tuple[int, int, int], tuple[IntVar, IntVar]] = {}  # by step, charger and kind
        if self.trips and self.problem.chargers:
            self._add_batteries()
            self._add_epochs()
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
            spent[step] = total(problem, trip.ways, Way.battery_spent) + total(problem, trip.hauls, Haul.battery_spent)
            reach[step] = battery - total(problem, trip.ways, Way.to_charger)  # the most that may be used before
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
            reserves = sum(kind.reserve(place) * x for trip in trips.values() for place, x in trip.last_at.items())
            supply = sum(kind.level * trip.first + self.batteries[0] * self.charges[s] for s, trip in trips.items())
            self.model.add(driving(self.problem, trips.values()) + reserves <= supply)

    def _add_plugs(self, charger: int, plugs: int) -> None:
        intervals = [
            self._add_charge(step, trip, charger, number, kind.charge_time)
            for step, trip in self.trips.items()
            for number, kind in enumerate(self.problem.kinds)
            if kind.charge_time
        ]
        busy = filter(None, self.problem.plugs_free[charger])
        intervals += [self.model.new_fixed_size_interval_var(0, until, "") for until in busy]
        self.model.add_cumulative(intervals, [1] * len(intervals), plugs)

    def _add_charge(self, step: int, trip: Trip, charger: int, kind: int, time: int) -> IntervalVar:
        ways = {way: literal for way, literal in trip.ways.items() if (way.charger, way.kind) == (charger, kind)}
        is_made, start = self.machines.boolean(), self.machines.integer(0, self.machines.horizon)
        self.plugged[step, charger, kind] = is_made, start
        self.model.add_exactly_one([~is_made, *ways.values()])
        self.model.add(start == trip.departure + total(self.problem, ways, Way.to_charger))
        return self.model.new_optional_fixed_size_interval_var(start, time, is_made, "")

    def hint(self, traces: dict[int, TripTrace], known: dict[IntVar, int]) -> dict[IntVar, int]:
        values: dict[IntVar, int] = {x: step in traces and traces[step].way.charges for step, x in self.charges.items()}
        values |= {used: traces[step].battery_used if step in traces else 0 for step, used in self.used.items()}
        for (step, charger, kind), (is_made, start) in self.plugged.items():
            values[is_made] = step in traces and (traces[step].way.charger, traces[step].way.kind) == (charger, kind)
            drive = traces[step].way.to_charger(self.problem) if values[is_made] else 0
            values[start] = known[self.trips[step].departure] + drive
        return values
