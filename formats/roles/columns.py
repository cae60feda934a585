"""Finds the header and the roles of each table, and the further columns of the table of operations."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from agvshop.domain.errors import quoted, report
from agvshop.domain.values import MAX_FAMILIES, require_at_most
from agvshop.formats.notices import notice
from agvshop.formats.roles.kinds import KINDS
from agvshop.formats.shapes.shape import Entry, Routings, filled
from agvshop.formats.tables import headings as usual
from agvshop.formats.tables.headings import find_roles, rank_of
from agvshop.formats.tables.records import Records, find_header, records_under
from agvshop.formats.tables.table import HEADER_SEARCH_ROWS, Row, Table, heading_key
from agvshop.formats.tables.units import unit_in

Found = tuple[Row, dict[str, list[int]]]
BREAK = re.compile(
    r"(lunch|tea|coffee|meal|dinner|rest)?break[0-9]?|lunch|(mittags|frühstücks)?pause[0-9]?|休息|午休|off|closed|maintenance"
)
_FEW = re.compile(r"([1-9]|1[0-9]|20)([.,]0)?")  # A larger capacity counts minutes or pieces, and not machines.
NAME = "name id"
_CHOICE = re.compile(r"[/|或]|\bor\b|\boder\b")


def find_list(kind: str, table: Table, named: Mapping[str, str], *, is_plant: bool) -> Records | None:
    """`named` has the headings that the user has given."""
    if (found := find_roles_of(kind, table, named, is_plant=is_plant)) is None:
        return find_setup_matrix(table) if kind == "setups" else None
    records = records_under(table, *found)
    notice_deadline(records)
    if kind != "crews" and "count" in records.columns and not rank_of(records.heading("count"), "count"):
        notice("%s is read as a number of like machines (--columns count=none).", quoted(records.heading("count")))
    return records


def find_roles_of(kind: str, table: Table, named: Mapping[str, str] = {}, *, is_plant: bool = True) -> Found | None:
    _, _, roles, required = KINDS[kind]
    match kind:
        case "orders":
            # Beside a table of jobs, whatever names those there names them here.
            own = {"order": f"{roles['order']} {NAME}"} if is_plant else {"order": f"{usual.JOB} {NAME}", "product": ""}
            headings = {"order" if role == "job" else role: heading for role, heading in named.items()}
            return find_header(table, {**roles, **own}, required, headings)
        case "centres" | "machines":
            return _machines(table, kind, {role: named[role] for role in named.keys() & {"count", "speed"}})
        case "shifts":
            return (found := find_header(table, roles, required)) and _with_kind_of_row(table, found)
        case "fleet":
            return _vehicles(table)
        case "setups":
            return (found := find_header(table, roles, required)) and (found if _is_worded(found[0]) else None)
    return find_header(table, roles, required)


def notice_deadline(records: Records) -> None:
    if "due" in records.columns and rank_of(heading := records.heading("due"), usual.DEADLINE):
        notice("A hard deadline cannot be said, so %s is taken as a due date, which a plan may miss.", quoted(heading))


def _is_worded(row: Row) -> bool:
    return not any(map(row.is_number, row.cells))


def _machines(table: Table, kind: str, named: Mapping[str, str]) -> Found | None:
    if (found := find_header(table, {**KINDS[kind].roles, "name": NAME}, ["machine|centre|name"], named)) is None:
        return None
    (header, columns), rows = found, table.rows_under(found[0])

    def counts(column: int) -> bool:
        texts = [row.text(column) for row in filled(rows, column) if row.may_be_number(column)]
        return bool(texts) and all(re.fullmatch(r"[0-9]{1,2}([.,]0)?", text) for text in texts)

    has_centres = any(rank_of(header.text(column), usual.CENTRE) for column in columns.get("centre", ()))
    if (names := columns.pop("name", None)) and "machine" not in columns and not has_centres:
        columns["machine"] = names
    for column in columns.get("machine", [])[: has_centres and "count" not in columns]:
        if heading_key(header.text(column)) in ("machines", "maschinen") and counts(column):
            columns["count"] = columns.pop("machine")
    for column in columns.get("count", [])[: "count" not in named]:
        is_capacity = heading_key(heading := header.text(column)) in ("capacity", "kapazität")
        is_few = not unit_in(heading) and all(_FEW.fullmatch(row.text(column)) for row in filled(rows, column))
        are_words = heading_key(heading) == "units" and not any(row.is_number(column) for row in rows)
        if are_words or (is_capacity and not is_few):
            del columns["count"]
    return found if "machine" in columns or has_centres or kind == "centres" else None


def _with_kind_of_row(table: Table, found: Found) -> Found:
    """Whatever it is headed, a column that says "break" tells breaks from shifts."""
    header, columns = found
    spare = header.cells.keys() - {column for own in columns.values() for column in own}
    rows = table.rows_under(header)
    marked = [column for column in sorted(spare) if any(BREAK.fullmatch(heading_key(row.text(column))) for row in rows)]
    return header, columns | ({"kind": marked[:1]} if marked else {})


def _vehicles(table: Table) -> Found | None:
    """None if the sheet gives a number of vehicles, not a list of them."""
    for index, header in enumerate(table.rows[:HEADER_SEARCH_ROWS]):
        roles, body = find_roles(header, KINDS["fleet"].roles), table.rows[index + 1 :]
        if "vehicle" in roles and body and (len(roles) > 1 or len(header.cells) == len(body[0].cells) == 1):
            is_count = len(body) == 1 and body[0].is_number(roles["vehicle"][0])
            shared = {"vehicle", "battery", "charge_time", "level", "charge_ratio", "power", "loaded_power"}
            has_own_traits = not roles.keys() <= shared
            return (header, roles) if has_own_traits or not is_count else None
    return None


def find_setup_matrix(table: Table) -> Records | None:
    """Families with *from* beside them and *to* above, perhaps after a machine. It has no role `time`."""
    words, width = KINDS["setups"].roles, max((len(row.cells) for row in table.rows), default=0)
    for header, below in zip(table.rows[:HEADER_SEARCH_ROWS], table.rows[1:], strict=False):
        found = find_roles(header, {role: words[role] for role in ("machine", "centre")})
        roles = {role: columns[0] for role, columns in found.items()}
        labels = min(below.cells.keys() - roles.values(), default=-1)
        columns = [column for column in header.cells if column > labels >= 0]
        families = {row.text(labels) for row in table.rows_under(header)}
        has_families = any(header.text(column) in families for column in columns)
        has_times = all(below.is_number(c) or below.is_nothing(c) for c in columns)
        is_list = labels in header.cells and (below.is_number(labels) or not _is_worded(header))
        is_list = is_list or any(rank_of(header.text(column), words["time"]) for column in columns)
        if columns and (has_families or (has_times and not is_list)):
            require_at_most(len(columns), MAX_FAMILIES, "families")
            records = Records(table, header, roles | {"from": labels}, table.rows_under(header))
            table.require_no_stray_numbers(header, records.rows)
            return records
        if len(header.cells) == width:  # Only a title could stand above the header, and titles are narrower.
            break
    return None


def add_further_roles(routings: Routings, shape: str, entries: Sequence[Entry], has_quantities: bool) -> None:
    """`has_quantities` says whether the table of orders has them."""
    spare, named = routings.spare_headings, routings.options.named_columns
    further = usual.ORDER_HEADINGS | usual.OPERATION_HEADINGS | usual.TERMS | usual.BASIS
    # A batch size is the order's own quantity, unless that stands elsewhere.
    quantities = find_roles(spare, {"quantity": further["quantity"].replace("batchsize", "")}, named)
    if has_quantities or quantities:
        further = {"batch": further["batch"]} | further
    elif "batch" not in named:
        del further["batch"]
    wanted = {role: words for role, words in further.items() if role not in routings.columns}
    for role, (column, *others) in find_roles(spare, wanted, named).items():
        if others:
            doubt = f"there are two columns for the {role}; name one, as in --columns {role}=#{column + 1}"
            report(routings.table.error(doubt, routings.header, others[0]))
        elif role in named or _bears_out(routings, entries, role, column):
            routings.columns[role] = column
    _notice_reading(routings, shape)
    notice_deadline(routings)
    routings.notice_unused(routings.used)


def _bears_out(routings: Routings, entries: Sequence[Entry], role: str, column: int) -> bool:
    if role in ("rate", "per") and not routings.is_plant:  # Beside jobs, a rate may well be a price.
        return role == "per" and "piece_time" in routings.columns
    if role == "batch":  # It may be a batch's name.
        return all(row.may_be_number(column) for row in filled(routings.rows, column))
    is_about_operators = role == "uses" and rank_of(routings.header.text(column), usual.OPERATOR)
    return not is_about_operators or _names_operators(routings, entries, column)


def _names_operators(routings: Routings, entries: Sequence[Entry], column: int) -> bool:
    heading, texts = routings.header.text(column), defaultdict(set)
    for entry in entries:
        texts[entry.job, entry.key].add(entry.row.text(column))
    is_number = heading_key(heading).endswith("s") and all(r.is_number(column) for r in filled(routings.rows, column))
    for entry in (entry for entry in entries if not entry.row.is_nothing(column)):
        if is_number or len(texts[entry.job, entry.key]) > 1 or _CHOICE.search(entry.row.text(column)):
            doubt = f"{'a number' if is_number else 'a choice'} of operators cannot be planned; name one crew instead"
            report(routings.table.error(doubt + routings.way_out("uses"), entry.row, column))
            return False
    notice("Each name under %s is a crew, which the operation holds (--columns uses=none).", quoted(heading))
    return True


def _notice_reading(routings: Routings, shape: str) -> None:
    """All that the plainest table would not need."""
    headings = {role: routings.header.text(column) for role, column in routings.columns.items()}
    own_names = {"product", "order", "centre", *map(heading_key, headings)}
    roles = [f"{role} {quoted(text)}" for role, text in headings.items() if text]
    if roles and not ("job" in headings and own_names.issuperset(map(heading_key, headings.values()))):
        notice("The table is read as having %s, with %s (--columns).", shape, ", ".join(roles))
