"""Reading a shop, which with reports from the floor is read as it stands, and two results to set side by side."""

import logging
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.results.comparison import Comparison
from agvshop.domain.results.result import Replanning, Result, read_result
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.formats.notices import gathering_notices, notice
from agvshop.formats.options import ReadOptions
from agvshop.formats.progress import ProgressFiles, Subject, read_reports
from agvshop.formats.reading import Readable
from agvshop.formats.sources.source import is_frame
from agvshop.instances.catalogue import read_with_draft
from agvshop.views.times import moment

S = TypeVar("S")
T = TypeVar("T")
P = ParamSpec("P")


def takes_arguments_of(
    _: Callable[P, object],
) -> Callable[[Callable[Concatenate[S, ...], T]], Callable[Concatenate[S, P], T]]:
    """Shows type checkers which arguments a function passes on. It changes nothing."""
    return lambda function: function


@takes_arguments_of(ReadOptions)
def read(source: Readable, **options: Any) -> Shop:
    """A shop from a catalogue name, a file, a map, a folder of CSV files, a DataFrame or a dict of them.

    The options complete or override it; see docs/files.md.
    """
    shop, draft = read_with_draft(source, own := ReadOptions(**options))
    return as_it_stands(shop, ProgressFiles([source], own)) if draft.has_reports else shop


def as_it_stands(shop: Shop, files: ProgressFiles) -> Shop:
    """At time 0, or at the last moment that the reports name. What they do not report has not begun."""
    from agvshop.planning.replanning.situation import Situation
    from agvshop.planning.replanning.standing import RunningFloor

    with gathering_notices() as notices:
        tickets, vehicles = read_reports(files, Subject(shop, {job.name: job for job in shop.jobs}, at=None))
        if at := max([0, *(time for ticket in tickets for time in (ticket.start, ticket.end) if time is not None)]):
            notice("The reports go on after time 0, so the plan begins with the last, at %s.", moment(shop, at))
    events = Replanning(
        reports=tuple(msgspec.structs.replace(ticket, made=at) for ticket in tickets), vehicle_reports=tuple(vehicles)
    )
    return RunningFloor(replace(Situation.without_plan(shop.with_notices(notices), at), events=events)).shop


def as_shop(shop: Shop | PathLike) -> Shop:
    if not isinstance(shop, Shop | str | os.PathLike | Mapping) and not is_frame(shop):
        raise InputError(f"expected a shop, a catalogue name or a path, not {quoted(shop)}")
    return shop if isinstance(shop, Shop) else read(shop)


log = logging.getLogger(__name__)


def compare(a: Result | PathLike, b: Result | PathLike) -> Comparison:
    """What changes from one result, or result file, to another. Their shops may differ.

    `summary` puts it in words, and `export` writes it as a page, a workbook or JSON.
    """
    first, second = (own if isinstance(own, Result) else read_result(own) for own in (a, b))
    one, other = (
        mark if isinstance(own, Result) else f"{mark} ({Path(own).name})" for mark, own in (("A", a), ("B", b))
    )
    comparison = Comparison(first, second, (one, other))
    for name, result in ((one, first), (other, second)):
        for violation in check(result.shop, result.schedule)[:1] if result.schedule else ():
            log.warning("The schedule of %s is invalid: %s", name, violation)
    if first.shop.objective != second.shop.objective:
        log.warning("The two have different objectives, so compare them by their measures.")
    return comparison
