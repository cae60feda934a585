"""What a file says of a shop, before the options and the defaults complete it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from agvshop.domain.clock import Clock
from agvshop.domain.job import Job
from agvshop.domain.layout import Layout
from agvshop.domain.machine import Machine
from agvshop.domain.shop import machines_of
from agvshop.formats.floors.plan import FloorPlan
from agvshop.formats.options import ReadOptions
from agvshop.formats.tables.records import LeftOut

Traits = Mapping[str, Any]  # some of the arguments of a Fleet or a Vehicle


@dataclass(frozen=True)
class FleetDraft:
    alike: Traits = field(default_factory=dict)
    listed: Sequence[Traits] | None = None
    in_metres_a_second: bool = False  # Otherwise speeds are factors.
    usual_vehicles: int | None = None  # A transport benchmark brings its own default.


@dataclass(frozen=True)
class Draft:
    jobs: Sequence[Job]
    machines: Sequence[str]
    name: str | None = None
    machine_rules: Sequence[Machine] = ()
    crews: Mapping[str, int] | None = None
    objective: str | Mapping[str, float] | None = None
    clock: Clock | None = None
    transport: bool | None = None
    floor: FloorPlan = field(default_factory=FloorPlan)
    fleet: FleetDraft = field(default_factory=FleetDraft)
    # Only tables give the rest. They have read --start and --unit already, and may know a unit but no start.
    is_tabular: bool = False
    unit: str | None = None
    centres: Mapping[str, Sequence[str]] = field(default_factory=dict)
    traffic: ReadOptions = field(default_factory=ReadOptions)  # what their settings say of the lanes
    left_out: Sequence[LeftOut] = ()
    labels: Mapping[str, Sequence[str | float]] = field(default_factory=dict)  # by job: those of its operations

    @classmethod
    def of(
        cls,
        jobs: Sequence[Job],
        machines: Sequence[str] | None = None,
        layout: Layout | None = None,
        fleet: Traits | Sequence[Traits] | None = None,
        usual_vehicles: int | None = None,
        **fields: Any,
    ) -> Self:
        """From the arguments of a `Shop`."""
        alike, listed = (fleet, None) if isinstance(fleet, Mapping) else ({}, fleet)
        vehicles = FleetDraft(alike, listed, usual_vehicles=usual_vehicles)
        names = machines_of(jobs) if machines is None else machines
        return cls(jobs, names, floor=FloorPlan(layout), fleet=vehicles, **fields)
