"""A plan, or two on one time axis, as one web page that needs nothing else."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from agvshop.domain.results.comparison import Comparison, Pair
from agvshop.domain.results.measures import completions, held_up
from agvshop.domain.results.result import Result
from agvshop.domain.shop.activities import Move
from agvshop.domain.shop.clock import UNIT_SECONDS
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.state import Key
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import format_time, later_by
from agvshop.views.analysis.critical_path import critical_path, path_times
from agvshop.views.analysis.lateness import Lateness
from agvshop.views.analysis.usage import length_of, schedule_of
from agvshop.views.charts.rows import (
    Bar,
    crew_rows,
    job_colour,
    job_colours,
    job_rows,
    machine_rows,
    span_of,
    vehicle_rows,
)
from agvshop.views.floor.scene import scene_of
from agvshop.views.text.summary import report_rows
from agvshop.views.times import UNIT_MARKS, duration

TEMPLATES = Path(__file__).with_name("templates")
GROUPS = {"machine": machine_rows, "crew": crew_rows, "vehicle": vehicle_rows, "job": job_rows}


def render(template: Path, **values: Any) -> str:
    """Fill a template, with all values escaped. It may include the files beside it, and extend page.html."""
    loader = jinja2.FileSystemLoader([template.parent, TEMPLATES])
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template.name).render(values)


def plan_page(result: Result) -> str:
    return _page(result.shop.name, plan_data(result))


def comparison_page(comparison: Comparison, summary: list[tuple[str, str]]) -> str:
    a, b, shift = comparison.a, comparison.b, comparison.shift
    own = job_colours(a.shop)
    colours = {job.name: job_colour(len(own) + number) for number, job in enumerate(b.shop.jobs)} | own
    # The axis begins with the plan that begins first.
    charts = [
        _chart(
            own,
            Lateness(own),
            colours,
            max(0, sign * shift),
            {pair.keys[side]: _change(own, side, pair) for pair in comparison.changes},
        )
        for own, sign, side in ((a, -1, 0), (b, 1, 1))
    ]
    titled = [chart | {"title": name} for chart, name in zip(charts, comparison.names, strict=True)]
    clock = _clock(b if shift < 0 else a) or _clock(b)
    return _page(" against ".join(comparison.names), {"summary": summary, "clock": clock, "charts": titled})


def _change(result: Result, side: int, pair: Pair) -> Document:
    """Of an operation in one of two plans, against the other."""
    own, other, name = (pair.a, pair.b, "B") if side == 0 else (pair.b, pair.a, "A")
    if own.machine != other.machine:
        return {"moved": True, "change": f"In {name} it is on {other.machine}"}
    delay = later_by(other.start, -own.start)
    return {"change": f"In {name} it starts {duration(result.shop, abs(delay))} {'later' if delay > 0 else 'sooner'}"}


def _page(name: str, plan: Document) -> str:
    return render(TEMPLATES / "plan.html", name=name, plan=plan, kinds=kinds_in([plan]))


def kinds_in(plans: Sequence[Document]) -> set[str]:
    """What the key must explain."""
    charts = [chart for plan in plans for chart in plan["charts"]]
    rows = [row for chart in charts for row in chart["rows"]]
    kinds = {bar["kind"] for row in rows for bar in row["bars"]} | {"battery" for row in rows if row["battery"]}
    kinds |= {part for plan in plans for part in ("lanes", "bays") if plan.get("floor") and plan["floor"][part]}
    kinds |= {"moved" for row in rows for bar in row["bars"] if bar.get("moved")}
    return kinds | {"past" for chart in charts if chart["now"] > chart["start"]}


def plan_data(result: Result) -> Document:
    """All that the page's script shows of one result."""
    lateness = Lateness(result)
    chart = _chart(result, lateness, job_colours(result.shop), 0, {})
    floor = scene_of(result.shop, schedule_of(result))._asdict() if result.shop.transport else None
    return {"summary": report_rows(result, lateness), "clock": _clock(result), "charts": [chart], "floor": floor}


def _order(job: Job) -> str:
    """Such as "40 x Pin"."""
    quantity = job.quantity and format_time(job.quantity)
    return (
        f"{quantity} \u00d7 {job.product}"
        if quantity and job.product
        else job.product or (f"quantity {quantity}" if quantity else "")
    )


def _clock(result: Result) -> Document | None:
    if (clock := result.shop.clock) is None:
        return None
    return {"start": clock.start.isoformat(), "seconds": UNIT_SECONDS[clock.unit], "mark": UNIT_MARKS[clock.unit]}


def _chart(
    result: Result, lateness: Lateness, colours: Mapping[str, str], shift: float, changes: Mapping[Key, Document]
) -> Document:
    """With every moment later by `shift`. `changes` has what a comparison says of its operations."""
    shop, schedule = result.shop, schedule_of(result)
    finishes, dues = completions(shop, schedule), {job.name: job.due for job in shop.jobs}
    finishes |= {name: end for name, end in shop.history.complete.items() if name not in finishes}
    dues |= {job.name: job.due for job, _ in shop.history.completions if job.name not in dues}
    known = {**shop.history.jobs, **{job.name: job for job in shop.jobs}}
    jobs = {name: index for index, name in enumerate(finishes)}
    needs = {job.name: [(jobs[n.job], n.operation, n.carried) for n in job.needs] for job in shop.jobs}
    path = critical_path(shop, schedule)
    critical, (first, last) = set(map(id, path)), span_of(shop, schedule)

    def at(moment: float | None) -> float | None:
        return later_by(moment, shift) if shift and moment is not None else moment

    def drawn(bar: Bar) -> Document:
        fields: Document = {
            "kind": bar.kind,
            "start": at(bar.start),
            "end": at(bar.end),
            "job": jobs.get(bar.job or ""),
        }
        if bar.item is None:
            return fields | ({"detail": f"{bar.job}, {bar.detail}" if bar.job else bar.detail} if bar.detail else {})
        fields |= {"operation": bar.item.operation, "critical": id(bar.item) in critical, "detail": bar.detail}
        if isinstance(bar.item, Move):
            held = {"held": held_up(shop, [bar.item])} if bar.item.path else {}
            return fields | {"origin": bar.item.origin, "target": bar.item.target} | held
        is_part = bar.kind == "operation" and (bar.start, bar.end) != (bar.item.start, bar.item.end)
        if (job := known.get(bar.item.job)) is not None:
            number, name = job.number_of(bar.item.operation), job.name_of(bar.item.operation)
            fields |= {"label": number + (f" ({name})" if name else "")} if job.numbers or name else {}
            fields |= changes.get((job.name, number), {}) if bar.kind == "operation" else {}
        return fields | {
            "machine": bar.item.machine,
            "whole": (at(bar.item.start), at(bar.item.end)) if is_part else None,
        }

    return {
        "path": list(path_times(shop, schedule, path).items()),
        "length": length_of(shop, schedule),
        "start": at(first),
        "now": at(result.now),
        "since": at(shop.state.at),
        "end": at(schedule.makespan),
        "span": at(last),
        "replannedAt": [*map(at, schedule.replanned_at)],
        "jobs": [
            {
                "name": name,
                "colour": colours.get(name) or job_colour(jobs[name]),
                "finish": at(end),
                "due": at(dues.get(name)),
                "causes": lateness.describe(name) if name in lateness.delays else None,
                "needs": needs.get(name, ()),
                "order": _order(known[name]) if name in known else "",
            }
            for name, end in finishes.items()
        ],
        "rows": [
            {
                "label": row.label,
                "group": group,
                "bars": [*map(drawn, row.bars)],
                "battery": row.battery and [(at(moment), level) for moment, level in row.battery],
            }
            for group, rows_of in GROUPS.items()
            for row in rows_of(result)
        ],
    }
