"""Where the energy goes."""

from typing import NamedTuple

from agvshop.domain.measures import energy_of
from agvshop.domain.rules import Rule
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.domain.values import from_fraction
from agvshop.views.usage import vehicle_name


class EnergyUse(NamedTuple):
    """Of one machine or vehicle. A machine's set-ups count as work."""

    name: str
    working: float = 0
    idling: float = 0
    driving: float = 0

    @property
    def total(self) -> float:
        return round(self.working + self.idling + self.driving, 6)


def energy_uses(shop: Shop, schedule: Schedule) -> tuple[list[EnergyUse], list[EnergyUse]]:
    """The machines' and the vehicles'. A shop with no power has none."""
    if Rule.ENERGY not in shop.rules:
        return [], []
    working, idling, driving = energy_of(shop, schedule)
    machines = [EnergyUse(name, from_fraction(working[name]), from_fraction(idling[name])) for name in shop.machines]
    return machines, [
        EnergyUse(vehicle_name(shop, number), driving=from_fraction(own)) for number, own in enumerate(driving, 1)
    ]
