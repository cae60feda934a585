"""Benchmark text of any form, with words around it, and perhaps many instances."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from agvshop.domain.errors import InputError
from agvshop.formats.classic import job_shops
from agvshop.formats.classic.collections import looks_like_graph, looks_like_grid, read_graph, read_grid
from agvshop.formats.classic.fjsplib import read_fjsplib
from agvshop.formats.classic.job_shops import looks_like_pairs, looks_like_two_matrices, matrix_word
from agvshop.formats.draft import Draft
from agvshop.formats.notices import notice
from agvshop.formats.numerals import content_lines, is_numeral
from agvshop.formats.options import ReadOptions, picked

_NAME = re.compile(r"instance\s+(\S+)", re.IGNORECASE)
LINES_SEARCHED = 1000
Lines = list[tuple[int, str]]


def begins_with_counts(text: str) -> bool:
    words = next(content_lines(text), (1, ""))[1].split()
    return 2 <= len(words) <= 3 and all(map(is_numeral, words))


def has_benchmark_words(text: str) -> bool:
    """OR-Library's "instance NAME" or Taillard's "Times", with a line of counts near."""
    lines = [line for _, line in islice(content_lines(text), LINES_SEARCHED)]
    return any(_NAME.fullmatch(line) or matrix_word(line) for line in lines) and any(map(_are_counts, lines))


def _are_counts(line: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+(\s+[0-9.]+){1,7}", line))


def read_benchmark(text: str, options: ReadOptions) -> Draft:
    if looks_like_grid(text):
        return read_grid(text, options.decimal_mark)
    if begins_with_counts(text) and options.pick is None:
        with suppress(InputError):
            return _as_fjsplib(text, options.decimal_mark)
    instances = _instances(text)
    if not instances:
        return read_fjsplib(text, options.decimal_mark)  # for its error
    lines = picked(instances, options.pick, "instances")
    # Blank lines keep each line's number.
    own = "".join(
        "\n" * (number - above) + line for (number, line), (above, _) in zip(lines, [(1, ""), *lines], strict=False)
    )
    names = [name for name, some in instances.items() if some is lines and not name.isdigit()]
    return replace(_read_one(own, options.decimal_mark), name=next(iter(names), None))


def _as_fjsplib(text: str, decimal: str | None) -> Draft:
    draft = read_fjsplib(text, decimal)
    for fits, read in (
        (looks_like_pairs, job_shops.read_pairs),
        (looks_like_two_matrices, job_shops.read_two_matrices),
    ):
        with suppress(InputError):
            if fits(text) and read(text, decimal):
                notice("The text is read as FJSPLIB, though it also fits the form of a classic job shop.")
    return draft


def _read_one(text: str, decimal: str | None) -> Draft:
    try:
        if len(next(content_lines(text))[1].split()) > 3 and looks_like_two_matrices(text):
            raise InputError("its header is Taillard's")  # Trying would give a notice about its seeds and bounds.
        return read_fjsplib(text, decimal)
    except InputError as error:
        if looks_like_graph(text):
            form, read = "arcs between its operations", read_graph
        elif looks_like_two_matrices(text):
            form, read = "a matrix of times and one of machines", job_shops.read_two_matrices
        elif looks_like_pairs(text):
            form, read = "pairs of machine and time", job_shops.read_pairs
        else:
            raise
        try:
            draft = read(text, decimal)
        except InputError as own_error:
            other = "" if has_benchmark_words(text) else f" (as FJSPLIB text, {error})"
            raise InputError(f"as a job shop with {form}, {own_error}{other}") from None
    notice("The text is read as a job shop, with %s.", form)
    return draft


def _instances(text: str) -> dict[str, Lines]:
    """Each one's lines, from its counts on. Words end an instance only in a file that has names or several headers."""
    lines = list(content_lines(text))
    if begins_with_counts(text) and not has_benchmark_words(text):
        return {"1": lines}
    instances: dict[str, Lines] = {}
    name, own = None, None
    has_names = any(_NAME.fullmatch(line) for _, line in lines)
    for number, line in lines:
        is_words = not re.match(r"[-+]?[0-9]", line) and not matrix_word(line)
        if found := _NAME.fullmatch(line):
            name, own = found[1], None
        elif own is not None and is_words:
            name, own = None, None
        elif own is not None:
            own.append((number, line))
        elif _are_counts(line) and (name is not None or not has_names):
            own = instances[name or str(len(instances) + 1)] = [(number, line)]
    return instances
