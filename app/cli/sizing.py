"""The command fleet."""

import re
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
)
from agvshop.cli.outputs import require_outputs
from agvshop.cli.terminal import (
    EXIT_FAILED,
    EXIT_INTERRUPTED,
    be_quiet,
    format_duration,
    print_json,
    tell,
    without_notice,
)
from agvshop.domain.errors import InputError, quoted
from agvshop.domain.limits import MAX_VEHICLES
from agvshop.domain.values import valid_count

if TYPE_CHECKING:
    from agvshop.domain.result import Result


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
    from agvshop.views.figures import figure_suffix, save_figure
    from agvshop.views.fleet import fleet_table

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
