"""A plan as VDA 5050 orders (version 2.1.0): a file for each move, and a table of who passes each node when."""

import json
import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError
from agvshop.domain.result import Result
from agvshop.domain.schedule import Move
from agvshop.domain.shop import Shop, Stop
from agvshop.domain.storage.documents import Document
from agvshop.domain.storage.files import PathLike, make_folder, write_together
from agvshop.formats.tables.writing import csv_text
from agvshop.views.floor.tracks import Paths
from agvshop.views.times import as_cell
from agvshop.views.usage import schedule_of

VERSION, MANUFACTURER, PASSING_ORDER = "2.1.0", "unknown", "passing-order.csv"
HEADINGS = "Node", "Turn", "Vehicle", "Order", "Sequence id", "Arrival", "Departure"
_OWN_FILE = re.compile(r"vehicle-[0-9]+-order-[0-9]+\.json")
log = logging.getLogger(__name__)


def write_vda5050(result: Result, folder: PathLike) -> None:
    """Write each move as an order, and `passing-order.csv`. They replace those of any earlier plan in the folder.

    Orders have no times, so a fleet manager must still keep the vehicles to that table's order at each node.
    """
    shop, schedule = result.shop, schedule_of(result)
    if not shop.transport:
        raise InputError(f"{shop.name} has no transport, and so no orders for vehicles")
    for violation in check(shop, schedule)[:1]:
        raise InputError(f"no orders are written for an invalid schedule: {violation}")
    if shop.layout.traffic is None:
        log.warning("This plan was made without traffic (--traffic), so its orders may send vehicles into each other.")
    paths, serials, folder = Paths(shop, schedule), _serial_numbers(shop), Path(folder)
    header = {
        "timestamp": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}.00Z",
        "version": VERSION,
        "manufacturer": MANUFACTURER,
    }
    files: dict[PathLike, bytes | str] = {}
    visits: list[tuple[Stop, str, str, int]] = []
    for number, moves in schedule.routes().items():
        for turn, (before, move) in enumerate(zip([None, *moves], moves, strict=False)):
            name, stops, serial = f"vehicle-{number:03}-order-{turn + 1:05}", paths.stops(move), serials[number - 1]
            order = {"headerId": turn, **header, "serialNumber": serial, "orderId": name, "orderUpdateId": 0}
            order |= _way(shop, stops, *_actions(name, before, move))
            files[folder / f"{name}.json"] = json.dumps(order, ensure_ascii=False) + "\n"
            visits += [(stop, serial, name, 2 * index) for index, stop in enumerate(stops)]
    files[folder / PASSING_ORDER] = csv_text([HEADINGS, *_passing_order(shop, visits)])
    make_folder(folder)
    write_together(files)
    for stale in (file for file in folder.iterdir() if _OWN_FILE.fullmatch(file.name) and file not in files):
        with suppress(FileNotFoundError):
            stale.unlink()


def _serial_numbers(shop: Shop) -> list[str]:
    """The vehicles' names, in the few characters that the standard allows."""
    names = [re.sub(r"[^A-Za-z0-9_.-]", "_", vehicle.name) for vehicle in shop.fleet.members]
    return [f"{name}:{number}" if names.count(name) > 1 else name for number, name in enumerate(names, 1)]


def _actions(order: str, before: Move | None, move: Move) -> tuple[list[Document], list[Document]]:
    """At its first node, and at its last. A charge goes on until the next order stops it."""

    def action(kind: str, **parameters: object) -> Document:
        pairs = [{"key": key, "value": value} for key, value in parameters.items()]
        return {"actionType": kind, "actionId": f"{order}-{kind}", "blockingType": "HARD", "actionParameters": pairs}

    first = [action("stopCharging")] if before is not None and before.kind == "charge" else []
    if move.kind != "loaded":
        return first + [action("startCharging")] * (move.kind == "charge"), []
    pick = action("pick", stationName=move.origin, loadId=move.job)
    return [*first, pick], [action("drop", stationName=move.target, loadId=move.job)]


def _way(shop: Shop, stops: Sequence[Stop], first: list[Document], last: list[Document]) -> Document:
    points = {} if shop.layout.network is None else shop.layout.network.nodes
    names, nodes = [node for node, _, _ in stops], list[Document]()
    for index, name in enumerate(names):
        actions = first * (index == 0) + last * (index == len(names) - 1)
        nodes.append({"nodeId": name, "sequenceId": 2 * index, "released": True, "actions": actions})
        if (point := points.get(name)) is not None:
            nodes[-1]["nodePosition"] = {"x": point[0], "y": point[1], "mapId": shop.name}
    edges = [
        {
            "edgeId": f"{a}-{b}",
            "sequenceId": 2 * index + 1,
            "released": True,
            "startNodeId": a,
            "endNodeId": b,
            "actions": [],
        }
        for index, (a, b) in enumerate(pairwise(names))
    ]
    return {"nodes": nodes, "edges": edges}


def _passing_order(shop: Shop, visits: list[tuple[Stop, str, str, int]]) -> Iterator[tuple[object, ...]]:
    """A node's turn goes up whenever another vehicle comes."""
    turns, holders = Counter[str](), dict[str, str]()
    for (node, arrival, departure), serial, order, sequence in sorted(visits):
        turns[node] += holders.get(node) != serial
        holders[node] = serial
        yield node, turns[node], serial, order, sequence, as_cell(shop, arrival), as_cell(shop, departure)
