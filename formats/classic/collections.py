"""Three forms that each belong to one published collection: graphs of operations, grids of lanes, and OPL data."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import product

from agvshop.domain.errors import InputError
from agvshop.domain.shop.job import Need
from agvshop.domain.shop.layout import Layout
from agvshop.domain.values import MAX_NODES, MAX_OPERATIONS, require_at_most
from agvshop.formats.classic.job_shops import classic_shop
from agvshop.formats.draft import Draft, FleetDraft
from agvshop.formats.floors.reading import FloorPlan
from agvshop.formats.floors.travel import BareMatrix, bare_layout
from agvshop.formats.numerals import Tokens, content_lines

_SIZE = re.compile(r"(?<![^\r\n])[ \t]*([0-9]{1,9})x([0-9]{1,9})(d?)[ \t]*(?![^\r\n])")  # alone on its line


def looks_like_graph(text: str) -> bool:
    """The header counts the lines of two numbers that follow it, and then the longer ones."""
    header, *lines = [line.split() for _, line in content_lines(text)] or [[]]
    arcs = next((index for index, line in enumerate(lines) if len(line) != 2), 0)
    return len(header) == 3 and arcs > 0 and header[:2] == [str(len(lines) - arcs), str(arcs)]


def read_graph(text: str, decimal: str | None) -> Draft:
    """The form of Birgin and others: three counts, the arcs between operations, and then each operation's machines.

    Each unbranched stretch of the graph becomes a job. Operations and machines count from 0.
    """
    tokens = Tokens(text, decimal)
    with tokens.located():
        size, count, machines = (tokens.count(f"the number of {what}") for what in ("operations", "arcs", "machines"))
        require_at_most(size, MAX_OPERATIONS, "operations")
        arcs = dict.fromkeys((_operation(tokens, size), _operation(tokens, size)) for _ in range(count))
        times = [_times(tokens) for _ in range(size)]
    before, after = defaultdict(list), defaultdict(list)
    for early, late in arcs:
        before[late].append(early)
        after[early].append(late)
    following = {early: late for early, late in arcs if len(after[early]) == len(before[late]) == 1}
    chains = [[first] for first in sorted(set(range(size)).difference(following.values()))]
    for chain in chains:
        while chain[-1] in following:
            chain.append(following[chain[-1]])
    if sum(map(len, chains)) < size:
        raise InputError("the arcs go round in a circle")
    draft = classic_shop([[times[operation] for operation in chain] for chain in chains], machines, first=0)
    jobs = list(zip(draft.jobs, chains, strict=True))
    ended_by = {chain[-1]: job.name for job, chain in jobs}
    needing = [replace(job, needs=[Need(ended_by[last]) for last in before[chain[0]]]) for job, chain in jobs]
    return replace(draft, jobs=needing)


def _operation(tokens: Tokens, size: int) -> int:
    if (number := tokens.count("an operation", least=0)) >= size:
        raise InputError(f"there are {size} operations, counted from 0, so there is no operation {number}")
    return number


def _times(tokens: Tokens) -> dict[int, float]:
    times = tokens.machine_times()
    tokens.require_line_end("the operation has all its machines")
    return times


def looks_like_grid(text: str) -> bool:
    return "(" in text and _SIZE.search(text) is not None


def read_grid(text: str, decimal: str | None) -> Draft:
    """The form of van Os: jobs as in FJSPLIB but with brackets, and then a grid.

    Its size, such as 5x5, ends in d if lanes also run diagonally. Each lane takes 1, as does the headway.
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
    route = [tokens.machine_times(least=1) for _ in range(tokens.count("the number of operations"))]
    tokens.require_line_end("the job has all its operations")
    return route


def _node(tokens: Tokens, nodes: int) -> str:
    if (number := tokens.count("a node")) > nodes:
        raise InputError(f"the grid has {nodes} nodes, so there is no node {number}")
    return f"n{number}"


def read_opl(text: str, _decimal: str | None = None) -> Draft:
    """Only for the files of Bilge and Ulusoy. Each tuple begins with job, position, machine and time.

    The rows of the matrix are the machines, and then the load station.
    """
    text = re.sub(r"/\*(?s:.*?)\*/|//.*", "", text)
    routes = defaultdict(list)
    for job, _, machine, time, *_ in sorted(map(_numbers, re.findall(r"<(.*?)>", text))):
        routes[job].append({machine: float(time)})
    rows = [_numbers(row) for row in re.findall(r"\[([^][]*)]", text[text.index("Dist") :])]
    load_first = range(-1, len(rows) - 1)
    matrix = BareMatrix([rows[origin][target] for target in load_first] for origin in load_first)
    draft = classic_shop([*routes.values()], len(rows) - 1, first=1)
    return replace(draft, transport=True, floor=FloorPlan(bare_layout(matrix, draft.machines)))


def _numbers(text: str) -> list[int]:
    return [*map(int, re.findall(r"\d+", text))]
