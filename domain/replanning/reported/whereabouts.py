"""Makes each vehicle's past end where it is reported to be, with the battery that it is reported to have."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import msgspec

from agvshop.domain.fleet import Vehicle
from agvshop.domain.limits import MAX_NAME_LENGTH
from agvshop.domain.replanning.past import unknown_paths
from agvshop.domain.replanning.reported.driving import Route
from agvshop.domain.replanning.situation import Situation
from agvshop.domain.replanning.vehicles import reported_level, way_to_charger
from agvshop.domain.reports import VehicleReport
from agvshop.domain.schedule import Move
from agvshop.domain.values import from_thousandths, unused_name

NEGLIGIBLE_SHARE = 0.05  # of a battery. With no more than this to gain, the plan counts on the lower level.


def with_reported_states(situation: Situation, routes: Sequence[Route]) -> Iterator[tuple[Vehicle, list[Move]]]:
    """Every vehicle with its moves, and then stand-ins.

    Where no moves can explain a report, the vehicle starts afresh from it, and a stand-in holds its past.
    """
    reports = {r.vehicle: r for r in situation.events.vehicle_reports if r.made == situation.at}
    names, former = {route.vehicle.name for route in routes}, []
    for route in routes:
        report = reports.get(route.vehicle.name)
        afresh = None if report is None else _afresh(situation, route, report)
        yield (route.vehicle, route.moves) if afresh is None else (afresh, [])
        former += [route] * bool(afresh is not None and route.moves)
    for number, route in enumerate(former, len(routes) + 1):
        names.add(name := unused_name(f"{route.vehicle.name[: MAX_NAME_LENGTH // 2]} (earlier)", names))
        yield replace(route.vehicle, name=name), [msgspec.structs.replace(m, vehicle=number) for m in route.moves]


def _afresh(situation: Situation, route: Route, report: VehicleReport) -> Vehicle | None:
    """None if its moves agree with the report. A lower level than theirs is simply planned with."""
    vehicle, state, shop = route.vehicle, route.state, situation.shop
    place, level = report.at or state.place, None
    ready = max(situation.at, from_thousandths(int(state.free))) if place == state.place else situation.at
    agrees = place == state.place
    if shop.layout.traffic:  # Its past must stay its own, so a higher level than the plan's is not counted on.
        if not agrees:
            raise unknown_paths(f"vehicle {vehicle.name} is reported at {place}, but the plan has it at {state.place}")
    elif vehicle.battery is not None:
        assumed = from_thousandths(int(state.level))
        level = reported_level(shop, report, route.moves[-1:] if agrees else (), assumed)
        level = max(level, way_to_charger(shop, vehicle, place))
        is_close = level <= assumed + NEGLIGIBLE_SHARE * vehicle.battery
        # The length of a charge by use shows its level, and a vehicle with no past is put right at no cost.
        agrees = agrees and (level == assumed or (is_close and bool(route.moves) and not vehicle.charge_ratio))
    return None if agrees else replace(vehicle, at=place, ready=max(ready, vehicle.ready), level=level)
