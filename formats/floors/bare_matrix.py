"""A matrix of travel times with no names. Place 0 is the load station, and the machines follow in their order."""

import re
from collections.abc import Sequence
from itertools import islice

from agvshop.domain.errors import InputError
from agvshop.domain.layout import Layout
from agvshop.domain.limits import MAX_LOCATIONS, require_at_most
from agvshop.domain.values import unused_name, valid_time
from agvshop.formats.fjsplib import Tokens, content_lines
from agvshop.formats.numerals import is_numeral
from agvshop.formats.tables.table import Table

Matrix = list[list[float]]


def is_bare_matrix(text: str) -> bool:
    lines = [line for _, line in islice(content_lines(text), 3)]
    return bool(lines) and all(is_numeral(word) for line in lines for word in re.split(r"[\s;,]+", line) if word)


def read_bare_matrix(text: str, decimal: str | None = None) -> Matrix:
    first = next(content_lines(text), (1, ""))[1]
    has_decimal_commas = re.search(r"[0-9][\s;]+[0-9]", first)
    tokens = Tokens(re.sub(";" if has_decimal_commas else "[;,]", " ", text), decimal)
    rows: Matrix = []
    with tokens.located():
        while tokens.any_left():
            require_at_most(max(len(rows) + 1, len(tokens.rest)), MAX_LOCATIONS, "locations")
            rows.append([valid_time(tokens.number("a travel time"), "a travel time") for _ in list(tokens.rest)])
            if len(rows[-1]) != len(rows[0]):
                raise InputError(f"this row has {len(rows[-1])} times, but the first has {len(rows[0])}")
        if not rows:
            raise InputError("expected travel times, but there are none")
    return rows


def bare_matrix_in(table: Table) -> Matrix | None:
    if not table.rows or not all(row.may_be_number(column) for row in table.rows for column in row.cells):
        return None
    columns = sorted({column for row in table.rows for column in row.cells})
    if len(columns) != len(table.rows):
        return None
    return [[table.time(row, column, "a travel time") for column in columns] for row in table.rows]


def bare_layout(matrix: Matrix, machines: Sequence[str]) -> Layout:
    if len(matrix) != len(machines) + 1 or len(matrix[0]) != len(matrix):
        raise InputError(
            f"a matrix with no names needs a row and a column for the load station and then for each of the "
            f"{len(machines)} machines, but has {len(matrix)} by {len(matrix[0])}"
        )
    load = unused_name("LU", machines)
    return Layout([load, *machines], matrix, load)
