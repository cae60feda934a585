"""All that is drawn of a floor, for the page and the pictures alike."""

from typing import NamedTuple

from agvshop.domain.schedule import Schedule
from agvshop.domain.shop import Shop
from agvshop.views.floor.points import sketch_of
from agvshop.views.floor.tracks import node_label, tracks_of, waiting_by_node
from agvshop.views.times import duration

PLACES_NAMED = 3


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
    waits: list[tuple[int, float]]  # the longest first
    caption: str


def scene_of(shop: Shop, schedule: Schedule) -> Scene:
    layout, (_, points, number, is_to_scale) = shop.layout, sketch_of(shop)
    points = points - points.min(axis=0)
    pairs = {(number[a], number[b]) for a, b, _ in layout.network.lanes} if layout.network else set()
    roles = dict.fromkeys(layout.plugs, "charger") | dict.fromkeys(filter(None, (layout.load, layout.unload)), "store")
    roles |= dict.fromkeys(shop.machines, "machine")
    named = layout.locations if layout.network is None else [*roles, *layout.network.stations]
    waits = waiting_by_node(shop, schedule)
    return Scene(
        points=[(x, y) for x, y in (points / (points.max() or 1)).round(5).tolist()],
        lanes=[(a, b, (b, a) in pairs) for a, b in sorted(pairs) if a < b or (b, a) not in pairs],
        stations=[Station(name, number[name], roles.get(name, "store")) for name in dict.fromkeys(named)],
        bays=sorted(number[bay] for bay in layout.bays),
        tracks=[[x for node, *times in track for x in (number[node], *times)] for track in tracks_of(shop, schedule)],
        waits=[(number[node], time) for node, time in waits.items()],
        caption=" ".join(filter(None, [_where_they_wait(shop, waits), _how_it_is_drawn(shop, is_to_scale)])),
    )


def worst_places(shop: Shop, waits: dict[str, float]) -> str:
    return ", ".join(
        f"{duration(shop, waits[node])} at {node_label(shop, node)}" for node in list(waits)[:PLACES_NAMED]
    )


def _where_they_wait(shop: Shop, waits: dict[str, float]) -> str:
    what = "traffic holds vehicles up" if shop.layout.traffic else "vehicles wait for a job or a plug"
    return f"Red circles show where {what}: {worst_places(shop, waits)}." if waits else ""


def _how_it_is_drawn(shop: Shop, is_to_scale: bool) -> str:
    sentences = [] if is_to_scale else ["Coordinates are missing, so the floor is sketched from its travel times."]
    if shop.layout.traffic is None:
        way = "in straight lines" if shop.layout.network is None else "along the quickest paths"
        sentences.append(f"Vehicles are drawn {way}, and may pass through each other.")
    return " ".join(sentences)
