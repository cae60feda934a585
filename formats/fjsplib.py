"""FJSPLIB text, with or without a travel matrix after the jobs.

Jobs may be wrapped over lines, but each must end where a line ends. That is what exposes a count that
does not add up, which would otherwise shift every number after it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.job import Job
from agvshop.domain.layout import Layout
from agvshop.domain.limits import MAX_MACHINES, MAX_OPERATIONS, require_at_most
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import valid_time
from agvshop.formats.numerals import Numerals

TRANSPORT_VEHICLES = 2
_LINE = re.compile(r"([^\r\n]*)(?:\r\r?\n|\n|\r|\Z)")
_COMMENT = re.compile("#|//|%")


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that hold anything but a comment, with their numbers."""
    for number, line in enumerate(_LINE.finditer(text), 1):
        if content := _COMMENT.split(line[1], 1)[0].strip().strip("\x1a"):
            yield number, content


class Tokens:
    def __init__(self, text: str, decimal: str | None) -> None:
        marked = re.findall(r"(?<!\S)[0-9]+[.,][0-9]+(?!\S)", "\n".join(line for _, line in content_lines(text)))
        self.numerals = Numerals(marked, decimal)
        self.lines = content_lines(text)
        self.line = 1
        self.rest: list[str] = []  # of the current line, last first

    def any_left(self) -> bool:
        if not self.rest and (following := next(self.lines, None)):
            self.line, self.rest = following[0], following[1].split()[::-1]
        return bool(self.rest)

    def number(self, what: str) -> float:
        if not self.any_left():
            raise InputError(f"the file ends where {what} was expected")
        return self.numerals.read(self.rest.pop(), what)

    def count(self, what: str, least: int = 1) -> int:
        number = self.number(what)
        if not least <= number < 1e30 or number % 1:
            raise InputError(f"expected {what}, a whole number of at least {least}, but found {number:g}")
        return int(number)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Put the line that has been reached in front of any input error."""
        try:
            yield
        except InputError as error:
            raise InputError(f"line {self.line}: {error}") from None

    def require_line_end(self, complaint: str) -> None:
        if self.rest:
            raise InputError(f"{complaint}, but the line goes on with {quoted(' '.join(self.rest[::-1][:20]))}")


def read_fjsplib(text: str, decimal: str | None = None) -> Document:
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
    arguments: Document = {
        "jobs": [
            Job(f"J{number}", [{f"M{m + offset}": time for m, time in times.items()} for times in job])
            for number, job in enumerate(jobs, 1)
        ],
        "machines": machines,
    }
    if travel is not None:
        arguments |= {"layout": Layout(["LU", *machines], travel, "LU"), "usual_vehicles": TRANSPORT_VEHICLES}
    return arguments


def _header(tokens: Tokens) -> tuple[int, int]:
    jobs = tokens.count("the number of jobs")
    if not tokens.rest:
        raise InputError("expected the number of jobs and the number of machines on this line")
    machines = tokens.count("the number of machines")
    require_at_most(jobs, MAX_OPERATIONS, "jobs")
    require_at_most(machines, MAX_MACHINES, "machines")
    if tokens.rest:
        tokens.numerals.read(tokens.rest.pop().replace(",", ".") + "e0", "the mean number of machines")
    tokens.require_line_end("the header has at most three numbers")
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
    times = {}
    for _ in range(tokens.count("an operation's number of machines")):
        machine = tokens.count("a machine", least=0)
        if machine > machines:
            raise InputError(f"there is no machine {machine}; the header declares {machines}")
        if machine in times:
            raise InputError(f"an operation lists machine {machine} twice")
        first_seen.setdefault(machine, tokens.line)
        times[machine] = valid_time(tokens.number("a processing time"), "a processing time")
    return times


def _matrix(tokens: Tokens, jobs: int, machines: int) -> list[list[float]]:
    size = machines + 1
    rows = []
    with located(f"after the {jobs} jobs that the header declares, only a {size} by {size} travel matrix may follow"):
        for row in range(1, size + 1):
            rows.append([valid_time(tokens.number("a travel time"), "a travel time") for _ in range(size)])
            tokens.require_line_end(f"row {row} would end here")
        if tokens.any_left():
            raise InputError("there is more after its last row")
    return rows
