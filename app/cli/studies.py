"""The commands bound, fleet and front."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit

import agvshop
from agvshop.cli.options import (
    Evaluations,
    Force,
    Instance,
    Json,
    MethodName,
    Quiet,
    Seed,
    Workers,
    option,
    reads_instances,
    require_outputs,
)
from agvshop.cli.terminal import (
    EXIT_FAILED,
    EXIT_INTERRUPTED,
    be_quiet,
    format_duration,
    log,
    print_json,
    progress_bar,
    tell,
    without_notice,
)
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.shop.rules import describe_objective
from agvshop.domain.storage.files import make_folder
from agvshop.domain.values import MAX_VEHICLES, format_time, valid_count

SHORTAGES = {
    "jobs": "the jobs' own lengths: neither more machines nor more vehicles can beat this bound",
    "machines": "the machines: no number of vehicles can beat this bound",
    "crews": "a crew: neither more machines nor more vehicles can beat this bound",
    "vehicles": "the vehicles: a larger fleet or battery would lower this bound",
}


@reads_instances
def bound(
    instance: Instance,
    *,
    time_limit: Annotated[float, option("--time-limit", "SECONDS", "10 by default.")] = 10,
    seed: Seed = 1,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Prove a lower bound, and say whether machines or vehicles are the bottleneck."""
    from agvshop.views.text.summary import aligned, describe_shop

    be_quiet(quiet)
    shop = agvshop.read(instance, **reading)
    proof = agvshop.bound(shop, time_limit=time_limit, seed=seed, workers=workers)
    if json:
        fields = ("lower_bound", "source", "binding", "bounds", "seconds", "interrupted")
        print_json(
            {"format": "agvshop-bound/1", "instance": shop.name} | {name: getattr(proof, name) for name in fields}
        )
    else:
        rows = [("Shop", describe_shop(shop)), ("Lower bound", f"{format_time(proof.lower_bound)} ({proof.source})")]
        rows[1:1] = [] if shop.minimises_makespan else [("Objective", describe_objective(shop.objective))]
        print(aligned([*rows, ("What binds", SHORTAGES[proof.binding])]), end="\n\n")
        for source, value in sorted(proof.bounds.items(), key=lambda item: -item[1]):
            print(f"{format_time(value):>11}  {source}")
    if proof.interrupted:
        raise Exit(EXIT_INTERRUPTED)


if TYPE_CHECKING:
    from agvshop.domain.results.result import Result


@reads_instances
def fleet(
    instance: Instance,
    *,
    vehicles: Annotated[
        str | None, option("--vehicles", "SIZES", "Such as 2-6 or 2,4,8; a single N means 1-N.")
    ] = None,
    battery: Annotated[str | None, option("--battery", "X,Y,...", "One battery, or several to compare.")] = None,
    like: Annotated[str | None, option("--like", "VEHICLE", "In a mixed fleet, the vehicle to add copies of.")] = None,
    output: Annotated[str | None, option("--output", "FILE", "Draw the chart as .png, .svg or .pdf.", "-o")] = None,
    force: Force = False,
    method: MethodName = "hybrid",
    time_limit: Annotated[float, option("--time-limit", "SECONDS", "For each fleet; 10 by default.")] = 10,
    max_evaluations: Evaluations = None,
    seed: Seed = 1,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Show the objective and its bound against the number of vehicles."""
    from agvshop.planning.fleet import default_sizes
    from agvshop.views.charts.figures import figure_suffix, save_figure
    from agvshop.views.charts.fleet import fleet_table

    be_quiet(quiet)
    if output is not None:
        figure_suffix(output)
        require_outputs([output], [instance, reading["layout"]], "chart", force=force)
    batteries = [] if battery is None else _batteries(battery)
    sizes = [] if vehicles is None else _sizes(vehicles)
    with without_notice("--vehicles" if sizes else None):
        shop = agvshop.read(instance, battery=min(batteries, default=None), **reading)
    if not shop.transport:
        raise InputError(f"{shop.name} has no transport, and so no fleet to size")
    shop.with_fleet(vehicles=max(sizes or default_sizes(shop)), like=like)  # A mistake shows before any solve.
    sizes = sizes or default_sizes(shop)
    if not quiet:
        solves = len(sizes) * max(1, len(batteries))
        tell(f"Solving {solves} fleets takes up to {format_duration((solves + 1) * time_limit)}.")

    def on_result(result: "Result") -> None:
        if not quiet:
            tell(f"  fleet of {result.shop.fleet.vehicles}: {result.objective}")

    limits: dict[str, Any] = {
        "time_limit": time_limit,
        "max_evaluations": max_evaluations,
        "seed": seed,
        "workers": workers,
    }
    study = agvshop.size_fleet(shop, sizes, batteries, like=like, method=method, on_result=on_result, **limits)
    if json:
        print_json(study.to_document())
    else:
        print(fleet_table(study))
    if output is not None and study.results:
        save_figure(agvshop.fleet_chart(study), output)
    if study.interrupted or not study.results:
        raise Exit(EXIT_INTERRUPTED if study.interrupted else EXIT_FAILED)


def _sizes(text: str) -> list[int]:
    sizes: set[int] = set()
    for part in (f"1-{text}" if text.strip().isdigit() else text).split(","):
        if not (found := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", part)):
            raise InputError(f"--vehicles takes sizes such as 6, 2-6 or 2,4,8, not {quoted(text)}")
        ends = [
            valid_count(int(end or found[1]), "the number of vehicles", most=MAX_VEHICLES) for end in found.groups()
        ]
        sizes.update(range(min(ends), max(ends) + 1))
    return sorted(sizes)


def _batteries(text: str) -> list[float]:
    try:
        return sorted({float(part) for part in text.split(",")})
    except ValueError:
        raise InputError(f"--battery takes numbers such as 30 or 30,45,60, not {quoted(text)}") from None


@reads_instances
def front(
    instance: Instance,
    *,
    objectives: Annotated[
        str, option("--objectives", "A,B,C", "Two or three measures; by default makespan,driving.")
    ] = "makespan,driving",
    output: Annotated[
        list[str] | None,
        option("--output", "FILE", "A chart (.png, .svg, .pdf), a page (.html), .json or a folder. Repeatable.", "-o"),
    ] = None,
    force: Force = False,
    method: Annotated[
        str,
        option("--method", "NAME", "hybrid (the default), nsga2, moead or cpsat; any other is run on weighted sums."),
    ] = "hybrid",
    time_limit: Annotated[float, option("--time-limit", "SECONDS", "For the whole front; 60 by default.")] = 60,
    max_evaluations: Evaluations = None,
    max_points: Annotated[
        int | None, option("--max-points", "N", "By default as many as hold 25,000 operations, or at least 20.")
    ] = None,
    seed: Seed = 1,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Show the trade-off between two or three measures."""
    from agvshop.views.page.front import front_table

    be_quiet(quiet)
    shop = agvshop.read(instance, **reading)
    if reading["objective"] is not None:
        log.warning("--objective is ignored: a front has the measures of --objectives.")
    _require_outputs(output or (), [instance, reading["layout"]], force)
    with progress_bar(quiet) as show:
        on_progress = None if show is None else (lambda share, points: show(share, f"{points} on the front"))
        limits: dict[str, Any] = {
            "time_limit": time_limit,
            "max_evaluations": max_evaluations,
            "max_points": max_points,
        }
        found = agvshop.front(
            shop, objectives, method=method, seed=seed, workers=workers, on_progress=on_progress, **limits
        )
    try:
        for path in (output or ()) if found.points else ():
            agvshop.export_front(found, path)
    finally:
        if json:
            print_json(found.to_document())
        elif not quiet:
            print(front_table(found))
    if found.interrupted or not found.points:
        raise Exit(EXIT_INTERRUPTED if found.interrupted else EXIT_FAILED)


def _require_outputs(paths: Sequence[str], inputs: Sequence[str | None], force: bool) -> None:
    from agvshop.views.page.front import is_folder, points_in

    points: list[Path] = []
    for folder in map(Path, filter(is_folder, paths)):
        make_folder(folder)
        points += {folder / "point-01.json", *points_in(folder)}
    require_outputs([path for path in paths if not is_folder(path)], inputs, "front", force=force, results=points)
