"""Which job and operation each row is about. The two may share one label: O1_2, J1-O2, "A, 10", or j0102."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from agvshop.domain.errors import listed, quoted, report
from agvshop.formats.notices import notice
from agvshop.formats.numerals import is_numeral
from agvshop.formats.shapes.shape import Key, Roles, Routings
from agvshop.formats.tables.headings import (
    JOB,
    OPERATION,
    OPERATION_NAME,
    VERSION,
    Names,
    as_key,
    find_roles,
    loose_key,
    near_key,
    plain,
    rank_of,
)
from agvshop.formats.tables.table import ADDED_COLUMNS, FAILED_EXPORT, Cell, NoValue, Row, heading_key

DESCRIPTION = "description shorttext bezeichnung kurztext 描述"  # It may be about the operation, or about the machine.
MAYBE_SEQUENCE = f"{OPERATION} order position pos rank"
_NUMBERED = re.compile(r"([^0-9]{1,30})([0-9]{1,9})")
Labelled = tuple[Row, str, Key]
_PARTED = re.compile(r"(.*?[^\W_])(?:[\W_]+(?:[^\W\d_]{1,9}[\W_]*)?|(?<=[0-9])[^\W\d_]{1,9})([0-9]{1,9})[)}\]]?")
_RUN_TOGETHER = re.compile(r"[^\W\d_]{1,9}[ _{]*([0-9]{2,9})\}?")
_NUMBERED_JOB = re.compile(r"(?:o|op|operation|j|job)?[\W_]*([0-9]{1,9})", re.IGNORECASE)
_DIGIT = re.compile("[0-9]")
LABEL_HEADINGS = ("", "joboperation", "jobop", "jobsoperations", "oij", "label", "id", "工件工序")
SAMPLE = 20


def with_jobs(routings: Routings) -> list[tuple[Row, str]]:
    """A blank job repeats the one above. A row with only a job, or only a remark, is passed over."""
    table, column, wanted = routings.table, routings.columns["job"], routings.wanted
    others = {other for other in (*routings.columns.values(), *routings.used) if other < ADDED_COLUMNS} - {column}
    job, names, rows = "", Names(), []
    spellings: dict[str, tuple[str, bool]] = {}  # for each text: its job, and whether that is wanted
    is_wanted, first_rows = True, dict[str, Row]()
    for row in routings.rows:
        if text := row.text(column):
            if text not in spellings:
                name = table.name(row, column, "a product" if routings.is_plant else "a job's name")
                name = names.add_key(name) if routings.is_plant else names.add(name)
                spellings[text] = name, wanted is None or loose_key(name) in wanted
                first_rows.setdefault(name, row)
            job, is_wanted = spellings[text]
        numbers = (row.may_be_number(c) for c in row.cells if column != c < ADDED_COLUMNS)
        if others and others.isdisjoint(row.cells) and not any(numbers):
            continue
        if not job:
            raise table.error("expected a job, but it is blank", row, column)
        if is_wanted:
            rows.append((row, job))
        else:
            routings.unwanted.setdefault(job, []).append(row)
    busy = {job for _, job in rows}
    for name, row in first_rows.items():
        if name not in busy and name not in routings.unwanted and not routings.passes_over(row):
            report(table.error(f"{name} has no operations; give it one, or delete the row", row, column))
    return _in_first_versions(routings, rows)


def _in_first_versions(routings: Routings, rows: list[tuple[Row, str]]) -> list[tuple[Row, str]]:
    """A choice of routings cannot be said, so each product keeps the first that is listed."""
    if (column := _version_column(routings, rows)) is None:
        return rows
    versions: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row, job in rows:
        versions[job][as_key(row.text(column)) or next(reversed(versions[job]), "")].append(row)
    for job, (first, *others) in ((job, own) for job, own in versions.items() if len(own) > 1):
        routings.columns["version"] = column
        message = "%s has several routings. A choice of them cannot be said, so %s is taken, and not %s."
        notice(message, job, quoted(first), listed(map(quoted, others)))
        routings.leave_out((row for other in others for row in versions[job][other]), "an earlier routing is taken")
    kept = {row.number for own in versions.values() for row in next(iter(own.values()))}
    return [(row, job) for row, job in rows if row.number in kept]


def _version_column(routings: Routings, rows: list[tuple[Row, str]]) -> int | None:
    """A column is one of versions only if they start the routing anew, with an operation that has come before."""
    if routings.is_mapped:
        return routings.columns.get("version")
    named = routings.options.named_columns
    for column in find_roles(routings.spare_headings, {"version": VERSION}, named).get("version", [])[:1]:
        step = routings.columns.get("sequence", routings.columns.get("operation", routings.columns.get("machine", -1)))
        steps = {(job, row.text(column), row.text(step)) for row, job in rows}
        restarts = len({(job, label) for job, _, label in steps}) < len(steps)
        if "version" in named or restarts:
            return column
    return None


def labelled(routings: Routings, *, may_repeat: bool) -> list[Labelled]:
    """With `may_repeat`, an operation may have several rows, and a blank one repeats the one above."""
    if "job" not in routings.columns:
        return list(split_labels(routings))
    rows = with_jobs(routings)
    sequence = routings.columns.get("sequence") if routings.is_mapped else _sequence_column(routings, rows)
    if routings.is_plant and sequence is not None:
        keyed = _by_their_numbers(list(_keyed(routings, rows, sequence, None, may_repeat)))
        return _told_apart_by_name(routings, keyed, routings.columns.get("operation"))
    if (column := routings.columns.get("operation", sequence)) is None:
        if not routings.is_mapped:
            notice("There is no column of operations, so each row is one, in the order of the rows (--columns).")
        return [(row, job, Key(float(row.number))) for row, job in rows]
    keyed = list(_keyed(routings, rows, column, sequence, may_repeat))
    keyed = keyed if routings.is_plant else _told_apart_by_order(routings, keyed)
    is_settled = sequence is not None or "sequence" in routings.options.named_columns
    return _told_apart_by_name(routings, keyed if is_settled else _with_visits(routings, keyed), None)


def _keyed(
    routings: Routings, rows: list[tuple[Row, str]], column: int, sequence: int | None, may_repeat: bool
) -> Iterator[Labelled]:
    table, last_job, key = routings.table, "", None
    labels: dict[str, str | float] = {}
    spellings: dict[tuple[str, float], str] = {}
    for row, job in rows:
        above = key if job == last_job and may_repeat else None
        if (text := row.text(column)) not in labels:
            labels[text] = label_of(row.cells.get(column, ""))
        if isinstance(row.cells.get(column), NoValue) or FAILED_EXPORT.fullmatch(text) or not (text or above):
            report(table.error(f"expected an operation, but {f'found {text}' if text else 'it is blank'}", row, column))
            text, labels["?"] = "?", float(ADDED_COLUMNS + row.number)  # It stands in, as an operation of its own.
        label = labels[text] if text or above is None else above.label
        if text and isinstance(label, float) and label % 1 and spellings.setdefault((job, label), text) != text:
            raise table.error(f"the operations {spellings[job, label]} and {text} are the same number", row, column)
        if sequence is None or (sequence not in row.cells and above is not None and label == above.label):
            key = Key(label, above and above.sequence)
        else:
            key = Key(label, table.number(row, sequence, "a sequence number (or --columns sequence=none)"))
        last_job = job
        yield row, job, key


def label_of(cell: Cell) -> str | float:
    if not isinstance(cell, str):
        return float(f"{cell:.15g}")
    try:
        return float(cell.replace(",", ".")) if is_numeral(cell) else plain(cell)
    except ValueError:
        return cell


def _by_their_numbers(keyed: list[Labelled]) -> list[Labelled]:
    """A map's sequence may be such as OP10, OP20, OP100."""
    codes = {key.label: _NUMBERED.fullmatch(key.label) for _, _, key in keyed if isinstance(key.label, str)}
    if all(codes.values()) and len({code[1] for code in codes.values() if code}) == 1:
        numbers = {label: float(code[2]) for label, code in codes.items() if code}
        return [
            (row, job, Key(k.label, k.label if isinstance(k.label, float) else numbers[k.label]))
            for row, job, k in keyed
        ]
    if codes:
        notice("The sequence has words such as %s, so they run as they are listed.", quoted(next(iter(codes))))
    return keyed


def _sequence_column(routings: Routings, rows: list[tuple[Row, str]]) -> int | None:
    """A column that never changes within a job numbers something else. One such as Step may number the operations."""
    header, roles, named = routings.header, routings.columns, routings.options.named_columns

    def changes_within_a_job(column: int) -> bool:
        pairs = {(job, row.cells[column]) for row, job in rows if column in row.cells}
        return len(pairs) > len(dict(pairs))

    if "sequence" in named or ("sequence" in roles and "operation" not in roles):
        return roles.get("sequence")
    candidates = [roles.pop("sequence")] if "sequence" in roles else []
    if "operation" in roles and not all(row.is_number(roles["operation"]) for row, _ in rows):
        candidates += [c for c in routings.spare_headings.cells if rank_of(header.text(c), MAYBE_SEQUENCE)]
    for column in candidates:
        if all(row.may_be_number(column) for row, _ in rows if column in row.cells) and changes_within_a_job(column):
            roles["sequence"] = column
            return column
    return None


def _told_apart_by_name(routings: Routings, keyed: list[Labelled], column: int | None) -> list[Labelled]:
    """Rows with one number are the choices of one operation, unless they name different operations."""
    is_sure = column is not None or not routings.is_mapped
    sure = f"{OPERATION_NAME} {OPERATION}" if routings.is_mapped else OPERATION_NAME
    may_ask = "sequence" in routings.columns and not (
        routings.is_mapped or routings.options.named_columns.get("operation")
    )
    named = find_roles(routings.spare_headings, {"name": sure, "description": DESCRIPTION if may_ask else ""})
    if column is None and not named:
        return keyed
    if column is None:
        is_sure, column = is_sure and "name" in named, next(iter(named.values()))[0]
    names: dict[tuple[str, Key], dict[str, int]] = defaultdict(dict)
    result = []
    for row, job, key in keyed:
        own = names[job, key]
        number = own.setdefault(near_key(row.text(column)) or next(reversed(own), ""), len(own))
        result.append((row, job, key._replace(name=number)))
        routings.used.update([column] if number else [])
        if number and not is_sure:
            none = 'operation = { value = "" }' if routings.is_mapped else "--columns operation=none"
            advice = f"if they run in a row, give this column the role operation; if they are choices, give {none}"
            report(routings.table.error(f"one sequence number of {job} has several names; {advice}", row, column))
    return result


def _told_apart_by_order(routings: Routings, keyed: list[Labelled]) -> list[Labelled]:
    """Two orders for one part are two jobs, though the part's column is the one that names jobs."""
    header, machine = routings.header, routings.columns.get("machine", -1)
    spare = [column for column in routings.spare_headings.cells if rank_of(header.text(column), JOB)]
    for column in () if "job" in routings.options.named_columns else spare:
        # A column that differs in every row may only number them, so then the machines must be the same too.
        is_unique = len({row.text(column) for row, _, _ in keyed}) == len(keyed)
        rows = {(job, key, row.text(machine) * is_unique, row.text(column)) for row, job, key in keyed}
        if all(column in row.cells for row, _, _ in keyed) and len({row[:3] for row in rows}) < len(rows):
            notice(
                "Rows that differ in %s are read as different jobs (--columns job=...).", quoted(header.text(column))
            )
            routings.used.add(column)
            return [(row, f"{routings.table.name(row, column, 'an order')} {job}", key) for row, job, key in keyed]
    return keyed


def _with_visits(routings: Routings, keyed: list[Labelled]) -> list[Labelled]:
    """A word that comes again after another, as in turn, harden, turn, is a new operation.

    That holds only where each job's rows stand together, and are not sorted by machine.
    """
    blocks = [list(block) for _, block in groupby(keyed, key=lambda labelled: labelled[1])]
    machines = [[row.text(routings.columns.get("machine", -1)) for row, _, _ in block] for block in blocks]
    is_by_machine = any(1 < len(set(names)) < len(names) for names in machines) and all(
        m == sorted(m) for m in machines
    )
    if is_by_machine or len(blocks) > len({job for _, job, _ in keyed}):
        return keyed
    result = []
    for block in blocks:
        visits: dict[str | float, int] = defaultdict(int)
        for label, run in groupby(block, key=lambda labelled: labelled[2].label):
            result += [(row, job, key._replace(visit=visits[label])) for row, job, key in run]
            visits[label] += isinstance(label, str) and not re.search("[0-9]", label)
    for _, job, key in [labelled for labelled in result if labelled[2].visit][:1]:
        again = f"In job {job}, {quoted(key.label)} comes again after another operation, and is read as a new one"
        notice("%s. To merge such rows, give --columns sequence=none.", again)
    return result


def label_column(roles: Roles, rows: list[Row]) -> int | None:
    """The column of operations, or one with no heading, if its cells are such labels."""
    header, sample = rows[0], [row for row in rows[1 : SAMPLE + 1] if any(map(row.may_be_number, row.cells))]
    worded = (c for row in sample[:1] for c in sorted(row.cells) if not (row.is_number(c) or row.is_nothing(c)))
    unheaded = (column for column in worded if heading_key(header.text(column)) in LABEL_HEADINGS)
    if (column := roles["operation"][0] if "operation" in roles else next(unheaded, None)) is None:
        return None
    labels = [row.text(column) for row in sample if column in row.cells]
    # The last row may hold totals.
    are_joined = all(_parts(label) or _RUN_TOGETHER.fullmatch(label) for label in labels[:-1] or labels)
    return column if labels and are_joined else None


def _parts(label: str) -> tuple[str, int] | None:
    found = None if len(label) > 200 or _RUN_TOGETHER.fullmatch(label) else _PARTED.fullmatch(label)
    if found is None or heading_key(found[1]) in ("o", "op", "operation", "step", "task"):
        return None
    return (f"J{int(number[1])}" if (number := _NUMBERED_JOB.fullmatch(found[1])) else found[1]), int(found[2])


def split_labels(routings: Routings) -> Iterator[tuple[Row, str, Key]]:
    table, column = routings.table, routings.columns["operation"]
    rows = list(_operation_rows(routings))
    labels: list[str] = []
    for row in rows:
        is_repeated = labels and column not in row.cells and "machine" in routings.columns
        labels.append(labels[-1] if is_repeated else table.name(row, column, "a job and an operation"))
    digits = {label: found[1] for label in labels if (found := _RUN_TOGETHER.fullmatch(label))}
    width = _width_of_operations(routings, list(digits.values())) if digits else 0
    for row, label in zip(rows, labels, strict=True):
        parts = (f"J{int(digits[label][:-width])}", int(digits[label][-width:])) if label in digits else _parts(label)
        if parts is None:
            raise table.error(f"expected a job and an operation, such as O1_2, but found {quoted(label)}", row, column)
        if row is rows[0]:
            notice("The label %s is read as job %s, operation %d, and the others likewise.", quoted(label), *parts)
        yield row, parts[0], Key(float(parts[1]))


def _operation_rows(routings: Routings) -> Iterator[Row]:
    """A cell alone in its row is a remark, unless it is a number, a machine, or a label written as the others are."""
    column = routings.columns["operation"]
    patterns = {_DIGIT.sub("0", row.text(column)) for row in routings.rows if len(row.cells) > 1} - {""}
    for row in routings.rows:
        is_label = _DIGIT.sub("0", row.text(column)) in patterns
        is_value = any(c in routings.columns.values() or row.is_number(c) for c in row.cells if c != column)
        if is_label or is_value or not routings.passes_over(row):
            yield row


def _width_of_operations(routings: Routings, numbers: list[str]) -> int:
    """How many of the last digits count the operations, so that each job's run on from the same first."""
    readings: dict[frozenset[frozenset[str]], int] = {}
    for width in range(1, min(4, *map(len, numbers))):
        jobs = defaultdict(set)
        for number in numbers:
            jobs[int(number[:-width])].add(number)
        counts = [sorted(int(number[-width:]) for number in own) for own in jobs.values()]
        if any(all(own == list(range(first, first + len(own))) for own in counts) for first in (0, 1)):
            readings[frozenset(map(frozenset, jobs.values()))] = width
    if len(readings) != 1:
        advice = "write them as O1_2, or add a column of jobs and name it with --columns"
        raise routings.table.error(f"its labels do not show where the job ends and the operation begins; {advice}")
    return readings.popitem()[1]
