"""Bilge and Ulusoy's job shops with vehicles, as data for an OPL model."""

import re
from collections import defaultdict
from dataclasses import replace

from agvshop.formats.classic.jobs import classic_shop
from agvshop.formats.draft import Draft
from agvshop.formats.floors.bare_matrix import BareMatrix, bare_layout
from agvshop.formats.floors.plan import FloorPlan


def read_opl(text: str, _decimal: str | None = None) -> Draft:
    """Only for the published files. Each tuple begins with job, position, machine and time.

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
