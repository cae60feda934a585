"""Rule (16): no more vehicles charge at once than there are plugs."""

from collections.abc import Iterator

from agvshop.domain.checker.violation import Violation, before
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop


def check_plugs(shop: Shop, schedule: Schedule) -> Iterator[Violation]:
    charges = [move for move in schedule.moves if move.kind == "charge" and before(move.start, move.end)]
    plugged = {charger: list(ends) for charger, ends in shop.in_use.plugs.items()}
    for charge in sorted(charges, key=lambda move: move.start):
        if (plugs := shop.layout.plugs.get(charge.origin)) is None:
            continue
        others = [end for end in plugged.get(charge.origin, ()) if before(charge.start, end)]
        if len(others) >= plugs:
            message = f"vehicle {charge.vehicle} begins to charge, but no plug of its {plugs} is free"
            yield Violation(16, f"charger {charge.origin}", charge.start, message)
        plugged[charge.origin] = [*others[-plugs:], charge.end]
