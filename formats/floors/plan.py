"""What a file says of the floor."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from agvshop.domain.layout import Layout
from agvshop.formats.floors.bare_matrix import BareMatrix
from agvshop.formats.floors.lane_plan import LanePlan
from agvshop.formats.floors.travel import TravelTimes

Ways = Layout | TravelTimes | LanePlan | BareMatrix


@dataclass(frozen=True)
class FloorPlan:
    ways: Ways | None = None
    stations: Mapping[str, str | None] = field(default_factory=dict)  # by role; None says that there is none
    chargers: Mapping[str, int | None] = field(default_factory=dict)

    @property
    def locations(self) -> Iterable[str] | None:
        """The places among which a table's machines must be, if the floor has names of its own."""
        return self.ways.locations if isinstance(self.ways, TravelTimes | LanePlan) else None
