"""Reads a shop by its name in the catalogue, or else from a file."""

import os
from dataclasses import fields

from agvshop.domain.errors import InputError, suggestion
from agvshop.domain.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.domain.storage.shop_document import fleet_fields
from agvshop.formats.classic.fjsplib import TRANSPORT_VEHICLES
from agvshop.formats.draft import Draft
from agvshop.formats.options import ReadOptions
from agvshop.formats.reading import Readable, read_shop
from agvshop.instances.catalogue import catalogue, find_entry, load_entry


def read_with_draft(source: Readable, options: ReadOptions) -> tuple[Shop, Draft]:
    return read_shop(source, options, _from_catalogue)


def _from_catalogue(source: PathLike) -> Draft | None:
    """A file goes before the catalogue, but a folder does not: one may well hold the results for that shop."""
    if isinstance(source, str) and not os.path.isfile(source) and (entry := find_entry(source)):  # noqa: PTH113
        return _draft_of(load_entry(entry))
    if not os.path.exists(source):  # noqa: PTH110
        hint = suggestion(str(source), (known.name for known in catalogue()))
        raise InputError(f"there is no such file, and no such name in the catalogue{hint}")
    return None


def _draft_of(shop: Shop) -> Draft:
    arguments = {field.name: getattr(shop, field.name) for field in fields(shop)}
    if not shop.transport:
        del arguments["layout"], arguments["fleet"]
        return Draft.of(**arguments)
    arguments["fleet"] = fleet_fields(shop.fleet)
    return Draft.of(**arguments, usual_vehicles=TRANSPORT_VEHICLES if shop.layout.load == "LU" else None)
