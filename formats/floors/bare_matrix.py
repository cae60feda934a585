"""A matrix of travel times with no names. Place 0 is the load station, and the machines follow in their order."""

import re
from collections.abc import Sequence
from itertools import islice

from agvshop.domain.errors import InputError
from agvshop.domain.layout import Layout
from agvshop.domain.limits import MAX_LOCATIONS, require_at_most
from agvshop.domain.values import unused_name, valid_time
from agvshop.formats.numerals import is_numeral
from agvshop.formats.tables.table import Row, Table
from agvshop.formats.tables.units import whole_thousandths
from agvshop.formats.tokens import Tokens, content_lines


class BareMatrix(list[list[float]]):
    """Its places get their names once the machines are known."""


def is_bare_matrix(text: str) -> bool:
    lines = [line for _, line in islice(content_lines(text), 3)]
    return bool(lines) and all(is_numeral(word) for line in lines for word in re.split(r"[\s;,]+", line) if word)


def read_bare_matrix(text: str, decimal: str | None = None) -> BareMatrix:
    lines = [line for _, line in content_lines(text)]
    has_decimal_commas = any(re.search(r"[0-9][\s;]+[0-9]", line) for line in lines[:2])
    tokens = Tokens(re.sub(";" if has_decimal_commas else "[;,]", " ", text), decimal)
    rows = BareMatrix()
    with tokens.located():
        if tokens.any_left():
            tokens.pass_size(len(lines) - 1)
        while tokens.any_left():
            require_at_most(max(len(rows) + 1, len(tokens.rest)), MAX_LOCATIONS, "locations")
            rows.append([valid_time(tokens.number("a travel time"), "a travel time") for _ in list(tokens.rest)])
            if len(rows[-1]) != len(rows[0]):
                raise InputError(f"this row has {len(rows[-1])} times, but the first has {len(rows[0])}")
        if not rows:
            raise InputError("expected travel times, but there are none")
    return rows


def bare_matrix_in(table: Table) -> BareMatrix | None:
    if not table.rows or not all(row.may_be_number(column) for row in table.rows for column in row.cells):
        return None
    columns = sorted({column for row in table.rows for column in row.cells})
    first, *others = table.rows
    rows = (
        others
        if len(first.cells) == 1 < len(others) and first.text(min(first.cells)) == str(len(others))
        else table.rows
    )
    if len(columns) != len(rows):
        return None
    matrix = BareMatrix([_time(table, row, column) for column in columns] for row in rows)
    return None if _has_numbers_as_names(matrix) else matrix


def _time(table: Table, row: Row, column: int) -> float:
    number = table.number(row, column, "a travel time")
    with table.at(row, column):
        return whole_thousandths(number, "a travel time")


def _has_numbers_as_names(matrix: BareMatrix) -> bool:
    """Whether its first row and column both count places, from 0 or from 1."""
    above, beside = matrix[0][1:], [row[0] for row in matrix[1:]]
    return (
        len(above) > 1
        and above == beside == [above[0] + n for n in range(len(above))]
        and (above[0] == 0 or matrix[0][0] != 0)
    )


def bare_layout(matrix: BareMatrix, machines: Sequence[str]) -> Layout:
    if len(matrix) != len(machines) + 1 or len(matrix[0]) != len(matrix):
        raise InputError(
            f"a matrix with no names needs a row and a column for the load station and then for each of the "
            f"{len(machines)} machines, but has {len(matrix)} by {len(matrix[0])}"
        )
    load = unused_name("LU", machines)
    return Layout([load, *machines], matrix, load)
