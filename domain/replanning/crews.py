"""Each crew from the moment of replanning on."""

from collections import defaultdict

from agvshop.domain.replanning.past import Past
from agvshop.domain.shop import Shop
from agvshop.domain.values import later_by


def busy_crews(shop: Shop, past: Past) -> dict[str, list[float]]:
    """For how much longer each member that is at work stays so."""
    ends = defaultdict(list)
    for operation in past.schedule.operations if shop.crews else ():
        if (left := later_by(operation.end, -past.at)) > 0:
            for crew in shop.crews_of(operation.job, operation.operation, operation.machine):
                ends[crew].append(left)
    return dict(ends)
