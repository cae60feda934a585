"""A plan, or two on one time axis, as one web page that needs nothing else."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from agvshop.domain.clock import UNIT_SECONDS
from agvshop.domain.comparison import Comparison
from agvshop.domain.measures import completions, held_up
from agvshop.domain.result import Result
from agvshop.domain.schedule import Move
from agvshop.domain.storage.documents import Document
from agvshop.domain.values import later_by
from agvshop.views.colours import job_colour, job_colours
from agvshop.views.critical_path import critical_path, path_times
from agvshop.views.floor.scene import scene_of
from agvshop.views.lateness import Lateness
from agvshop.views.rows import Bar, crew_rows, job_rows, machine_rows, span_of, vehicle_rows
from agvshop.views.summary import report_rows
from agvshop.views.times import UNIT_MARKS
from agvshop.views.usage import schedule_of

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
    charts = [_chart(a, Lateness(a), colours, max(0, -shift)), _chart(b, Lateness(b), colours, max(0, shift))]
    titled = [chart | {"title": name} for chart, name in zip(charts, comparison.names, strict=True)]
    clock = _clock(b if shift < 0 else a) or _clock(b)
    return _page(" against ".join(comparison.names), {"summary": summary, "clock": clock, "charts": titled})


def _page(name: str, plan: Document) -> str:
    return render(TEMPLATES / "plan.html", name=name, plan=plan, kinds=kinds_in([plan]))


def kinds_in(plans: Sequence[Document]) -> set[str]:
    """What the key must explain."""
    charts = [chart for plan in plans for chart in plan["charts"]]
    rows = [row for chart in charts for row in chart["rows"]]
    kinds = {bar["kind"] for row in rows for bar in row["bars"]} | {"battery" for row in rows if row["battery"]}
    kinds |= {part for plan in plans for part in ("lanes", "bays") if plan.get("floor") and plan["floor"][part]}
    return kinds | {"past" for chart in charts if chart["replannedAt"]}


def plan_data(result: Result) -> Document:
    """All that the page's script shows of one result."""
    lateness = Lateness(result)
    chart = _chart(result, lateness, job_colours(result.shop), 0)
    floor = scene_of(result.shop, schedule_of(result))._asdict() if result.shop.transport else None
    return {"summary": report_rows(result, lateness), "clock": _clock(result), "charts": [chart], "floor": floor}


def _clock(result: Result) -> Document | None:
    if (clock := result.shop.clock) is None:
        return None
    return {"start": clock.start.isoformat(), "seconds": UNIT_SECONDS[clock.unit], "mark": UNIT_MARKS[clock.unit]}


def _chart(result: Result, lateness: Lateness, colours: Mapping[str, str], shift: float) -> Document:
    """With every moment later by `shift`."""
    shop, schedule = result.shop, schedule_of(result)
    finishes, dues = completions(shop, schedule), {job.name: job.due for job in shop.jobs}
    jobs = {name: index for index, name in enumerate(finishes)}
    needs = {job.name: [(jobs[n.job], n.operation, n.carried) for n in job.needs] for job in shop.jobs}
    path = critical_path(shop, schedule)
    critical = set(map(id, path))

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
            return fields
        fields |= {"operation": bar.item.operation, "critical": id(bar.item) in critical, "detail": bar.detail}
        if isinstance(bar.item, Move):
            held = {"held": held_up(shop, [bar.item])} if bar.item.path else {}
            return fields | {"origin": bar.item.origin, "target": bar.item.target} | held
        is_part = bar.kind == "operation" and (bar.start, bar.end) != (bar.item.start, bar.item.end)
        return fields | {
            "machine": bar.item.machine,
            "whole": (at(bar.item.start), at(bar.item.end)) if is_part else None,
        }

    return {
        "path": list(path_times(shop, schedule, path).items()),
        "makespan": schedule.makespan,
        "start": shift,
        "end": at(schedule.makespan),
        "span": at(span_of(shop, schedule)),
        "replannedAt": [*map(at, schedule.replanned_at)],
        "jobs": [
            {
                "name": name,
                "colour": colours.get(name) or job_colour(jobs[name]),
                "finish": at(end),
                "due": at(dues.get(name)),
                "causes": lateness.describe(name) if name in lateness.delays else None,
                "needs": needs.get(name, ()),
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
            for row in rows_of(shop, schedule)
        ],
    }
