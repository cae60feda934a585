"""Finds what a map would say: which table is which, by its title, and which column is which, by its heading."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from agvshop.domain.errors import InputError, listed, quoted, report, suggestion
from agvshop.formats.floors.reading import (
    NODE_TABLES,
    FloorPlan,
    is_surely_a_floor,
    ways_in_table,
    with_nodes_and_stations,
)
from agvshop.formats.floors.travel import bare_matrix_in
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions, picked
from agvshop.formats.roles.columns import find_list, find_roles_of
from agvshop.formats.roles.kinds import FLEET_SETTINGS, KINDS, ROUTINGS, SETTINGS, TableKind, Tables
from agvshop.formats.roles.settings import Settings, has_settings, read_settings
from agvshop.formats.shapes.recognition import recognise
from agvshop.formats.shapes.shape import WRITE_A_MAP, Routings, Shape, unknown_headings
from agvshop.formats.shapes.two_sheets import TWO_SHEETS, two_titles
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.headings import FAMILY, ORDER, PRODUCT, Names, columns_headed, loose_key, rank_of
from agvshop.formats.tables.records import Records, single_columns
from agvshop.formats.tables.screening import Screen, screen_layout, screen_operations
from agvshop.formats.tables.table import Row, Table, heading_key

TABLES_TRIED = 20
LISTS = [kind for kind in KINDS if kind not in ("routings", "travel", "lanes")]
_NAMED_FOR_TRANSPORT = re.compile("transport|travel|distance|fahrzeit|entfernung|运输|距离")


def recognised_tables(source: Source, floor: FloorPlan | None, options: ReadOptions) -> Tables:
    """A `floor` takes the place of the source's own."""
    finder = Finder(source, options)
    routings, shape = finder.routings()
    lists = {kind: records for kind in LISTS if (records := finder.list_of(kind, routings.is_plant)) is not None}
    settings = finder.settings()
    is_floor_given = floor is not None
    if floor is None:
        floor = finder.floor(settings, may_guess=settings.transport is not False and not options.no_transport)
    finder.notice_unused(has_other_floor=is_floor_given)
    _require_named_columns([routings.header, *(records.header for records in lists.values())], options)
    return Tables(routings, shape, lists, floor, settings, is_by_order(routings))


def recognised_floor(source: Source, options: ReadOptions) -> tuple[FloorPlan, Records | None]:
    """A workbook that is given as --layout: its sheet Travel or its only sheet, and its chargers."""
    finder = Finder(source, options)
    if len(source.titles) == 1:
        return FloorPlan(ways_in_table(finder.take(source.titles[0], screen_layout), options)), None
    finder.list_of("fleet", is_plant=False)  # A list of vehicles holds no settings.
    if (floor := finder.floor(finder.settings(), may_guess=True)).ways is None:
        raise InputError("expected a sheet named Travel")
    lists = {kind: records for kind in NODE_TABLES if (records := finder.list_of(kind, is_plant=False)) is not None}
    return with_nodes_and_stations(floor, lists, may_lack_lanes=False), finder.list_of("chargers", is_plant=False)


class Finder:
    """Knows which tables are used, so that the rest can be named. A visible one goes before a hidden one."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.unused = source, options, source.titles
        self._orders = self.find(KINDS["orders"])
        # Routings that orders call for may be far more than one shop can hold.
        self._screen: Screen = iter if self._orders else partial(screen_operations, named=options.named_columns)

    def find(self, kind: TableKind, among: Sequence[str] | None = None) -> str | None:
        found = [title for title in self.unused if kind.is_called(title) and (among is None or title in among)]
        found = [title for title in found if title not in self.source.hidden] or found
        exact = [title for title in found if title.strip().casefold() == kind.title.casefold()]
        if len(found) > 1 and not exact:
            both = f"both {self.source.noun}s {quoted(found[0])} and {quoted(found[1])}"
            raise InputError(f"{both} could be {kind.title}; give one that name")
        return next(iter(exact or found), None)

    def take(self, title: str, screen: Screen = iter) -> Table:
        self.unused.remove(title)
        return self.source.take(title, screen)

    def routings(self) -> tuple[Routings, Shape]:
        *machines, title = self._titles_of_routings()
        table = self.take(title, self._screen)
        if machines:
            machine_table = self.take(machines[0], self._screen)
            return Routings(table, Row(0, {}), {}, [], options=self.options, machine_table=machine_table), TWO_SHEETS
        if (found := recognise(table, self.options.named_columns)) is None:
            raise unknown_headings(table)
        routings = Routings.under(table, found.header, single_columns(table, found.header, found.roles))
        orders = self.source.peek(self._orders) if self._orders in self.unused else None
        if self.find(KINDS["setups"]) is not None:
            self._take_types_as_families([found.header, *([orders.widest_row] if orders else [])])
        routings.options = self.options
        routings.is_plant = holds_a_plants_routings(routings, title, orders, self.unused)
        return routings, found.shape

    def _take_types_as_families(self, headers: Sequence[Row]) -> None:
        """A job's type may mean anything, unless there are set-ups and nothing else that they could be between."""
        headings, named = [row.text(column) for row in headers for column in row.cells], self.options.named_columns
        types = [heading for heading in headings if rank_of(heading, "jobtype ordertype producttype")]
        if types and "family" not in named and not any(rank_of(heading, FAMILY) for heading in headings):
            notice("The column %s is read as the family, which decides set-ups.", quoted(types[0]))
            self.options = replace(self.options, columns=named | {"family": types[0]})

    def _titles_of_routings(self) -> Sequence[str]:
        """One, or one of machines and one of times."""
        titles, noun = self.unused, self.source.noun
        if titles == [""]:
            return [""]
        if (pick := self.options.pick) is not None:
            return [picked(dict(zip(titles, titles, strict=True)), pick, f"{noun}s")]
        for among in ([title for title in titles if title not in self.source.hidden], titles):
            if found := self._with_operations(among):
                return found
        if (title := self.find(KINDS["routings"]) or (titles[0] if len(titles) == 1 else None)) is not None:
            return [title]  # for its error
        raise InputError(
            f"none of its {noun}s has operations under headings that are known. They are "
            f"{listed(map(quoted, titles)) or 'none'}. Name one with --pick and its columns with --columns, "
            f"or {WRITE_A_MAP}"
        )

    def _with_operations(self, titles: list[str]) -> Sequence[str]:
        def roles_in(title: str) -> int:
            found = recognise(self.source.peek(title, self._screen), self.options.named_columns)
            return 0 if found is None else 1 + (found.roles.keys() >= {"job", "operation"})

        if (title := self.find(KINDS["routings"], titles)) is not None and roles_in(title):
            return [title]
        merits = {title: roles_in(title) for title in titles[:TABLES_TRIED]}
        # These too have columns of jobs and operations.
        others = [own for own in merits if KINDS["needs"].is_called(own) or KINDS["parts"].is_called(own)]
        if title is not None or any(merit for own, merit in merits.items() if own not in others):
            merits |= dict.fromkeys(others, 0)
        best = [title for title, merit in merits.items() if merit == max(1, *merits.values())]
        if (two := two_titles(titles)) is not None and max(merits.values()) < 2 and set(best) <= set(two):
            return two
        best = [title for title in best if title == self._orders] or best
        if len(best) > 1:
            raise InputError(
                f"the {self.source.noun}s {listed(map(quoted, best))} all hold operations; name one with --pick"
            )
        return best

    def list_of(self, name: str, is_plant: bool) -> Records | None:
        kind, noun = KINDS[name], self.source.noun
        title = self.find(kind)
        if name == "fleet" and title is None and (own := self.find(FLEET_SETTINGS)):
            title = None if has_settings(self.source.peek(own)) else own
        if title is None:
            return None
        if name == "parts" and not is_plant:
            if find_roles_of(name, table := self.take(title)) is not None:
                advice = "name the table of operations Routings, and head its first column Product"
                report(
                    table.error(f"parts need the routings of products, but the operations are those of jobs; {advice}")
                )
            else:
                notice("The %s %s is ignored, since it is no bill of materials.", noun, quoted(title))
            return None
        records = find_list(name, table := self.source.peek(title), self.options.named_columns, is_plant=is_plant)
        if records is None and name == "fleet":
            return None  # It may hold settings.
        self.take(title)
        if not table.rows and is_plant and (name == "orders" or noun == "file"):
            raise table.error("it is empty")
        if records is None and table.rows:
            found = listed(quoted(table.widest_row.text(column)) for column in table.widest_row.cells)
            reason = f"it needs the columns {kind.needs}, but has {found}. Head them so, or {WRITE_A_MAP}"
            report(table.error(reason))
        return records

    def settings(self) -> Settings:
        """Call this after the list of vehicles has been looked for."""
        settings = Settings()
        if (title := self.find(SETTINGS)) is not None:
            read_settings(self.take(title), settings, is_strict=False)
        if (title := self.find(FLEET_SETTINGS) or self.find(KINDS["fleet"])) is not None:
            read_settings(self.take(title), settings, is_strict=True)
        return settings

    def floor(self, settings: Settings, *, may_guess: bool) -> FloorPlan:
        title = self.find(KINDS["travel"]) or self.find(KINDS["lanes"])
        if title is None and may_guess and (title := next(filter(self._holds_a_floor, self.unused), None)):
            notice("The %s %s is read as the floor.", self.source.noun, quoted(title))
        if title is None:
            return FloorPlan()
        ways = ways_in_table(self.take(title, screen_layout), self.options)
        return FloorPlan(ways, settings.stations, roadmap=settings.roadmap)

    def _holds_a_floor(self, title: str) -> bool:
        if not _NAMED_FOR_TRANSPORT.search(heading_key(title)):
            return False
        table = self.source.peek(title, screen_layout)
        return is_surely_a_floor(table) or bare_matrix_in(table) is not None

    def notice_unused(self, *, has_other_floor: bool) -> None:
        """One that has our title, or nearly, is passed over only if it is hidden or an option takes its place."""
        kinds = {**KINDS, "settings": SETTINGS, "of the fleet": FLEET_SETTINGS}
        replaced = ["travel", "lanes"] if has_other_floor else []
        replaced += [] if self.options.pick is None else ["routings"]
        kind_of = {word: name for name, kind in kinds.items() for word in kind.titles.split()}
        noun, words = self.source.noun, Names(word for word in kind_of if len(word) > 3)
        for title in (title for title in self.unused if title not in self.source.hidden):
            word = key if (key := heading_key(title)) in kind_of else words.near(key)
            if word is not None and kind_of[word] not in replaced and len(self.source.peek(title).rows) > 1:
                doubt = "another has its place; join them" if word == key else f"it is not called {word}; call it so"
                report(
                    InputError(f"the {noun} {quoted(title)} is not read, since {doubt}, or give it a name of its own")
                )
        if others := [quoted(title) + (" (hidden)" if title in self.source.hidden else "") for title in self.unused]:
            notice("The shop is read ignoring the %s%s %s.", noun, ("s" if len(others) > 1 else ""), listed(others))


def _require_named_columns(headers: Sequence[Row], options: ReadOptions) -> None:
    headings = [header.text(column) for header in headers for column in header.cells]
    for role, heading in options.named_columns.items():
        if heading.casefold() != "none" and not any(columns_headed(header, heading) for header in headers):
            hint = suggestion(heading, headings) or f"; there are {listed(map(quoted, headings)) or 'none'}"
            raise InputError(f"--columns names {quoted(heading)} as the {role}, but no column has that heading{hint}")


def is_by_order(routings: Routings) -> bool:
    return "job" not in routings.columns or rank_of(routings.heading("job"), ORDER) is not None


def holds_a_plants_routings(
    routings: Routings, title: str, orders: Table | None, other_titles: Collection[str]
) -> bool:
    """It is a table of jobs, unless it or the tables beside it show otherwise."""
    if "job" not in routings.columns:
        return False
    is_called_routings = heading_key(title) in ROUTINGS.split()
    if orders is not None and _orders_name_its_products(routings, orders, is_called_routings):
        return True
    is_called_operations = KINDS["routings"].is_called(title) and not is_called_routings
    if is_called_operations or rank_of(routings.heading("job"), "job jobs 工件 作业"):
        return False
    has_own_heading = "machine" in routings.columns and "machine" not in routings.options.named_columns
    if has_own_heading and heading_key(routings.heading("machine")) in ("centre", "center"):
        return True
    kinds = ["parts", *(("setups", "centres") if orders is None and not is_by_order(routings) else ())]
    has_plants_tables = any(KINDS[kind].is_called(other) for kind in kinds for other in other_titles)
    return is_called_routings and (has_plants_tables or not routings.columns.keys().isdisjoint(("piece_time", "rate")))


def _orders_name_its_products(routings: Routings, table: Table, is_called_routings: bool) -> bool:
    named, headings = routings.options.named_columns, map(routings.header.text, routings.header.cells)
    if not rank_of(routings.heading("job"), PRODUCT) or any(rank_of(heading, ORDER) for heading in headings):
        return False
    if (found := find_roles_of("orders", table, named)) is None or not found[1].keys() >= {"order", "product"}:
        return False
    header, roles = found
    rows = [row for row in table.rows if row.number > header.number]
    keys = {loose_key(row.text(routings.columns["job"])) for row in routings.rows}
    orders, products = ([loose_key(row.text(roles[role][0])) for row in rows] for role in ("order", "product"))
    if keys.isdisjoint(products):
        return is_called_routings and keys.isdisjoint(orders)
    # Beside a sheet Operations, a list of parts that gives each one order's number is still a list of jobs.
    _, of_jobs = find_roles_of("orders", table, named, is_plant=False) or (header, {})
    lists_jobs = of_jobs.get("order") == roles["product"] or orders == products
    return is_called_routings or not lists_jobs or len(set(products)) < len(products)
