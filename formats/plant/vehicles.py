"""The vehicles, as a list or as settings for all, and the chargers."""

from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import Any

from agvshop.domain.errors import carrying_on, report
from agvshop.domain.shop.fleet import Vehicle
from agvshop.domain.values import MAX_VEHICLES, built, require_at_most
from agvshop.formats.draft import FleetDraft
from agvshop.formats.options import ReadOptions
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.roles.settings import Settings
from agvshop.formats.tables.records import Record
from agvshop.formats.tables.table import heading_key
from agvshop.formats.tables.units import METRES, SECONDS

ANY_NUMBER = ("any", "unlimited", "beliebig", "不限")


def read_fleet(listed: Iterable[Record], of_shop: Settings, timeline: Timeline, options: ReadOptions) -> FleetDraft:
    settings, traits = of_shop.fleet, partial(_traits, timeline, options, of_shop.takes_all_as_typed)
    rows = [_filled_cells(record) for record in listed]
    require_at_most(len(rows), MAX_VEHICLES, "vehicles")
    for role, record in settings.items() if rows else ():
        report(record.error("the vehicles are listed, so give this in their rows, and delete it here", role))
    is_physical = _has_physical_speeds([cells["speed"] for cells in rows or [settings] if "speed" in cells])
    if not rows:
        return FleetDraft(traits(settings), None, is_physical)
    vehicles = []
    for cells in rows:
        with carrying_on():
            vehicles.append(traits(cells))
            with cells["vehicle"].at():
                built(Vehicle, vehicles[-1] | ({"speed": 1} if is_physical else {}))
    return FleetDraft({}, vehicles, is_physical)


def _filled_cells(record: Record) -> Mapping[str, Record]:
    """A row in the form of settings. A place may be called by a dash."""
    roles = (role for role in record.of.columns if record.has(role) or (role == "at" and record.text(role)))
    return dict.fromkeys(["vehicle", *roles], record)


def _has_physical_speeds(records: Collection[Record]) -> bool:
    factors = [record for record in records if "/" not in (record.amount("speed", "a speed")[1] or "")]
    if factors and len(factors) < len(records):
        raise factors[0].error("other vehicles' speeds have a unit such as m/s, so this one needs one too", "speed")
    return len(factors) < len(records)


def _traits(timeline: Timeline, options: ReadOptions, has_factors: bool, cells: Mapping[str, Record]) -> dict[str, Any]:
    traits: dict[str, Any] = {}
    for role, record in sorted(cells.items()):  # The battery comes before the level.
        what = f"the {role.replace('_', ' ')}"
        if role == "level":
            battery = traits.get("battery") if options.battery is None else options.battery
            traits[role] = read_level(record, battery, timeline)
        elif role in ("battery", "charge_time", "handling"):
            traits[role] = timeline.duration(record, role, what)
        elif role == "speed":
            traits[role] = _speed(record, has_factors)
        elif role == "charge_ratio":
            traits[role] = record.number(role, what)
        elif role == "power":
            traits[role] = record.factor(role) or 0
        elif role == "loaded_power":
            traits[role] = record.factor(role)
        elif role == "vehicle":
            traits["name"] = record.name(role, "a vehicle's name")
        elif role == "at":
            traits[role] = record.name(role, "a place")
        elif role == "ready":
            traits[role] = max(0, timeline.moment(record, role, "the time when it is ready") or 0)
        elif role == "vehicles":
            traits[role] = record.whole_number(role, "the number of vehicles", most=MAX_VEHICLES)
    return traits


def read_level(record: Record, battery: float | None, timeline: Timeline) -> float:
    """A time, or a percentage of the battery."""
    if record.amount("level", "the level")[1] != "%":
        return timeline.duration(record, "level", "the level")
    share = record.number("level", "the level")
    if battery is None or share > 1:
        reason = "there is no battery" if battery is None else "that is more than a full battery"
        raise record.error(f"the level is {share:.0%}, but {reason}", "level")
    return round(share * battery, 3)


def _speed(record: Record, is_surely_a_factor: bool) -> float:
    """A factor, or metres a second."""
    speed, unit = record.amount("speed", "a speed")
    length, slash, per = (unit or "").partition("/")
    if slash and 0 < speed < 1e30:
        return speed * METRES[length] / SECONDS[per]
    return record.speed(is_surely_a_factor=is_surely_a_factor)


def read_chargers(records: Iterable[Record]) -> dict[str, int | None]:
    chargers: dict[str, int | None] = {}
    for record in records:
        if (name := record.name("charger", "a charger's name")) in chargers:
            report(record.error(f"the charger {name} has a second row"))
        is_limited = record.has("plugs") and heading_key(record.text("plugs")) not in ANY_NUMBER
        chargers[name] = record.whole_number("plugs", "the number of plugs") if is_limited else None
    return chargers
