"""The classic job shop: OR-Library's pairs of machine and time, Taillard's two matrices, and job_shop_lib's JSON.

The first two begin with the numbers of jobs and machines, which may be wrong, and have a line for each job.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.machine import machine_names
from agvshop.domain.storage.documents import Document, convert
from agvshop.domain.values import MAX_MACHINES, MAX_OPERATIONS, require_at_most, valid_count, valid_time
from agvshop.formats.draft import Draft
from agvshop.formats.notices import notice
from agvshop.formats.numerals import Tokens, content_lines
from agvshop.formats.options import picked
from agvshop.formats.tables.table import heading_key

Route = list[dict[int, float]]
WORDS = {"times": "times", "processingtimes": "times", "durations": "times", "machines": "machines"}
TIMES = ("duration_matrix", "durations_matrix")
DATES = ("release_dates_matrix", "due_dates_matrix", "deadlines_matrix")


def classic_shop(routes: Sequence[Route], machines: int = 0, first: int | None = None) -> Draft:
    """Unless `first` says, machines count from 0 if a 0 appears, and otherwise from 1."""
    require_at_most(sum(map(len, routes)), MAX_OPERATIONS, "operations")
    used = {machine for route in routes for times in route for machine in times}
    offset = int(0 in used) if first is None else 1 - first
    highest = max(used, default=0) + offset
    if machines and highest > machines:
        raise InputError(
            f"there are {machines} machines, counted from {1 - offset}, so there is no machine {max(used)}"
        )
    require_at_most(machines or highest, MAX_MACHINES, "machines")
    jobs = [
        Job(f"J{number}", [{f"M{machine + offset}": time for machine, time in times.items()} for times in route])
        for number, route in enumerate(routes, 1)
    ]
    return Draft(jobs, machine_names(machines or highest), transport=False)


def declared_shop(routes: Sequence[Route], jobs: int, machines: int) -> Draft:
    """Where every job visits all machines, the routes are surer than the header; but jobs may have been cut off."""
    visits = {tuple(sorted(machine for times in route for machine in times)) for route in routes}
    count = len(routes[0]) if routes else 0
    is_regular = visits in ({tuple(range(count))}, {tuple(range(1, count + 1))})
    found = len(routes), count
    if is_regular and found != (jobs, machines) and (len(routes) >= jobs or found == (machines, jobs)):
        notice("The header declares %d jobs and %d machines, but %d and %d are there.", jobs, machines, *found)
        return classic_shop(routes)
    if len(routes) != jobs:
        raise InputError(
            f"the header declares {jobs} jobs, but there are lines for {len(routes)}; mend whichever is wrong"
        )
    return classic_shop(routes, machines)


def looks_like_pairs(text: str) -> bool:
    """After the header, most lines name each machine once, with a time."""
    header, *lines = [line.removesuffix("-1 -1").split() for _, line in content_lines(text)] or [[]]
    once = [line[::2] for line in lines if len(line) == 2 * len(set(line[::2]))]
    fitting = [machines for machines in once if str(len(machines)) == header[1]] if len(header) >= 2 else []
    is_regular = len(once) == len(lines) > 1 and len(set(map(frozenset, once))) == 1 and len(once[0]) > 1
    return len(header) >= 2 and (2 * len(fitting) > len(lines) or is_regular)


def read_pairs(text: str, decimal: str | None = None) -> Draft:
    tokens, routes, total = Tokens(text, decimal), [], 0
    with tokens.located():
        jobs, machines = tokens.count("the number of jobs"), tokens.count("the number of machines")
        tokens.pass_rest_of_header()
        while tokens.any_left():
            route: Route = []
            while tokens.rest and tokens.rest != ["-1", "-1"]:  # Some files end each job so.
                machine = tokens.count("a machine", least=0)
                if not tokens.rest:
                    raise InputError(f"machine {machine} has no time")
                route.append({machine: valid_time(tokens.number("a processing time"), "a processing time")})
            tokens.rest.clear()
            routes.append(route)
            require_at_most(total := total + len(route), MAX_OPERATIONS, "operations")
    return declared_shop(routes, jobs, machines)


def matrix_word(line: str) -> str | None:
    """Which matrix the line announces, if it does."""
    return WORDS.get(heading_key(line)) if len(line) < 30 else None


def looks_like_two_matrices(text: str) -> bool:
    """Even with no words, the second half gives itself away: each row has every machine once."""
    header, *lines = [line for _, line in content_lines(text)]
    if any(map(matrix_word, lines)):
        return True
    rows = [line.split() for line in lines]
    orders = {frozenset(row) for row in rows[len(rows) // 2 :]}
    if len(rows) % 2 or len(orders) != 1 or {str(len(row)) for row in rows} != set(header.split()[1:2]):
        return False
    return any(orders == {frozenset(str(first + n) for n in range(len(rows[0])))} for first in (0, 1))


def read_two_matrices(text: str, decimal: str | None) -> Draft:
    tokens, lines = Tokens(text, decimal), [line for _, line in content_lines(text)]
    has_words, word, total = any(map(matrix_word, lines)), "times", 0
    times: list[list[float]] = []
    machines: list[list[int]] = []
    with tokens.located():
        declared = tokens.count("the number of jobs"), tokens.count("the number of machines")
        for index, line in enumerate(lines[1:]):
            tokens.rest.clear()  # The header goes on with seeds and bounds.
            tokens.any_left()
            word = matrix_word(line) or word if has_words else "times" if index < len(lines) // 2 else "machines"
            if matrix_word(line):
                continue
            require_at_most((total := total + len(tokens.rest)) // 2, MAX_OPERATIONS, "operations")
            if word == "times":
                times.append([valid_time(tokens.number("a time"), "a processing time") for _ in list(tokens.rest)])
            else:
                machines.append([tokens.count("a machine", least=0) for _ in list(tokens.rest)])
    if not machines:
        raise InputError(
            "there are times but no matrix of machines; a flow shop needs one with 1, 2, 3, ... in each row"
        )
    if len(times) != len(machines):
        raise InputError(f"there are {len(times)} rows of times, but {len(machines)} of machines")
    for job, (own_times, own_machines) in enumerate(zip(times, machines, strict=True), 1):
        if len(own_times) != len(own_machines):
            raise InputError(f"job {job} has {len(own_times)} times, but {len(own_machines)} machines")
    routes = [[{m: t} for m, t in zip(*rows, strict=True)] for rows in zip(machines, times, strict=True)]
    return declared_shop(routes, *declared)


class MatrixFields(msgspec.Struct):
    duration_matrix: list[list[float]]
    machines_matrix: list[list[float | list[float]]]
    name: str | None = None


def instances_in(document: Any) -> dict[str, Document]:
    """Empty if it is some other JSON."""

    def is_instance(value: Any) -> bool:
        return isinstance(value, dict) and "format" not in value and any(key in value for key in TIMES)

    if is_instance(document):
        return {str(document.get("name", 1)): document}
    if isinstance(document, list) and all(map(is_instance, document)):
        return {str(instance.get("name", number)): instance for number, instance in enumerate(document, 1)}
    return document if isinstance(document, dict) and all(map(is_instance, document.values())) else {}


def read_job_shop_lib(instances: dict[str, Document], pick: str | int | None) -> Draft:
    instance = picked(instances, pick, "instances")
    fields = convert({"duration_matrix": instance.get(TIMES[1])} | instance, MatrixFields)
    if [*map(len, fields.duration_matrix)] != [*map(len, fields.machines_matrix)]:
        raise InputError("duration_matrix and machines_matrix must have the same shape")
    for key in (key for key in DATES if str(instance.get(key)).strip("[], 0None")):
        raise InputError(f"{key}: here only jobs have dates, not operations; give them in a table, or remove the key")
    routes: list[Route] = [
        [
            {_machine(machine): time for machine in (some if isinstance(some, list) else [some])}
            for some, time in zip(machines, times, strict=True)
        ]
        for machines, times in zip(fields.machines_matrix, fields.duration_matrix, strict=True)
    ]
    return replace(classic_shop(routes, first=0), name=(fields.name or "").strip() or None)


def _machine(number: float) -> int:
    return valid_count(int(number) if number.is_integer() else number, "a machine", least=0)
