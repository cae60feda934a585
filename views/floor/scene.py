"""All that is drawn of a floor, for the page and the pictures alike."""

import re
from typing import NamedTuple

from agvshop.domain.errors import listed
from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.views.floor.points import sketch_of
from agvshop.views.floor.tracks import node_label, tracks_of, waiting_by_node
from agvshop.views.times import duration

PLACES_NAMED = LONGEST_MARK = 3


class Station(NamedTuple):
    name: str
    point: int
    role: str  # machine, charger or store


class Scene(NamedTuple):
    """Points are known by their numbers."""

    points: list[tuple[float, float]]
    lanes: list[tuple[int, int, bool]]  # each with whether it is two-way
    stations: list[Station]
    bays: list[int]
    tracks: list[list[float]]  # for each vehicle: a point, the arrival and the departure, and so on for each stop
    marks: list[str]  # what is written on each vehicle
    waits: list[tuple[int, float]]  # the longest first
    caption: str


def scene_of(shop: Shop, schedule: Schedule) -> Scene:
    layout, (_, points, number, is_to_scale) = shop.layout, sketch_of(shop)
    points = points - points.min(axis=0)
    pairs = {(number[a], number[b]) for a, b, _ in layout.network.lanes} if layout.network else set()
    roles = dict.fromkeys(layout.plugs, "charger") | dict.fromkeys(filter(None, (layout.load, layout.unload)), "store")
    roles |= dict.fromkeys(shop.machines, "machine")
    named = layout.locations if layout.network is None else [*roles, *layout.network.stations]
    waits, marks = waiting_by_node(shop, schedule), _marks(shop)
    return Scene(
        points=[(x, y) for x, y in (points / (points.max() or 1)).round(5).tolist()],
        lanes=[(a, b, (b, a) in pairs) for a, b in sorted(pairs) if a < b or (b, a) not in pairs],
        stations=[Station(name, number[name], roles.get(name, "store")) for name in dict.fromkeys(named)],
        bays=sorted(number[bay] for bay in layout.bays),
        tracks=[[x for node, *times in track for x in (number[node], *times)] for track in tracks_of(shop, schedule)],
        marks=marks,
        waits=[(number[node], time) for node, time in waits.items()],
        caption=" ".join(
            filter(None, [_who_is_who(shop, marks), _where_they_wait(shop, waits), _how_it_is_drawn(shop, is_to_scale)])
        ),
    )


def worst_places(shop: Shop, waits: dict[str, float]) -> str:
    return ", ".join(
        f"{duration(shop, waits[node])} at {node_label(shop, node)}" for node in list(waits)[:PLACES_NAMED]
    )


def _marks(shop: Shop) -> list[str]:
    """Each vehicle's initial and any number in its name, if those tell them apart. Otherwise its place in the fleet."""
    names = [vehicle.name for vehicle in shop.fleet.members]
    digits = [re.sub(r"\D", "", name) for name in names]
    for letters in (1, 2):
        marks = [
            name if name.isdecimal() else name[: 1 if own else letters] + own
            for name, own in zip(names, digits, strict=True)
        ]
        if len(set(marks)) == len(marks) and all(len(mark) <= LONGEST_MARK for mark in marks):
            return marks
    return [str(number) for number in range(1, len(names) + 1)]


def _who_is_who(shop: Shop, marks: list[str]) -> str:
    pairs = [f"{mark} is {v.name}" for mark, v in zip(marks, shop.fleet.members, strict=True) if mark != v.name]
    return f"{listed(pairs)}." if pairs else ""


def _where_they_wait(shop: Shop, waits: dict[str, float]) -> str:
    what = "traffic holds vehicles up" if shop.layout.traffic else "vehicles wait for a job or a plug"
    return f"Red circles show where {what}: {worst_places(shop, waits)}." if waits else ""


def _how_it_is_drawn(shop: Shop, is_to_scale: bool) -> str:
    sentences = [] if is_to_scale else ["Coordinates are missing, so the floor is sketched from its travel times."]
    if shop.layout.traffic is None:
        way = "in straight lines" if shop.layout.network is None else "along the quickest paths"
        sentences.append(f"Vehicles are drawn {way}, and may pass through each other.")
    return " ".join(sentences)
