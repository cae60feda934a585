"""The instance file."""

from dataclasses import asdict
from typing import Any

import msgspec

from agvshop.domain.errors import InputError, located
from agvshop.domain.layout import Layout
from agvshop.domain.limits import MAX_OPERATIONS, require_at_most
from agvshop.domain.shop import Job, Shop
from agvshop.domain.storage.documents import Document, convert, require_format
from agvshop.domain.values import valid_count

INSTANCE_FORMAT = "agvshop-instance/1"


class Strict(msgspec.Struct, forbid_unknown_fields=True):
    """An unknown key is an error, since a misspelt `battery` would switch charging off."""


class JobFields(Strict):
    name: str
    operations: list[dict[str, Any]]


class LayoutFields(Strict):
    load: str
    unload: str | None = None
    charger: str | None = None
    locations: list[str] | None = None
    travel: list[list[float]] | None = None
    coordinates: dict[str, list[float]] | None = None
    metric: str | None = None
    speed: float | None = None

    def build(self) -> Layout:
        stations = (self.load, self.unload, self.charger)
        if self.coordinates is not None and self.locations is None and self.travel is None:
            metric = "manhattan" if self.metric is None else self.metric
            speed = 1 if self.speed is None else self.speed
            return Layout.from_coordinates(self.coordinates, *stations, metric=metric, speed=speed)
        if self.locations is None or self.travel is None or self.coordinates is not None:
            raise InputError("give either locations and travel, or coordinates")
        if self.metric is not None or self.speed is not None:
            raise InputError("metric and speed go with coordinates, not with a travel matrix")
        return Layout(self.locations, self.travel, *stations)


class FleetFields(Strict):
    vehicles: int | float | None = None
    battery: int | float | None = None
    charge_time: int | float | None = None


class ShopFields(Strict):
    format: str
    jobs: list[JobFields]
    name: str | None = None
    machines: list[str] | None = None
    layout: LayoutFields | None = None
    fleet: FleetFields | None = None


def shop_arguments(document: object) -> Document:
    """The arguments of `Shop` that the document gives. Options may yet complete or override them."""
    fields = convert(require_format(document, INSTANCE_FORMAT), ShopFields)
    require_at_most(sum(len(job.operations) for job in fields.jobs), MAX_OPERATIONS, "operations")
    arguments: Document = {"jobs": [Job(job.name, job.operations) for job in fields.jobs]}
    arguments |= {"name": fields.name, "machines": fields.machines}
    if fields.layout is not None:
        with located("field layout"):
            arguments["layout"] = fields.layout.build()
    if fields.fleet is not None:
        arguments["fleet"] = msgspec.structs.asdict(fields.fleet)
        if (vehicles := fields.fleet.vehicles) is not None:
            whole = int(vehicles) if isinstance(vehicles, float) and vehicles.is_integer() else vehicles
            arguments["fleet"]["vehicles"] = valid_count(whole, "field fleet.vehicles")
    return {key: value for key, value in arguments.items() if value is not None}


def shop_from_document(document: object) -> Shop:
    return Shop(**shop_arguments(document))


def shop_to_document(shop: Shop) -> Document:
    layout = shop.layout
    return {
        "format": INSTANCE_FORMAT,
        "name": shop.name,
        "machines": list(shop.machines),
        "jobs": [{"name": job.name, "operations": [*map(dict, job.operations)]} for job in shop.jobs],
        "layout": {
            "load": layout.load,
            "unload": layout.unload,
            "charger": layout.charger,
            "locations": list(layout.locations),
            "travel": [list(row) for row in layout.travel],
        },
        "fleet": asdict(shop.fleet),
    }
