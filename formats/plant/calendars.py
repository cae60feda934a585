"""The tables Shifts and Closed, as each machine's shifts and closed periods."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time, timedelta

from agvshop.domain.errors import InputError, carrying_on, or_reported, quoted, report
from agvshop.domain.shop.calendar import valid_periods
from agvshop.domain.shop.clock import DAY, UNIT_SECONDS, Clock, Period, Shift
from agvshop.formats.notices import notice
from agvshop.formats.plant.centres import Centres
from agvshop.formats.plant.timeline import Timeline
from agvshop.formats.roles.columns import BREAK
from agvshop.formats.roles.kinds import BREAKS
from agvshop.formats.tables.dates import read_time_of_day
from agvshop.formats.tables.records import NO, YES, Record, Records
from agvshop.formats.tables.table import heading_key
from agvshop.formats.tables.units import ASK_FOR_UNIT, SECONDS, converted

DAY_WORDS = (
    "mon monday mo montag 一 1",
    "tue tuesday tues tu di dienstag 二 2",
    "wed wednesday we mi mittwoch 三 3",
    "thu thursday thur thurs th do donnerstag 四 4",
    "fri friday fr freitag 五 5",
    "sat saturday sa samstag 六 6",
    "sun sunday su so sonntag 日 天 7",
)
DAYS = {word: day for day, words in enumerate(DAY_WORDS) for word in words.split()}
DAY_SETS = {
    "mon-sun": "daily everyday all alldays täglich 每天",
    "mon-fri": "weekdays workdays 工作日",
    "sat-sun": "weekend weekends wochenende 周末",
}
_DATE = re.compile(r"(?<![0-9])(?!1899|1900|1904)[0-9]{4}|[0-9]+[./-][0-9]+[./-][0-9]{2}(?![0-9]* ?[0-9]+:)")
_UNTIL = re.compile(r"\s*(?:[-\u2010-\u2015~]|\bto\b|\bbis\b)\s*")


def read_shifts(table: Records, centres: Centres, timeline: Timeline) -> dict[str, list[Shift]]:
    """By machine. Shifts add up, but one that lies inside a shift for several machines takes its place on that day."""
    if (clock := timeline.clock) is None:
        needed = (f"{ASK_FOR_UNIT}, and " if timeline.unit is None else "") + "say when time 0 is, with --start"
        report(table.table.error(f"shifts need a clock, so {needed}", table.rows[0]))
        return {}
    own: dict[str, list[Shift]] = defaultdict(list)
    general: dict[str, list[Shift]] = defaultdict(list)
    for record in table.without_remarks():
        machines = centres.meant(record)
        with carrying_on():
            found = list(_shifts(record, timeline, clock))
            for name in machines:
                (own if len(machines) == 1 and record.text("machine") else general)[name] += found
    for name in own.keys() & general.keys():
        if days := {s.day for s in own[name] if not s.is_dated and any(o.covers(s) for o in general[name])}:
            notice("%s has shorter shifts than those for all, and keeps to its own on those days.", name)
            general[name] = [s for s in general[name] if s.is_dated or s.is_break or s.day not in days]
    return {name: general[name] + own[name] for name in [*general, *own]}


def _shifts(record: Record, timeline: Timeline, clock: Clock) -> Iterator[Shift]:
    """A shift is split at its own breaks."""
    monday = datetime.combine(clock.start, time()) - timedelta(clock.start.weekday())
    if all(_DATE.search(record.text(role)) and ":" in record.text(role) for role in ("from", "to")):
        start, end = (round((timeline.date(record, role).moment - monday).total_seconds()) for role in ("from", "to"))
        if end <= start:
            raise record.error("the shift ends before it starts")
        days, is_dated = [0], True
    else:
        start, end = _hours(record, "from", "to")
        end, is_dated = start + ((end - start) % DAY or DAY), bool(_DATE.search(record.text("days")))
        if is_dated:
            days = [(timeline.date(record, "days").moment - monday).days]
        else:
            with record.at("days"):
                days = read_days(record.text("days"))
    is_flagged = not record.is_number("breaks") and heading_key(record.text("breaks")) in YES
    is_break = is_flagged or BREAK.fullmatch(heading_key(record.text("kind"))) is not None
    edges = [start, *(edge for span in sorted(_breaks(record, start)) for edge in span), end]
    if edges != sorted(edges):
        raise record.error("its breaks overlap each other, or lie outside the shift")
    for day in days:
        for first, last in zip(edges[::2], edges[1::2], strict=True):
            if first < last:
                yield Shift(day * DAY + first, day * DAY + last, is_dated, is_break, day + start // DAY)


def read_days(text: str) -> list[int]:
    """Such as "Mon-Fri" or "Mon, Wed". A blank is every day."""
    plain = text[:200].casefold().replace(".", "") or "daily"
    plain = next((days for days, words in DAY_SETS.items() if plain.replace(" ", "") in words.split()), plain)
    plain = re.sub(r"\s*(?:[-\u2010-\u2015~至到]|\bto\b|\bbis\b)\s*", "-", re.sub("周|星期", "", plain))
    days: set[int] = set()
    for part in filter(None, re.split(r"[\s,;/+&\u3001\uff0c]+|\band\b|\bund\b", plain)):
        ends = [DAYS.get(word, -1) for word in part.split("-")]
        if -1 in ends or len(ends) > 2:
            raise InputError(f"expected days such as Mon-Fri or Mon, Wed, but found {quoted(text)}")
        days.update((ends[0] + offset) % 7 for offset in range((ends[-1] - ends[0]) % 7 + 1))
    return sorted(days)


def describe_days(days: Sequence[int]) -> str:
    names = [DAY_WORDS[day][:3].title() for day in days]
    return f"{names[0]}-{names[-1]}" if days[-1] - days[0] + 1 == len(days) > 2 else ", ".join(names)


def _breaks(record: Record, start: int) -> Iterator[tuple[int, int]]:
    spans = [
        _hours(record, f"{name}_from", f"{name}_to")
        for name in BREAKS
        if record.has(f"{name}_from") or record.has(f"{name}_to")
    ]
    if record.has("breaks") and heading_key(text := record.text("breaks")) not in (YES - {"1"}) | NO:
        ranges = [_UNTIL.split(part.strip()) for part in re.split("[,;]", text)]
        with record.at("breaks"):
            if any(len(ends) != 2 for ends in ranges):
                advice = "give it as 12:00-12:30, or under Break from and Break to"
                raise InputError(f"the break {quoted(text)} does not say when it is; {advice}")
            spans += [(read_time_of_day(first), read_time_of_day(last)) for first, last in ranges]
    for first, last in spans:
        if first != last:
            yield (begin := start + (first - start) % DAY), begin + (last - first) % DAY


def _hours(record: Record, start: str, end: str) -> tuple[int, int]:
    cells = [record.row.cells.get(record.column(role), "") for role in (start, end)]
    if all(record.is_number(role) and record.of.units.get(record.column(role)) in SECONDS for role in (start, end)):
        amounts = (record.amount(role, "a time of day") for role in (start, end))
        first, last = (round(converted(min(number, 1e9), unit, "second")) % DAY for number, unit in amounts)
        return first, last
    # A spreadsheet stores 24:00 as 1. Only beside another whole number is that one o'clock.
    if cells[1] == 1 and (isinstance(cells[0], str) or cells[0] % 1):
        notice("%s: 1 is read as 24:00, which a spreadsheet stores so.", record.place(end))
        cells[1] = "24:00"
    with record.at(start):
        first = read_time_of_day(cells[0])
    with record.at(end):
        return first, read_time_of_day(cells[1])


def read_closures(records: Iterable[Record], centres: Centres, timeline: Timeline) -> dict[str, list[Period]]:
    closures: dict[str, list[Period]] = defaultdict(list)
    for record in records:
        is_date = timeline.is_date(record, "from") and _DATE.search(record.text("from"))
        if is_date or not record.of.passes_over(record.row):
            machines, period = centres.meant(record), _closure(record, timeline)
            for name in machines:
                closures[name] += [] if period is None else [period]
    return closures


@or_reported(None)
def _closure(record: Record, timeline: Timeline) -> Period | None:
    """None where an error has been reported."""
    _require_a_moment(record, "from")
    start, end = timeline.moment(record, "from", "the start"), None
    if timeline.is_date(record, "from"):
        if timeline.clock is None:
            return None
        day = timeline.date(record, "from").moment
        is_the_same = timeline.is_date(record, "to") and timeline.date(record, "to") == (day, False)
        if day.time() == time() and (is_the_same or not record.has("to")):
            notice(
                "In %s, a period from a midnight to the same, or with no end, is that whole day.", record.table.place()
            )
            end = round((start or 0) + DAY / UNIT_SECONDS[timeline.clock.unit], 3)
    if end is None:
        _require_a_moment(record, "to")
        end = timeline.moment(record, "to", "the end", is_end=True)
    if start is None or end is None:
        return None
    if start == end and timeline.is_date(record, "to"):
        raise record.error("the period ends as it starts; give its end", "to")
    every = [timeline.duration(record, "every", "the cycle")] if record.has("every") else []
    with record.at():
        return valid_periods([(start, end, *every)])[0]


def _require_a_moment(record: Record, role: str) -> None:
    if not re.search(r"\d", record.text(role)):
        raise record.error(f"expected a date or a number under {role}, but found {quoted(record.text(role))}", role)
