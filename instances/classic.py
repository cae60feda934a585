"""The classic job shop as text: pairs of machine and time, and a bare matrix of travel times."""

from agvshop.domain.errors import InputError
from agvshop.domain.job import Job
from agvshop.domain.layout import Layout
from agvshop.domain.limits import MAX_LOCATIONS, MAX_MACHINES, MAX_OPERATIONS, require_at_most
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import valid_time
from agvshop.instances.fjsplib import Tokens, content_lines
from agvshop.instances.generator import machine_names

Route = list[tuple[int, float]]


def looks_like_pairs(text: str) -> bool:
    """After a header of two numbers, most lines name each machine once, with a time."""
    header, *lines = [line.split() for _, line in content_lines(text)] or [[]]
    counts = [str(len(line) // 2) for line in lines if len(line) == 2 * len(set(line[::2]))]
    return len(header) == 2 and 2 * counts.count(header[1]) > len(lines)


def read_pairs(text: str, decimal: str | None = None) -> Document:
    """OR-Library's form: the numbers of jobs and machines, and then a line for each job."""
    tokens, routes, total = Tokens(text, decimal), [], 0
    with tokens.located():
        jobs, machines = tokens.count("the number of jobs"), tokens.count("the number of machines")
        tokens.require_line_end("the header has two numbers")
        require_at_most(machines, MAX_MACHINES, "machines")
        while tokens.any_left():
            route: Route = []
            while tokens.rest:
                machine = tokens.count("a machine", least=0)
                if not tokens.rest:
                    raise InputError(f"machine {machine} has no time")
                route.append((machine, valid_time(tokens.number("a processing time"), "a processing time")))
            routes.append(route)
            require_at_most(total := total + len(route), MAX_OPERATIONS, "operations")
        if len(routes) != jobs:
            raise InputError(f"the header declares {jobs} jobs, but there are lines for {len(routes)}")
    return classic_shop(routes, machines)


def classic_shop(routes: list[Route], machines: int) -> Document:
    """Machines count from 0 if a 0 appears, and otherwise from 1."""
    used = {machine for route in routes for machine, _ in route}
    offset = int(0 in used)
    if max(used, default=0) + offset > machines:
        raise InputError(
            f"there are {machines} machines, counted from {1 - offset}, so there is no machine {max(used)}"
        )
    jobs = [Job(f"J{n}", [{f"M{m + offset}": time} for m, time in route]) for n, route in enumerate(routes, 1)]
    return {"jobs": jobs, "machines": machine_names(machines), "transport": False}


def read_bare_matrix(text: str, decimal: str | None = None) -> list[list[float]]:
    tokens = Tokens(text, decimal)
    rows: list[list[float]] = []
    with tokens.located():
        while tokens.any_left():
            require_at_most(max(len(rows) + 1, len(tokens.rest)), MAX_LOCATIONS, "locations")
            rows.append([valid_time(tokens.number("a travel time"), "a travel time") for _ in list(tokens.rest)])
            if len(rows[-1]) != len(rows[0]):
                raise InputError(f"this row has {len(rows[-1])} times, but the first has {len(rows[0])}")
    return rows


def bare_layout(matrix: list[list[float]], machines: list[str]) -> Layout:
    """Place 0 is the load station, and the machines follow in their order."""
    if len(matrix) != len(machines) + 1:
        raise InputError(
            f"a matrix with no names needs a row for the load station and then one for each of the "
            f"{len(machines)} machines, but has {len(matrix)}"
        )
    return Layout(["LU", *machines], matrix, "LU")
