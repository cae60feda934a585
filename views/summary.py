"""A result in a few lines."""

from collections.abc import Mapping

from agvshop.domain.result import Result
from agvshop.domain.shop import Shop
from agvshop.domain.values import format_time
from agvshop.views.critical_path import critical_path, path_times
from agvshop.views.usage import charge_count, fleet_time, machine_work


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def describe_shop(shop: Shop) -> str:
    sizes = {
        "job": len(shop.jobs),
        "operation": shop.operation_count,
        "machine": len(shop.machines),
        "vehicle": shop.fleet.vehicles,
    }
    battery = "no battery" if shop.fleet.battery is None else f"battery {shop.fleet.battery}"
    return f"{shop.name}: {', '.join(counted(count, thing) for thing, count in sizes.items())}, {battery}"


def shares(times: Mapping[str, float]) -> str:
    total = sum(times.values()) or 1
    return ", ".join(f"{name} {format_time(time)} ({time / total:.0%})" for name, time in times.items())


def summary_rows(result: Result) -> list[tuple[str, str]]:
    schedule, shop = result.schedule, result.shop
    rows = [("Shop", describe_shop(shop))]
    status = result.status + (", interrupted" if result.interrupted else "")
    rows.append(
        ("Makespan", f"{'no schedule found' if schedule is None else format_time(schedule.makespan)} ({status})")
    )
    if result.lower_bound is not None:
        source = f" ({result.bound_source})" if result.bound_source else ""
        gap = "" if result.gap is None else f", gap {result.gap:.1%}"
        rows.append(("Lower bound", f"{format_time(result.lower_bound)}{source}{gap}"))
    if schedule is not None and (work := machine_work(schedule)):
        busiest = max(work, key=work.__getitem__)
        share = work[busiest] / (schedule.makespan or 1)
        charges = "" if shop.fleet.battery is None else f"; {counted(charge_count(schedule), 'charge')}"
        rows += [
            ("Busiest machine", f"{busiest}, working {format_time(work[busiest])} ({share:.0%})"),
            ("Fleet time", shares(fleet_time(shop, schedule)) + charges),
            ("Critical path", shares(path_times(critical_path(schedule), schedule.makespan))),
        ]
    if result.method is not None and result.seconds is not None:
        effort = f"{result.seconds:.1f} s, {counted(result.evaluations, 'evaluation')}"
        rows.append(("Method", f"{result.method}, seed {result.seed}, {effort}"))
    return rows


def aligned(rows: list[tuple[str, str]]) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {text}" for label, text in rows)


def summary(result: Result) -> str:
    """The text that `agvshop solve` prints."""
    return aligned(summary_rows(result))
