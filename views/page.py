"""The plan as one web page that needs nothing else."""

from pathlib import Path
from typing import Any

import jinja2

from agvshop.domain.result import Result
from agvshop.views.colours import job_colour
from agvshop.views.critical_path import critical_path, path_times
from agvshop.views.summary import summary_rows
from agvshop.views.usage import battery_curve, battery_levels, job_finishes, schedule_of

TEMPLATES = Path(__file__).with_name("templates")


def render(template: Path, **values: Any) -> str:
    """Fill a template, with all values escaped. It may include the files beside it, and extend page.html."""
    loader = jinja2.FileSystemLoader([template.parent, TEMPLATES])
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template(template.name).render(values)


def plan_page(result: Result) -> str:
    shop, schedule = result.shop, schedule_of(result)
    finishes = job_finishes(shop, schedule)
    jobs = {name: index for index, name in enumerate(finishes)}
    path = critical_path(schedule)
    critical = set(map(id, path))

    def bar(item: Any, kind: str, **details: object) -> dict[str, object]:
        place = {"start": item.start, "end": item.end, "job": jobs.get(item.job), "operation": item.operation}
        return {"kind": kind, "critical": id(item) in critical, **place, **details}

    queues, routes = schedule.queues(), schedule.routes()
    rows: list[dict[str, object]] = [
        {"label": machine, "bars": [bar(operation, "operation") for operation in queues.get(machine, ())]}
        for machine in dict.fromkeys([*shop.machines, *queues])
    ]
    for vehicle in sorted({*range(1, shop.fleet.vehicles + 1), *routes}):
        moves = routes.get(vehicle, [])
        levels = zip(moves, battery_levels(shop, moves), strict=True)
        rows.append(
            {
                "label": f"Vehicle {vehicle}",
                "isVehicle": True,
                "bars": [bar(m, m.kind, origin=m.origin, target=m.target, battery=level) for m, level in levels],
                "battery": None if shop.fleet.battery is None else battery_curve(shop, moves, schedule.makespan),
            }
        )
    plan = {
        "makespan": schedule.makespan,
        "battery": shop.fleet.battery,
        "jobs": [{"name": name, "colour": job_colour(jobs[name]), "finish": end} for name, end in finishes.items()],
        "rows": rows,
    }
    times = path_times(path, schedule.makespan)
    return render(TEMPLATES / "plan.html", name=shop.name, summary=summary_rows(result), path=times, plan=plan)
