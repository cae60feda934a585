"""Guesses what a map would say: which table is which, by its title, and which column is which, by its heading."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from agvshop.domain.errors import InputError, listed, quoted, suggestion
from agvshop.formats.floors.bare_matrix import bare_matrix_in
from agvshop.formats.floors.nodes import NODE_TABLES, with_nodes_and_stations
from agvshop.formats.floors.plan import FloorPlan
from agvshop.formats.floors.reading import is_surely_a_floor, ways_in_table
from agvshop.formats.notices import notice
from agvshop.formats.options import ReadOptions, picked
from agvshop.formats.roles import plants
from agvshop.formats.roles.kinds import FLEET_SETTINGS, KINDS, SETTINGS, Kind
from agvshop.formats.roles.lists import find_list
from agvshop.formats.roles.settings import Settings, has_settings, read_settings
from agvshop.formats.roles.tables import Tables
from agvshop.formats.shapes.recognition import recognise
from agvshop.formats.shapes.refusal import WRITE_A_MAP, unknown_headings
from agvshop.formats.shapes.shape import Routings, Shape
from agvshop.formats.shapes.two_sheets import TWO_SHEETS, two_titles
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.headings import FAMILY, columns_headed, rank_of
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
    if floor is None:
        floor = finder.floor(settings, may_guess=settings.transport is not False and not options.no_transport)
    finder.notice_unused()
    _require_named_columns([routings.header, *(records.header for records in lists.values())], options)
    return Tables(routings, shape, lists, floor, settings, plants.is_by_order(routings))


def recognised_floor(source: Source, options: ReadOptions) -> tuple[FloorPlan, Records | None]:
    """A workbook that is given as --layout: its sheet Travel or its only sheet, and its chargers."""
    finder = Finder(source, options)
    if len(source.titles) == 1:
        return FloorPlan(ways_in_table(finder.take(source.titles[0], screen_layout), options)), None
    finder.list_of("fleet", is_plant=False)  # A list of vehicles holds no settings.
    if (floor := finder.floor(finder.settings(), may_guess=True)).ways is None:
        raise InputError("expected a sheet named Travel")
    lists = {kind: records for kind in NODE_TABLES if (records := finder.list_of(kind, is_plant=False)) is not None}
    return with_nodes_and_stations(floor, lists), finder.list_of("chargers", is_plant=False)


class Finder:
    """Knows which tables are used, so that the rest can be named. A visible one goes before a hidden one."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.unused = source, options, source.titles
        self._orders = self.find(KINDS["orders"])
        # Routings that orders call for may be far more than one shop can hold.
        self._screen: Screen = iter if self._orders else partial(screen_operations, named=options.named_columns)

    def find(self, kind: Kind, among: Sequence[str] | None = None) -> str | None:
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
        routings.is_plant = plants.is_plant(routings, title, orders, self.unused)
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
            advice = "name the table of operations Routings, and head its first column Product"
            notice("The %s %s is ignored, since the operations are those of jobs; %s.", noun, quoted(title), advice)
            self.unused.remove(title)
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
            if is_plant and name in ("orders", "parts"):
                raise table.error(reason)
            notice("The %s %s is ignored: %s.", noun, quoted(title), reason)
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
        return FloorPlan(ways_in_table(self.take(title, screen_layout), self.options), settings.stations)

    def _holds_a_floor(self, title: str) -> bool:
        if not _NAMED_FOR_TRANSPORT.search(heading_key(title)):
            return False
        table = self.source.peek(title, screen_layout)
        return is_surely_a_floor(table) or bare_matrix_in(table) is not None

    def notice_unused(self) -> None:
        noun, others = self.source.noun, []
        for title in self.unused:
            shown = quoted(title) + " (hidden)" * (title in self.source.hidden)
            if KINDS["routings"].is_called(title):
                advice = "to read it instead, name it with --pick, and any unknown headings with --columns"
                notice("The %s %s is ignored, since another holds the operations; %s.", noun, shown, advice)
            elif any(kind.is_called(title) for kind in (*KINDS.values(), SETTINGS, FLEET_SETTINGS)):
                advice = "to use it, remove that one"
                notice("The %s %s is ignored, since another, or --layout, takes its place; %s.", noun, shown, advice)
            else:
                others.append(shown)
        if others:
            notice("The shop is read ignoring the %s%s %s.", noun, "s" * (len(others) > 1), listed(others))


def _require_named_columns(headers: Sequence[Row], options: ReadOptions) -> None:
    headings = [header.text(column) for header in headers for column in header.cells]
    for role, heading in options.named_columns.items():
        if heading.casefold() != "none" and not any(columns_headed(header, heading) for header in headers):
            hint = suggestion(heading, headings) or f"; there are {listed(map(quoted, headings)) or 'none'}"
            raise InputError(f"--columns names {quoted(heading)} as the {role}, but no column has that heading{hint}")
