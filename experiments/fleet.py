"""The objective against the number of vehicles, and against the battery."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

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
        """The smallest fleet past which no larger one gained 2% a vehicle. None if the largest still did."""
        points = [(result.shop.fleet.vehicles, result.objective or 0) for result in self.by_battery()[battery]]
        for index, (size, value) in enumerate(points[:-1]):
            if all(
                value - later < WORTHWHILE_GAIN * value * (more - size) or not value
                for more, later in points[index + 1 :]
            ):
                return size
        return self.proven_enough(battery)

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
