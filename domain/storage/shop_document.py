"""The instance file. Each format has only added keys to the one before, so all of them are read alike."""

from typing import Any

import msgspec

from agvshop.domain.errors import InputError, located
from agvshop.domain.shop.activities import Move
from agvshop.domain.shop.clock import Clock
from agvshop.domain.shop.fleet import Fleet
from agvshop.domain.shop.job import Job, Need, ProcessedJob
from agvshop.domain.shop.layout import Layout
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.network import Roadmap
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import NO_HISTORY, FloorState, History, OperationReport, PastOperation, VehicleReport
from agvshop.domain.storage.documents import Document, convert, require_format
from agvshop.domain.values import (
    MAX_MACHINES,
    MAX_OPERATIONS,
    MAX_VEHICLES,
    require_at_most,
    unusual_names,
    valid_count,
)

INSTANCE_FORMATS = ("agvshop-instance/1", "agvshop-instance/2", "agvshop-instance/3", "agvshop-instance/4")
PAPERS_FLEET = "vehicles", "battery", "charge_time"
Number = int | float | None


class Strict(msgspec.Struct, forbid_unknown_fields=True):
    """An unknown key is an error, since a misspelt `battery` would switch charging off."""

    def given(self) -> Document:
        return {key: value for key, value in msgspec.structs.asdict(self).items() if value is not None}


class NeedFields(Strict):
    job: str
    operation: int | None = None
    carried: bool | None = None


class JobFields(Strict):
    name: str
    operations: list[dict[str, Any]]
    release: Number = None
    due: Number = None
    weight: Number = None
    family: str | list[str | None] | None = None
    at: str | None = None
    needs: list[str | NeedFields] | None = None
    uses: list[list[str]] | None = None
    waits: list[Any] | None = None
    power: list[dict[str, Any]] | None = None
    numbers: list[str] | None = None
    names: list[str] | None = None
    product: str | None = None
    quantity: Number = None

    def build(self, is_running: bool = False) -> Job:
        for key, labels in (("numbers", self.numbers), ("names", self.names)):
            if labels and len(labels) != len(self.operations):
                raise InputError(f"job {self.name} has {len(self.operations)} operations, but {len(labels)} {key}")
        needs = [need if isinstance(need, str) else need.given() for need in self.needs or ()]
        fields: Document = self.given() | {"needs": needs}
        return ProcessedJob(**fields) if is_running and not self.operations else Job(**fields)


class MachineFields(Strict):
    name: str
    closed: list[list[Any]] | None = None
    pauses: bool | None = None
    setups: dict[str, dict[str, Any]] | None = None
    family: str | None = None
    uses: list[str] | None = None
    power: Number = None
    idle_power: Number = None


class TrafficFields(Strict):
    headway: int | float
    bays: list[str] | None = None


class LayoutFields(Strict):
    load: str
    unload: str | None = None
    charger: str | None = None
    chargers: dict[str, int | None] | None = None
    locations: list[str] | None = None
    travel: list[list[float]] | None = None
    coordinates: dict[str, list[float]] | None = None
    metric: str | None = None
    speed: float | None = None
    nodes: dict[str, list[int | float] | None] | None = None
    lanes: list[tuple[str, str, int | float]] | None = None
    stations: dict[str, str] | None = None
    traffic: TrafficFields | None = None
    roadmap: Roadmap | None = None

    def build(self) -> Layout:
        given = self.given()
        if of_lanes := given.keys() & {"nodes", "lanes", "stations", "traffic", "roadmap"}:
            for key in sorted({"nodes", "lanes"} - of_lanes):
                raise InputError(f"a layout with {min(of_lanes)} needs {key}")
            for key in sorted(given.keys() & {"locations", "travel", "coordinates", "metric", "speed"}):
                raise InputError(f"a layout with lanes gets its travel times from them, so it takes no {key}")
            given["traffic"] = self.traffic and self.traffic.given()
            return Layout.from_lanes(**given)
        if self.coordinates is not None and self.locations is None and self.travel is None:
            return Layout.from_coordinates(**given)
        if self.locations is None or self.travel is None or self.coordinates is not None:
            raise InputError("give either locations and travel, or coordinates, or nodes and lanes")
        if self.metric is not None or self.speed is not None:
            raise InputError("metric and speed go with coordinates, not with a travel matrix")
        return Layout(**given)


class Traits(Strict):
    speed: Number = None
    battery: Number = None
    charge_time: Number = None
    handling: Number = None
    at: str | None = None
    ready: Number = None
    level: Number = None
    charge_ratio: Number = None
    power: Number = None
    loaded_power: Number = None


class VehicleFields(Traits):
    name: str | None = None


class FleetFields(Traits):
    vehicles: Number = None


class ClockFields(Strict):
    start: str
    unit: str


class HistoryFields(Strict):
    operations: list[PastOperation] = []
    moves: list[Move] = []
    complete: dict[str, int | float] = {}
    cancelled: list[str] = []
    jobs: list[JobFields] = []
    altered: dict[str, list[str]] = {}
    reports: list[OperationReport] = []
    vehicle_reports: list[VehicleReport] = []

    def build(self) -> History:
        fields: Document = self.given() | {"jobs": {job.name: job.build(is_running=True) for job in self.jobs}}
        return History(**fields)


class ShopFields(Strict):
    format: str
    jobs: list[JobFields]
    name: str | None = None
    machines: list[str | MachineFields] | None = None
    layout: LayoutFields | None = None
    fleet: FleetFields | list[VehicleFields] | None = None
    transport: bool | None = None
    objective: str | dict[str, Any] | None = None
    clock: ClockFields | None = None
    crews: dict[str, Any] | None = None
    state: FloorState | None = None
    centres: dict[str, list[str]] | None = None
    history: HistoryFields | None = None


def shop_arguments(document: object) -> Document:
    """The arguments of `Shop` that the document gives. Options may yet complete or override them."""
    document = require_format(document, *INSTANCE_FORMATS)
    shop = convert(document, ShopFields)
    require_at_most(sum(len(job.operations) for job in shop.jobs), MAX_OPERATIONS, "operations")
    arguments: Document = shop.given() | {"jobs": [job.build(shop.state is not None) for job in shop.jobs]}
    del arguments["format"]
    if shop.history is not None:
        with located("field history"):
            arguments["history"] = shop.history.build()
    if shop.machines is not None:
        require_at_most(len(shop.machines), MAX_MACHINES, "machines")
        arguments["machines"] = [machine if isinstance(machine, str) else machine.name for machine in shop.machines]
        arguments["machine_rules"] = [Machine(**m.given()) for m in shop.machines if not isinstance(m, str)]
    if shop.layout is not None:
        with located("field layout"):
            arguments["layout"] = shop.layout.build()
    if shop.clock is not None:
        with located("field clock"):
            arguments["clock"] = Clock(**shop.clock.given())
    if isinstance(shop.fleet, list):
        require_at_most(len(shop.fleet), MAX_VEHICLES, "vehicles")
        arguments["fleet"] = [vehicle.given() for vehicle in shop.fleet]
    elif shop.fleet is not None:
        arguments["fleet"] = shop.fleet.given()
        if (vehicles := shop.fleet.vehicles) is not None:
            whole = int(vehicles) if isinstance(vehicles, float) and vehicles.is_integer() else vehicles
            arguments["fleet"]["vehicles"] = valid_count(whole, "field fleet.vehicles")
    return arguments


def shop_from_document(document: object) -> Shop:
    return Shop(**shop_arguments(document))


def shop_to_document(shop: Shop) -> Document:
    document: Document = {"format": INSTANCE_FORMATS[-1], "name": shop.name}
    if shop.clock is not None:
        document["clock"] = {"start": shop.clock.start.isoformat(), "unit": shop.clock.unit}
    if shop.crews:
        document["crews"] = dict(shop.crews)
    document["machines"] = [unusual_fields(m) if m.rules else m.name for m in map(shop.machine, shop.machines)]
    document["jobs"] = [unusual_fields(job) for job in shop.jobs]
    if shop.transport:
        document |= {"layout": _layout_fields(shop.layout), "fleet": fleet_fields(shop.fleet)}
    else:
        document["transport"] = False
    document["objective"] = dict(shop.objective)
    if shop.centres:
        document["centres"] = _plain(shop.centres)
    if shop.is_running:
        document["state"] = msgspec.to_builtins(shop.state)
    if shop.history != NO_HISTORY:
        fields = vars(shop.history) | {"jobs": [unusual_fields(job) for job in shop.history.jobs.values()]}
        document["history"] = msgspec.to_builtins(fields)
    return document


def unusual_fields(item: Any) -> Document:
    """A dataclass as JSON values, without the fields that have their defaults."""
    return {name: _plain(getattr(item, name)) for name in unusual_names(item)}


def _plain(value: Any) -> Any:
    if isinstance(value, Need):
        return value.job if value == Need(value.job) else unusual_fields(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [*map(_plain, value)] if isinstance(value, tuple) else value


def fleet_fields(fleet: Fleet) -> Document | list[Document]:
    if fleet.listed:
        return [unusual_fields(vehicle) for vehicle in fleet.listed]
    return dict.fromkeys(PAPERS_FLEET) | unusual_fields(fleet)


def _layout_fields(layout: Layout) -> Document:
    stations = {
        "load": layout.load,
        "unload": layout.unload,
        **({"chargers": dict(layout.chargers)} if layout.chargers else {"charger": layout.charger}),
    }
    if (network := layout.network) is None:
        return stations | {"locations": list(layout.locations), "travel": [list(row) for row in layout.travel]}
    lanes = {name: _plain(getattr(network, name)) for name in ("nodes", "lanes", "stations")}
    traffic = layout.traffic and {"headway": layout.traffic.headway, "bays": list(layout.traffic.bays)}
    optional = {"traffic": traffic, "roadmap": msgspec.to_builtins(layout.roadmap)}
    return stations | lanes | {key: value for key, value in optional.items() if value}
