"""The objective against the number of vehicles, and against the battery."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from agvshop.domain.checker import check
from agvshop.domain.results.answers import FleetStudy
from agvshop.domain.results.result import Result
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import MAX_VEHICLES
from agvshop.model.bounds.report import Bound, unlimited_fleet_bound
from agvshop.model.sources import UNLIMITED_FLEET
from agvshop.planning.replanning.replanner import bound_of, solve_shop
from agvshop.runtime.run.run import GIVEN, Solver
from agvshop.runtime.run.runner import Interrupted, Options

MOST_DEFAULT_SIZES = 10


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
        largest = max(shop, shops[-1], key=lambda variant: variant.fleet.vehicles)
        bound = bound_of(largest, options, _for_any_fleet).bounds[UNLIMITED_FLEET]
        for variant in shops:
            smaller = [r for r in results if _serves(r.shop, variant)]
            if variant.layout.traffic:  # A further vehicle may stand in the way of the old paths.
                smaller = [r for r in smaller if r.schedule and not check(variant, r.schedule)]
            start = min(smaller, key=lambda r: r.objective or 0).schedule if smaller else None
            result = solve_shop(variant, solver, replace(options, warm_start=start, lower_bound=bound))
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


def _for_any_fleet(shop: Shop, options: Options) -> Bound:
    return Bound({UNLIMITED_FLEET: unlimited_fleet_bound(shop, options)}, 0)


def _serves(shop: Shop, later: Shop) -> bool:
    """Whether each schedule of a shop is one of a later shop of the study too, whose battery is no smaller.

    A larger battery that starts at the same level takes longer to fill.
    """
    pairs = zip(shop.fleet.members, later.fleet.members, strict=False)
    fills_slower = any(
        own.charge_ratio and own.level is not None and own.battery != other.battery for own, other in pairs
    )
    return shop.fleet.vehicles <= later.fleet.vehicles and not fills_slower


def _with_best_bound(result: Result, later: Sequence[Result]) -> Result:
    """What is proven for more vehicles or a larger battery holds for this fleet too."""
    larger = [other for other in later if _serves(result.shop, other.shop)]
    best = max(larger, key=lambda other: other.lower_bound or 0)
    source = UNLIMITED_FLEET if best.bound_source == GIVEN else best.bound_source
    return replace(result, lower_bound=best.lower_bound, bound_source=source)
