"""Replays a schedule against the rules. It shares no logic with any decoder or model, on purpose."""

from agvshop.domain.checker.jobs import check_assemblies, check_jobs
from agvshop.domain.checker.machines import check_crews, check_machines
from agvshop.domain.checker.state import check_state
from agvshop.domain.checker.traffic import check_traffic
from agvshop.domain.checker.vehicles import check_plugs, check_vehicles
from agvshop.domain.checker.violation import Violation, differ
from agvshop.domain.results.schedule import Schedule, with_empty_moves
from agvshop.domain.shop.shop import Shop

__all__ = ["Violation", "check"]


def check(shop: Shop, schedule: Schedule, *, imply_empty_moves: bool = False) -> list[Violation]:
    """Every violation in the schedule; an empty list if it is valid.

    With `imply_empty_moves`, the schedule may leave out the empty drives, as published ones often do.
    """
    schedule = with_empty_moves(shop, schedule) if imply_empty_moves else schedule
    parts = (check_jobs, check_assemblies, check_machines, check_crews, check_vehicles, check_plugs, check_traffic)
    found = [violation for part in (*parts, check_state) for violation in part(shop, schedule)]
    ends = [operation.end for operation in schedule.operations] + [m.end for m in schedule.moves if m.kind == "loaded"]
    waits = {(job.name, number): wait for job in shop.jobs for number, wait in enumerate(job.waits, 1)}
    ends += [round(o.end + waits[o.job, o.operation], 6) for o in schedule.operations if (o.job, o.operation) in waits]
    ends += [job.release for job in shop.jobs if not job.operations]  # in a running shop
    if differ(schedule.makespan, last := max(ends, default=0)):
        found.append(Violation(1, "all jobs", last, f"the last job is done now, not at {schedule.makespan}"))
    return found
