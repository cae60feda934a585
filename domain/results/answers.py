"""The answers to a planner's questions, with their documents: a promise and a fleet study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from agvshop.domain.results.measures import held_up
from agvshop.domain.results.result import Result
from agvshop.domain.storage.documents import Document

PROMISE_FORMAT = "agvshop-promise/1"


class Offer(NamedTuple):
    """A checked plan with the new orders in it.

    `orders` has when each is complete. `delays` has each other job that it makes late, or later than it is, and by
    how much.
    """

    result: Result
    orders: Mapping[str, float]
    delays: Mapping[str, float]

    @property
    def completion(self) -> float:
        return max(self.orders.values())


@dataclass(frozen=True, repr=False)
class Promise:
    """Each date is the earliest that was found, and none is proven to be the earliest there is.

    Attributes:
        unmoved: The offer that delays no other operation.
        harmless: The one that makes no other job late, or later than it is.
        by: The date that was asked for, if any.
        wanted: The offer that comes nearest to that date, at the least cost to other jobs.
    """

    unmoved: Offer
    harmless: Offer
    by: float | None = None
    wanted: Offer | None = None

    @property
    def without_moving(self) -> float:
        return self.unmoved.completion

    @property
    def without_lateness(self) -> float:
        return self.harmless.completion

    def to_document(self) -> Document:
        dates = {"without_moving": self.unmoved, "without_lateness": self.harmless}
        document: Document = {"format": PROMISE_FORMAT} | {key: offer.completion for key, offer in dates.items()}
        document["orders"] = {name: {key: dates[key].orders[name] for key in dates} for name in self.unmoved.orders}
        if self.by is not None and (wanted := self.wanted) is not None:
            outcome = {"is_met": wanted.completion <= self.by, "completion": wanted.completion}
            document["by"] = {"date": self.by, **outcome, "delays": dict(wanted.delays)}
        return document

    def __repr__(self) -> str:
        return f"<Promise: {self.without_moving} without moving, {self.without_lateness} without lateness>"


FLEET_FORMAT = "agvshop-fleet/1"
WORTHWHILE_GAIN = 0.02
TELLING_GAP = 0.1  # A run that gained nothing, with a wider gap than this, may just have been too short.


@dataclass(frozen=True)
class FleetStudy:
    """A result for each battery and fleet size. No fleet at all can beat `unlimited_fleet_bound`."""

    results: Sequence[Result]
    unlimited_fleet_bound: float
    interrupted: bool = False

    def by_battery(self) -> dict[float | None, list[Result]]:
        series: dict[float | None, list[Result]] = {}
        for result in self.results:
            series.setdefault(result.shop.fleet.battery, []).append(result)
        return series

    def enough(self, battery: float | None) -> int | None:
        """The smallest fleet past which no larger one gained 2% a vehicle.

        None if the largest still did, or if the runs cannot tell.
        """
        results, index = self.by_battery()[battery], self._plateau(battery)
        if index is not None and (_is_telling(results, index) or self.jams_after(battery)):
            return results[index].shop.fleet.vehicles
        return self.proven_enough(battery)

    def is_still_gaining(self, battery: float | None) -> bool:
        return len(self.by_battery()[battery]) > 1 and self._plateau(battery) is None

    def _plateau(self, battery: float | None) -> int | None:
        """The position of the first result that no later one beats by enough."""
        results = self.by_battery()[battery]
        for index, result in enumerate(results[:-1]):
            if not any(_is_worthwhile(result, later, later.objective) for later in results[index + 1 :]):
                return index
        return None

    def jams_after(self, battery: float | None) -> int | None:
        """The fleet past which no larger one gained, though one would have if vehicles could pass each other."""
        results, index = self.by_battery()[battery], self._plateau(battery)
        if index is None or (free := results[index].without_traffic) is None:
            return None
        first, later = results[index], [r for r in results[index + 1 :] if r.without_traffic is not None]
        would_gain = any(_is_worthwhile(first, larger, larger.without_traffic, free) for larger in later)
        return first.shop.fleet.vehicles if would_gain else None

    def proven_enough(self, battery: float | None) -> int | None:
        """The smallest fleet that reaches that bound, so that no further vehicle can help."""
        at_bound = (r for r in self.by_battery()[battery] if r.objective == self.unlimited_fleet_bound)
        return next((result.shop.fleet.vehicles for result in at_bound), None)

    def to_document(self) -> Document:
        is_makespan = all(result.shop.minimises_makespan for result in self.results)
        measures = ("makespan", *(["objective"] if not is_makespan else []), "lower_bound", "gap", "status")
        return {
            "format": FLEET_FORMAT,
            "unlimited_fleet_bound": self.unlimited_fleet_bound,
            "interrupted": self.interrupted,
            "rows": [
                {"vehicles": r.shop.fleet.vehicles, "battery": r.shop.fleet.battery}
                | {m: getattr(r, m) for m in measures}
                | ({"without_traffic": r.without_traffic, "held_up": time_held_up(r)} if r.shop.layout.traffic else {})
                for r in self.results
            ],
            "advice": [
                {"battery": battery, "enough": self.enough(battery), "proven_enough": self.proven_enough(battery)}
                | ({"jams_after": self.jams_after(battery)} if results[0].shop.layout.traffic else {})
                for battery, results in self.by_battery().items()
            ],
        }


def time_held_up(result: Result) -> float:
    return held_up(result.shop, result.schedule.moves if result.schedule else ())


def _is_worthwhile(result: Result, larger: Result, value: float | None, own: float | None = None) -> bool:
    """Whether the larger fleet would pay, were its objective this value, and perhaps the smaller one's another."""
    own = (result.objective or 0) if own is None else own
    added = larger.shop.fleet.vehicles - result.shop.fleet.vehicles
    return own > 0 and own - (value or 0) >= WORTHWHILE_GAIN * own * added


def _is_telling(results: Sequence[Result], plateau: int) -> bool:
    """Whether a plateau is the fleet's, and not the search's. Each run starts from the schedule before it, so one
    that finds nothing repeats that value.
    """
    first, later = results[plateau], results[plateau + 1 :]
    if not any(_is_worthwhile(first, larger, larger.lower_bound) for larger in later):
        return True
    has_gained = [(larger.objective or 0) < (smaller.objective or 0) for smaller, larger in pairwise(results)]
    runs = zip(has_gained[plateau:], later, strict=True)
    return any(has_gained) and all(gained or (run.gap or 0) <= TELLING_GAP for gained, run in runs)
