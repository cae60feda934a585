"""The objective against the number of vehicles, and against the battery."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from agvshop.domain.limits import MAX_VEHICLES
from agvshop.domain.result import Result
from agvshop.domain.shop import Shop
from agvshop.domain.storage.documents import Document
from agvshop.model.bounds.opening import solve_with_bounds
from agvshop.model.bounds.report import unlimited_fleet_bound
from agvshop.model.bounds.sources import UNLIMITED_FLEET
from agvshop.runtime.run import GIVEN, Solver
from agvshop.runtime.runner import Interrupted, Options

FLEET_FORMAT = "agvshop-fleet/1"
WORTHWHILE_GAIN = 0.02
TELLING_GAP = 0.1  # A run that gained nothing, with a wider gap than this, may just have been too short.
MOST_DEFAULT_SIZES = 10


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
        if index is not None and _is_telling(results, index):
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

    def proven_enough(self, battery: float | None) -> int | None:
        """The smallest fleet that reaches that bound, so that no further vehicle can help."""
        at_bound = (r for r in self.by_battery()[battery] if r.objective == self.unlimited_fleet_bound)
        return next((result.shop.fleet.vehicles for result in at_bound), None)

    def to_document(self) -> Document:
        is_makespan = all(result.shop.minimises_makespan for result in self.results)
        measures = ("makespan", *["objective"] * (not is_makespan), "lower_bound", "gap", "status")
        return {
            "format": FLEET_FORMAT,
            "unlimited_fleet_bound": self.unlimited_fleet_bound,
            "interrupted": self.interrupted,
            "rows": [
                {"vehicles": r.shop.fleet.vehicles, "battery": r.shop.fleet.battery}
                | {m: getattr(r, m) for m in measures}
                for r in self.results
            ],
            "advice": [
                {"battery": battery, "enough": self.enough(battery), "proven_enough": self.proven_enough(battery)}
                for battery in self.by_battery()
            ],
        }


def _is_worthwhile(result: Result, larger: Result, value: float | None) -> bool:
    """Whether the larger fleet would pay, were its objective this value."""
    own, added = result.objective or 0, larger.shop.fleet.vehicles - result.shop.fleet.vehicles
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


def default_sizes(shop: Shop) -> list[int]:
    """From one vehicle, or a mixed fleet as it is, to well past its present size, in at most ten steps."""
    least = shop.fleet.vehicles if shop.fleet.is_mixed else 1
    most = min(MAX_VEHICLES, max(shop.fleet.vehicles + 3, round(1.5 * shop.fleet.vehicles)))
    steps = min(most - least + 1, MOST_DEFAULT_SIZES) - 1
    return [least + round(step * (most - least) / max(1, steps)) for step in range(steps + 1)]


def study_fleets(
    shop: Shop,
    solver: Solver,
    sizes: Sequence[int],
    batteries: Sequence[float],
    like: str | None,
    options: Options,
    on_result: Callable[[Result], None],
) -> FleetStudy:
    """Each solve starts from the best schedule of a smaller fleet or battery, so more never looks worse."""
    variants = [{"battery": battery} for battery in batteries] or [{}]
    shops = [shop.with_fleet(vehicles=size, like=like, **changes) for changes in variants for size in sizes]
    bound, interrupted = 0.0, False
    results: list[Result] = []
    try:
        bound = unlimited_fleet_bound(max(shop, shops[-1], key=lambda variant: variant.fleet.vehicles), options)
        for variant in shops:
            smaller = [r for r in results if r.shop.fleet.vehicles <= variant.fleet.vehicles]
            start = min(smaller, key=lambda r: r.objective or 0).schedule if smaller else None
            result = solve_with_bounds(variant, solver, replace(options, warm_start=start, lower_bound=bound))
            if result.schedule is not None:
                results.append(result)
                on_result(result)
    except KeyboardInterrupt as interrupt:
        interrupted = True
        if isinstance(interrupt, Interrupted) and interrupt.result.schedule is not None:
            results.append(interrupt.result)
    return FleetStudy(
        [_with_best_bound(result, results[index:]) for index, result in enumerate(results)], bound, interrupted
    )


def _with_best_bound(result: Result, later: Sequence[Result]) -> Result:
    """What is proven for more vehicles or a larger battery holds for this fleet too."""
    larger = [other for other in later if other.shop.fleet.vehicles >= result.shop.fleet.vehicles]
    best = max(larger, key=lambda other: other.lower_bound or 0)
    source = UNLIMITED_FLEET if best.bound_source == GIVEN else best.bound_source
    return replace(result, lower_bound=best.lower_bound, bound_source=source)
