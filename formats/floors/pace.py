"""What turns the lengths of a floor into the times of a shop."""

from typing import NamedTuple

from agvshop.domain.clock import UNIT_SECONDS
from agvshop.domain.errors import InputError
from agvshop.formats.notices import notice


class Pace(NamedTuple):
    unit: str | None  # of the shop's times
    speed: float | None  # from --speed
    metres_a_second: float | None = None  # from the vehicles

    def own_speed(self, metres: float | None, per: str | None = None) -> float | None:
        """The vehicles', in lengths of so many `metres` for each `per`, or else for each unit of the shop."""
        if self.metres_a_second is None:
            return None
        if self.unit is None:
            raise InputError("the vehicles' speeds are physical, so give the unit of the shop's times with --unit")
        lengths = "lengths" if metres else "numbers are taken as metres. They"
        notice("The floor's %s and the vehicles' speeds give the travel times.", lengths)
        if self.speed is not None:
            notice("--speed is ignored, since the vehicles have speeds of their own.")
        return self.metres_a_second * UNIT_SECONDS[per or self.unit] / (metres or 1)

    def require_no_speeds(self) -> None:
        """For a floor that has times."""
        if self.metres_a_second is not None:
            raise InputError(
                "the vehicles' speeds are physical, but the floor has no lengths; give distances, as under "
                "'Distance (m)', or give each speed as a plain factor, where 2 halves the travel times"
            )
