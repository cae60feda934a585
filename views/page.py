"""The plan as one web page that needs nothing else."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

from agvshop.domain.clock import UNIT_SECONDS
from agvshop.domain.measures import completions
from agvshop.domain.result import Result
from agvshop.domain.schedule import Move
from agvshop.domain.storage.documents import Document
from agvshop.views.colours import job_colour, job_colours
from agvshop.views.critical_path import critical_path, path_times
from agvshop.views.lateness import late_jobs
from agvshop.views.rows import Bar, crew_rows, job_rows, machine_rows, span_of, vehicle_rows
from agvshop.views.summary import summary_rows
from agvshop.views.times import UNIT_MARKS
from agvshop.views.usage import schedule_of

TEMPLATES = Path(__file__).with_name("templates")


def render(template: Path, **values: Any) -> str:
    """Fill a template, with all values escaped. It may include the files beside it, and extend page.html."""
    loader = jinja2.FileSystemLoader([template.parent, TEMPLATES])
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template(template.name).render(values)


def plan_page(result: Result) -> str:
    plan = plan_data(result)
    return render(TEMPLATES / "plan.html", name=result.shop.name, plan=plan, kinds=kinds_in([plan]))


def kinds_in(plans: Iterable[Document]) -> set[str]:
    """What the key must explain."""
    rows = [row for plan in plans for row in plan["rows"]]
    return {bar["kind"] for row in rows for bar in row["bars"]} | {"battery" for row in rows if row["battery"]}


def plan_data(result: Result) -> Document:
    """All that the page's script shows of one result."""
    shop, schedule = result.shop, schedule_of(result)
    finishes, dues = completions(shop, schedule), {job.name: job.due for job in shop.jobs}
    jobs = {name: index for index, name in enumerate(finishes)}
    needs = {job.name: [(jobs[n.job], n.operation, n.carried) for n in job.needs] for job in shop.jobs}
    path, colours = critical_path(shop, schedule), job_colours(shop)
    critical, causes = set(map(id, path)), {job.name: causes for job, _, causes in late_jobs(shop, schedule)}

    def drawn(bar: Bar) -> Document:
        fields: Document = {"kind": bar.kind, "start": bar.start, "end": bar.end, "job": jobs.get(bar.job or "")}
        if bar.item is not None:
            fields |= {"operation": bar.item.operation, "critical": id(bar.item) in critical, "detail": bar.detail}
        if isinstance(bar.item, Move):
            fields |= {"origin": bar.item.origin, "target": bar.item.target}
        elif bar.item is not None:
            fields["machine"] = bar.item.machine
        return fields | ({"whole": (bar.item.start, bar.item.end)} if bar.item and bar.kind == "operation" else {})

    groups = {"machine": machine_rows, "crew": crew_rows, "vehicle": vehicle_rows, "job": job_rows}
    clock = shop.clock
    return {
        "summary": summary_rows(result),
        "path": list(path_times(shop, schedule, path).items()),
        "makespan": schedule.makespan,
        "span": span_of(shop, schedule),
        "replannedAt": schedule.replanned_at,
        "clock": clock
        and {"start": clock.start.isoformat(), "seconds": UNIT_SECONDS[clock.unit], "mark": UNIT_MARKS[clock.unit]},
        "jobs": [
            {
                "name": name,
                "colour": colours.get(name) or job_colour(jobs[name]),
                "finish": end,
                "due": dues.get(name),
                "causes": causes.get(name),
                "needs": needs.get(name, ()),
            }
            for name, end in finishes.items()
        ],
        "rows": [
            {"label": row.label, "group": group, "bars": [*map(drawn, row.bars)], "battery": row.battery}
            for group, rows_of in groups.items()
            for row in rows_of(shop, schedule)
        ],
    }
