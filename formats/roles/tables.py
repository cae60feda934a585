"""A shop's tables, each with its roles."""

from dataclasses import dataclass
from functools import cached_property

from agvshop.domain.errors import InputError
from agvshop.formats.floors.reading import FloorPlan
from agvshop.formats.roles.settings import Settings
from agvshop.formats.shapes.machine_names import split_list
from agvshop.formats.shapes.shape import Routings, Shape
from agvshop.formats.tables.records import Records
from agvshop.formats.tables.table import Row, Table


@dataclass
class Tables:
    routings: Routings
    shape: Shape
    lists: dict[str, Records]  # the others, by kind
    floor: FloorPlan
    settings: Settings
    is_by_order: bool  # Otherwise an order finds its routing by its product.

    def error(self, name: str, message: str) -> InputError:
        """At the first cell that has this name."""
        return InputError(f"{self.place_of(name)}: {message}")

    def place_of(self, name: str) -> str:
        table, row, column = self._first_cells.get(name, (self.routings.table, None, None))
        return table.place(row, column)

    @cached_property
    def _first_cells(self) -> dict[str, tuple[Table, Row, int]]:
        every = [records.table for records in (self.routings, *self.lists.values())]
        cells = {row.text(c): (table, row, c) for table in every[::-1] for row in table.rows[::-1] for c in row.cells}
        return {name: cell for text, cell in cells.items() for name in split_list(text)} | cells
