"""The form of Birgin and others: three counts, the arcs between operations, and then each operation's machines."""

from collections import defaultdict
from dataclasses import replace

from agvshop.domain.errors import InputError
from agvshop.domain.job import Need
from agvshop.domain.limits import MAX_OPERATIONS, require_at_most
from agvshop.domain.values import valid_time
from agvshop.formats.classic.jobs import classic_shop
from agvshop.formats.draft import Draft
from agvshop.formats.tokens import Tokens, content_lines


def looks_like_graph(text: str) -> bool:
    """The header counts the lines of two numbers that follow it, and then the longer ones."""
    header, *lines = [line.split() for _, line in content_lines(text)] or [[]]
    arcs = next((index for index, line in enumerate(lines) if len(line) != 2), 0)
    return len(header) == 3 and arcs > 0 and header[:2] == [str(len(lines) - arcs), str(arcs)]


def read_graph(text: str, decimal: str | None) -> Draft:
    """Each unbranched stretch of the graph becomes a job. Operations and machines count from 0."""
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
    times = {
        tokens.count("a machine", least=0): valid_time(tokens.number("a processing time"), "a processing time")
        for _ in range(tokens.count("the number of machines"))
    }
    tokens.require_line_end("the operation has all its machines")
    return times
