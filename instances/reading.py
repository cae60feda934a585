"""Reads a shop by its name in the catalogue, or else from a file."""

import os
from dataclasses import fields
from typing import TYPE_CHECKING, Unpack

from agvshop.domain.errors import InputError, suggestion
from agvshop.domain.shop import Shop
from agvshop.domain.storage.documents import Document
from agvshop.domain.storage.files import PathLike
from agvshop.domain.storage.shop_document import fleet_fields
from agvshop.formats.fjsplib import TRANSPORT_VEHICLES
from agvshop.formats.options import ReadArguments, ReadOptions
from agvshop.formats.reading import read_shop
from agvshop.instances.catalogue import catalogue, find_entry, load_entry

if TYPE_CHECKING:
    from pandas import DataFrame


def read(source: "PathLike | DataFrame", **arguments: Unpack[ReadArguments]) -> Shop:
    """A shop from a catalogue name, a file or a DataFrame. The arguments complete or override it; see docs/files.md."""
    return read_shop(source, ReadOptions(**arguments), _from_catalogue)


def _from_catalogue(source: PathLike) -> Document | None:
    if isinstance(source, str) and not os.path.isfile(source) and (entry := find_entry(source)):  # noqa: PTH113
        return _given_by(load_entry(entry))
    if not os.path.exists(source):  # noqa: PTH110
        hint = suggestion(str(source), (known.name for known in catalogue()))
        raise InputError(f"there is no such file, and no such name in the catalogue{hint}")
    return None


def _given_by(shop: Shop) -> Document:
    given = {field.name: getattr(shop, field.name) for field in fields(shop)}
    if not shop.transport:
        return {key: value for key, value in given.items() if key not in ("layout", "fleet")}
    is_transport_benchmark = shop.layout.load == "LU"
    given |= {"usual_vehicles": TRANSPORT_VEHICLES} if is_transport_benchmark else {}
    return given | {"fleet": fleet_fields(shop.fleet)}
