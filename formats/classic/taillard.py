"""Taillard's form: a header, a matrix of times, and a matrix of machines, each with a row for each job."""

from agvshop.domain.errors import InputError
from agvshop.domain.limits import MAX_OPERATIONS, require_at_most
from agvshop.domain.values import valid_time
from agvshop.formats.classic.jobs import declared_shop
from agvshop.formats.draft import Draft
from agvshop.formats.tables.table import heading_key
from agvshop.formats.tokens import Tokens, content_lines

WORDS = {"times": "times", "processingtimes": "times", "durations": "times", "machines": "machines"}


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
