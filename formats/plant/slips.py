"""Finds names that are slips of the hand. Each would make a second job, machine or family, and so a wrong plan."""

from collections.abc import Collection, Iterable, Sequence

from agvshop.domain.errors import listed, quoted, report
from agvshop.formats.notices import notice
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.crews import Crews
from agvshop.formats.plant.setups import ANY_FAMILY, families_in
from agvshop.formats.roles.tables import Tables
from agvshop.formats.tables.names import Names, near_key, near_twins


def _require_no_twins(
    tables: Tables, things: str, names: Iterable[str], listing: Collection[str], others: Iterable[str] = ()
) -> None:
    """Names that differ only in case, width or a last mark are different only if the `listing` has them all."""
    for twins in near_twins(names, others):
        if not all(name in listing or name in tables.settings.distinct_names for name in twins):
            first, *_, last = twins
            both = f"{quoted(first)} in {tables.place_of(first)} and {quoted(last)}"
            advice = "spell them alike, or if they differ, list both in a table such as Jobs or Machines"
            report(tables.error(last, f"the {things} {both} have nearly one name; {advice}"))


def require_distinct_products(tables: Tables, made: Iterable[str], every: Iterable[str], parts: Iterable[str]) -> None:
    """Or jobs. Those that are `made` or called for may not be nearly any other."""
    orders = tables.lists.get("orders", ())
    called_for = {*parts, *(record.text(role) for record in orders for role in ("order", "product"))}
    things, keys = "products" if tables.routings.is_plant else "jobs", set(map(near_key, [*made, *called_for]))
    names = [name for name in every if near_key(name) in keys]
    _require_no_twins(tables, things, names, called_for.intersection(names), sorted(called_for))


def require_listed_machines(tables: Tables, centres: Centres) -> None:
    """One that is not listed would add capacity, and with no shifts of its own it would never close."""
    shifts = list(tables.lists["shifts"].without_remarks()) if "shifts" in tables.lists else []
    with_shifts = Names(name for record in shifts if record.text("machine") for name in centres.meant(record))
    has_centres = "centres" in tables.lists or bool(centres.grouped)
    closes_all = not has_centres and not all(record.text("machine") for record in shifts)
    known = Names([*centres.listed, *centres.grouped])
    typed, places = tables.routings.machines.typed, tables.routings.machines.locations or ()
    _require_no_twins(tables, "machines", typed, {*centres.listed, *places, *filter(known.__contains__, typed)}, known)
    for name in (name for name in centres.machines if not centres.lists(name)):
        is_left_open = bool(shifts) and name not in with_shifts and not closes_all
        if near := known.near(name) or (is_left_open and with_shifts.near(name)):
            advice = f"did you mean {quoted(near)}, as in {tables.place_of(near)}? If not, list it as a machine"
            report(tables.error(name, f"{quoted(name)} is not listed; {advice}"))
        elif known and is_left_open:
            advice = f"mend its name, or list it beside {listed(known)}"
            report(tables.error(name, f"{quoted(name)} is not listed, and has no shifts of its own; {advice}"))
        elif has_centres:
            notice("%s is not among the centres, so it is one machine.", quoted(name))


def require_listed_crews(tables: Tables, crews: Crews) -> None:
    for name in crews.sizes:
        if name not in crews.listed and (near := crews.listed.near(name)):
            doubt = f"there is no crew {quoted(name)}, but {quoted(near)} in {tables.place_of(near)}"
            report(tables.error(name, f"{doubt}; spell them alike, or list both"))
    _require_no_twins(tables, "crews", (name for name in crews.sizes if name not in crews.listed), ())


def require_fitting_setups(tables: Tables, families: Sequence[str], products: Iterable[str]) -> None:
    """A set-up for a family that no job has is usual, but not if that is nearly the name of one."""
    before, after = families_in(setups) if (setups := tables.lists.get("setups")) else (set[str](), set[str]())
    named, used = Names((before | after) - {ANY_FAMILY, ""}), Names(families)
    if setups and not used and tables.settings.format is None:
        report(setups.table.error("no job has a family; add a column Family, or name it with --columns family=HEADING"))
    for name in sorted(set(named).difference(products, tables.settings.distinct_names)):
        near = None if used.find(name, in_any_case=False) else used.near(name)
        if near and not (name in before and name in after and near in named):
            doubt = f"no job has the family {quoted(name)}, but {quoted(near)} is in {tables.place_of(near)}"
            report(tables.error(name, f"{doubt}; spell them alike, or give both their set-ups"))
    _require_no_twins(tables, "families", families, named)
