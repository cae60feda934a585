"""The form of van Os's shops with traffic: jobs as in FJSPLIB but with brackets, and then a grid of nodes."""

import re
from dataclasses import replace
from itertools import product

from agvshop.domain.errors import InputError
from agvshop.domain.layout import Layout
from agvshop.domain.limits import MAX_NODES, require_at_most
from agvshop.domain.values import valid_time
from agvshop.formats.classic.jobs import classic_shop
from agvshop.formats.draft import Draft, FleetDraft
from agvshop.formats.floors.plan import FloorPlan
from agvshop.formats.tokens import Tokens

_SIZE = re.compile(r"(?<![^\r\n])[ \t]*([0-9]{1,9})x([0-9]{1,9})(d?)[ \t]*(?![^\r\n])")  # alone on its line


def looks_like_grid(text: str) -> bool:
    return "(" in text and _SIZE.search(text) is not None


def read_grid(text: str, decimal: str | None) -> Draft:
    """The size, such as 5x5, ends in d if lanes also run diagonally. Each lane takes 1, as does the headway.

    Nodes count from 1, row by row. One line has those of the load station, the machines and the unload station. Any
    further pairs are lanes that are closed.
    """
    size = _SIZE.search(text)
    assert size is not None
    tokens = Tokens(re.sub(r"[()]", " ", _SIZE.sub(r"\1 \2", text)), decimal)
    with tokens.located():
        jobs, _, vehicles = (tokens.count(f"the number of {what}") for what in ("jobs", "machines", "vehicles"))
        routes = [_route(tokens) for _ in range(jobs)]
        width, height = tokens.count("the grid's width"), tokens.count("the grid's height")
        require_at_most(width * height, MAX_NODES, "nodes")
        places = [_node(tokens, width * height)]
        while tokens.rest or len(places) < 3:
            places.append(_node(tokens, width * height))
        closed = set()
        while tokens.any_left():
            closed.add(frozenset((_node(tokens, width * height), _node(tokens, width * height))))
    draft = classic_shop(routes, len(places) - 2, first=1)  # Some headers count a machine too few.
    names = {(x, y): f"n{y * width + x + 1}" for y, x in product(range(height), range(width))}
    steps = [(dx, dy) for dy, dx in product((-1, 0, 1), repeat=2) if 0 < abs(dx) + abs(dy) <= 1 + bool(size[3])]
    pairs = ((name, names.get((x + dx, y + dy))) for (x, y), name in names.items() for dx, dy in steps)
    unload = "Z" if places[0] == places[-1] else "X"
    layout = Layout.from_lanes(
        {name: point for point, name in names.items()},
        [(a, b, 1) for a, b in pairs if b and frozenset((a, b)) not in closed],
        "Z",
        unload,
        stations=dict(zip(["Z", *draft.machines, unload], places, strict=True)),
        traffic={"headway": 1, "bays": sorted({"Z", unload})},
    )
    return replace(draft, transport=True, floor=FloorPlan(layout), fleet=FleetDraft({"vehicles": vehicles}))


def _route(tokens: Tokens) -> list[dict[int, float]]:
    route = [
        {
            tokens.count("a machine"): valid_time(tokens.number("a processing time"), "a processing time")
            for _ in range(tokens.count("the number of machines"))
        }
        for _ in range(tokens.count("the number of operations"))
    ]
    tokens.require_line_end("the job has all its operations")
    return route


def _node(tokens: Tokens, nodes: int) -> str:
    if (number := tokens.count("a node")) > nodes:
        raise InputError(f"the grid has {nodes} nodes, so there is no node {number}")
    return f"n{number}"
