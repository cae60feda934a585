"""Rules (15), (16) and (21) in ticks: the kinds of vehicle, and the ways that they take to a pickup."""

from collections.abc import Sequence
from typing import NamedTuple

from agvshop.domain.values import THOUSAND

Matrix = Sequence[Sequence[int]]


class VehicleKind(NamedTuple):
    """Vehicles that are alike in everything. With no battery, they have no chargers."""

    drives: Matrix
    handling: int
    battery: int | None
    charge_time: int
    place: int
    ready: int
    level: int
    chargers: Sequence[int]  # their places
    charge_ratio: int = 0  # in thousandths
    charge_rounding: int = 0  # 999 if a tick is a thousandth. Any other tick divides every charge, or rounds it down.
    power: int = 0
    loaded_power: int = 0

    @property
    def may_need_plug(self) -> bool:
        return self.charge_time > 0 or self.charge_ratio > 0

    def by_use(self, lacking: int) -> int:
        """What a charge takes beyond `charge_time`, if the battery lacks this much."""
        return (self.charge_ratio * lacking + self.charge_rounding) // THOUSAND

    def loaded(self, origin: int, target: int) -> int:
        return self.drives[origin][target] + self.handling

    def reserve(self, place: int) -> int:
        """The battery that must be left after a delivery there."""
        return min((self.drives[place][charger] for charger in self.chargers), default=0)

    def to_charger(self, place: int, charger: int | None) -> int:
        return 0 if charger is None else self.drives[place][self.chargers[charger]]

    def last_drive(self, place: int, origin: int, charger: int | None) -> int:
        """The part of the way to a pickup that is driven on the same charge as the trip."""
        return self.drives[place if charger is None else self.chargers[charger]][origin]

    def empty_drive(self, place: int, origin: int, charger: int | None) -> int:
        return self.to_charger(place, charger) + self.last_drive(place, origin, charger)

    def approach(self, place: int, origin: int, charger: int | None) -> int:
        """The time from one delivery to the next pickup, apart from charging by use and waiting for a plug."""
        return self.empty_drive(place, origin, charger) + (0 if charger is None else self.charge_time)
