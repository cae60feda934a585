"""FJSPLIB text, with or without a travel matrix after the jobs.

Jobs may be wrapped over lines, but each must end where a line ends. That is what exposes a count that
does not add up, which would otherwise shift every number after it.
"""

from agvshop.domain.errors import InputError, located
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.layout import Layout
from agvshop.domain.values import MAX_MACHINES, MAX_OPERATIONS, require_at_most, valid_time
from agvshop.formats.draft import Draft
from agvshop.formats.numerals import Tokens

TRANSPORT_VEHICLES = 2


def read_fjsplib(text: str, decimal: str | None = None) -> Draft:
    """The jobs and machines, and with a matrix also the layout."""
    tokens = Tokens(text, decimal)
    with tokens.located():
        job_count, machine_count = _header(tokens)
        jobs, first_seen = _jobs(tokens, job_count, machine_count)
        travel = _matrix(tokens, job_count, machine_count) if tokens.any_left() else None

    if 0 in first_seen and machine_count in first_seen:
        lines = sorted((first_seen[0], first_seen[machine_count]))
        raise InputError(
            f"line {lines[1]}: machines 0 and {machine_count} are both used (see also line {lines[0]}), "
            f"but there are only {machine_count} machines"
        )
    offset = 1 if 0 in first_seen else 0
    machines = [f"M{number}" for number in range(1, machine_count + 1)]
    named = [
        Job(f"J{number}", [{f"M{m + offset}": time for m, time in times.items()} for times in job])
        for number, job in enumerate(jobs, 1)
    ]
    if travel is None:
        return Draft(named, machines)
    return Draft.of(named, machines, Layout(["LU", *machines], travel, "LU"), usual_vehicles=TRANSPORT_VEHICLES)


def _header(tokens: Tokens) -> tuple[int, int]:
    jobs = tokens.count("the number of jobs")
    if not tokens.rest:
        raise InputError("expected the number of jobs and the number of machines on this line")
    machines = tokens.count("the number of machines")
    require_at_most(jobs, MAX_OPERATIONS, "jobs")
    require_at_most(machines, MAX_MACHINES, "machines")
    if tokens.rest:
        tokens.numerals.read(tokens.rest.pop().replace(",", ".") + "e0", "the mean number of machines")
    tokens.pass_rest_of_header()
    return jobs, machines


def _jobs(tokens: Tokens, count: int, machines: int) -> tuple[list[list[dict[int, float]]], dict[int, int]]:
    """The jobs, and the line on which each machine is first used."""
    jobs = []
    first_seen: dict[int, int] = {}
    total = 0
    for job in range(1, count + 1):
        if not tokens.any_left():
            raise InputError(f"the header declares {count} jobs, but the file ends after job {job - 1}")
        with located(f"job {job} of {count}, which begins on line {tokens.line}"):
            operations = tokens.count("its number of operations")
            total += operations
            require_at_most(total, MAX_OPERATIONS, "operations")
            jobs.append([_operation(tokens, machines, first_seen) for _ in range(operations)])
            tokens.require_line_end("its counts say that it ends here")
    return jobs, first_seen


def _operation(tokens: Tokens, machines: int, first_seen: dict[int, int]) -> dict[int, float]:
    for machine in (times := tokens.machine_times()):
        if machine > machines:
            raise InputError(f"there is no machine {machine}; the header declares {machines}")
        first_seen.setdefault(machine, tokens.line)
    return times


def _matrix(tokens: Tokens, jobs: int, machines: int) -> list[list[float]]:
    size = machines + 1
    rows = []
    tokens.pass_size(size)
    with located(f"after the {jobs} jobs that the header declares, only a {size} by {size} travel matrix may follow"):
        for row in range(1, size + 1):
            rows.append([valid_time(tokens.number("a travel time"), "a travel time") for _ in range(size)])
            tokens.require_line_end(f"row {row} would end here")
        if tokens.any_left():
            raise InputError("there is more after its last row")
    return rows
