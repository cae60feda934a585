"""Rules (10), (11), (16) and (21) in CP-SAT: batteries are carried along the routes' arcs, and plugs are a resource."""

from typing import Any, NamedTuple

from ortools.sat.python.cp_model import IntervalVar, IntVar

from agvshop.domain.values import THOUSAND
from agvshop.model.cpsat.operations import OperationModel
from agvshop.model.cpsat.trip_variables import TripVariables, driving, total
from agvshop.model.trips import Approach, Arc, Haul, TripTrace, first_deficit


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
