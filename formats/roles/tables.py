"""A shop's tables, each with its roles."""

from dataclasses import dataclass

from agvshop.formats.floors.plan import FloorPlan
from agvshop.formats.roles.settings import Settings
from agvshop.formats.shapes.shape import Routings, Shape
from agvshop.formats.tables.records import Records


@dataclass
class Tables:
    routings: Routings
    shape: Shape
    lists: dict[str, Records]  # the others, by kind
    floor: FloorPlan
    settings: Settings
    is_by_order: bool  # Otherwise an order finds its routing by its product.
