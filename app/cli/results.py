"""The commands that take result files: check, plot and compare."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Exit, Option

import agvshop
from agvshop.cli.options import (
    Force,
    Json,
    Quiet,
    ResultFile,
    is_overridden,
    option,
    reads_instances,
    require_outputs,
    with_options,
)
from agvshop.cli.terminal import EXIT_FAILED, be_quiet, print_json, tell
from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.values import format_time
from agvshop.views import FLOOR_SUFFIXES

if TYPE_CHECKING:
    from agvshop.domain.results.result import Result


def _parse_size(text: str) -> tuple[float, float]:
    try:
        width, height = map(float, re.split("[xX,]", text))
    except ValueError:
        raise BadParameter(f"expected a width and a height in inches, such as 7x4, not {quoted(text)}") from None
    return width, height


OtherInstance = Annotated[str | None, option("--instance", "INSTANCE", "Use this instance, not the copy in the file.")]
ImplyEmptyMoves = Annotated[bool, Option("--imply-empty-moves", help="Put in the empty drives that it leaves out.")]
EMPTY_MOVES_ADVICE = (
    "Published schedules often leave out the empty drives, as this one does; --imply-empty-moves puts them in."
)
CHART: dict[str, Any] = {
    "size": Annotated[Any, option("--size", "WxH", "A chart's size in inches, such as 7x4.", parser=_parse_size)],
    "title": Annotated[str | None, option("--title", "TEXT", "A chart's title; '' for none.")],
    "greyscale": Annotated[bool, Option("--greyscale", "--grayscale", help="Draw a chart without colours.")],
    "labels": Annotated[str | None, option("--labels", "WHAT", "On a chart's bars: job, operation (O3,2) or none.")],
}


def _read(path: str, instance: str | None, reading: Any, imply_empty_moves: bool) -> "Result":
    """A result file can also be read as its instance, which lets the options override that."""
    from agvshop.domain.results.schedule import with_empty_moves

    shop = agvshop.read(instance or path, **reading) if instance or is_overridden(reading) else None
    result = agvshop.read_result(path, shop)
    if imply_empty_moves and result.schedule is not None:
        return replace(result, schedule=with_empty_moves(result.shop, result.schedule))
    return result


@reads_instances
def check(
    result: ResultFile,
    *,
    instance: OtherInstance = None,
    imply_empty_moves: ImplyEmptyMoves = False,
    json: Json = False,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Check a schedule from any source against the rules."""
    from agvshop.domain.checker.violation import false_claims
    from agvshop.domain.results.result import read_result_document
    from agvshop.domain.results.schedule import lacks_empty_moves

    be_quiet(quiet)
    loaded = _read(result, instance, reading, imply_empty_moves)
    violations = [] if loaded.schedule is None else agvshop.check(loaded.shop, loaded.schedule)
    if loaded.schedule is not None and not violations and instance is None and not is_overridden(reading):
        violations = false_claims(loaded, read_result_document(result))
    is_valid = loaded.schedule is not None and not violations
    if json:
        print_json({"format": "agvshop-check/1", "valid": is_valid, "violations": [*map(vars, violations)]})
    elif loaded.makespan is None:
        print("The result holds no schedule.")
    elif violations:
        print("The schedule is invalid:", *violations, sep="\n  ")
        if loaded.schedule is not None and lacks_empty_moves(loaded.shop, loaded.schedule):
            print(EMPTY_MOVES_ADVICE)
    elif not quiet:
        objective = "" if loaded.shop.minimises_makespan else f" and objective {format_time(loaded.objective or 0)}"
        print(f"The schedule is valid, with makespan {format_time(loaded.makespan)}{objective}.")
    if not is_valid:
        raise Exit(EXIT_FAILED)


@reads_instances
@with_options("chart", CHART)
def plot(
    result: ResultFile,
    files: Annotated[list[str] | None, Argument(metavar="[FILE]...", help="As --output.", show_default=False)] = None,
    *,
    output: Annotated[
        list[str] | None,
        option(
            "--output",
            "FILE",
            "A chart (.png, .svg, .pdf), a page (.html) or work lists (.xlsx, .csv). Repeatable.",
            "-o",
        ),
    ] = None,
    floor: Annotated[
        bool, Option("--floor", help="Draw the floor, not the Gantt chart. A .gif plays the plan.")
    ] = False,
    at: Annotated[str | None, option("--at", "MOMENT", "The floor's moment, or where a GIF begins.")] = None,
    vda5050: Annotated[str | None, option("--vda5050", "FOLDER", "Write the moves as VDA 5050 orders.")] = None,
    station_type: Annotated[
        str | None, option("--station-type", "NAME", "In those orders; by default as the layout says, or floor.")
    ] = None,
    load_type: Annotated[
        str | None, option("--load-type", "NAME", "In those orders; by default as the layout says, or EPAL.")
    ] = None,
    instance: OtherInstance = None,
    imply_empty_moves: ImplyEmptyMoves = False,
    force: Force = False,
    quiet: Quiet = False,
    chart: Any,
    reading: Any,
) -> None:
    """Turn a result into a chart, a page, work lists or orders for the fleet."""
    from agvshop.formats.plant.timeline import Moments
    from agvshop.views.floor.orders import PASSING_ORDER
    from agvshop.views.saving import files_for

    be_quiet(quiet)
    output = [*(files or ()), *(output or ())]
    if not output and vda5050 is None:
        raise InputError("name a file to write with --output, or a folder for orders with --vda5050")
    if vda5050 is None and (station_type or load_type):
        raise InputError("--station-type and --load-type go with --vda5050")
    if at is not None and not floor:
        raise InputError("--at goes with --floor")
    chart = {name: value for name, value in (chart | {"floor": floor}).items() if value not in (None, False)}
    charts = [path for path in output if Path(path).suffix.lower() in FLOOR_SUFFIXES]
    if chart and not charts:
        raise InputError(f"--{next(iter(chart))} is for a chart, but no output is a .png, .svg, .pdf or .gif")
    written = [file for path in output for file in files_for(path)]
    require_outputs(written, [result, instance, reading["layout"]], "result", force=force)
    if vda5050 is not None and Path(vda5050).is_dir():
        require_outputs([Path(vda5050, PASSING_ORDER)], [result, instance, reading["layout"]], "orders", force=force)
    loaded = _read(result, instance, reading, imply_empty_moves)
    with located(result):
        if loaded.schedule is None:
            raise InputError("it holds no schedule")
    if violations := agvshop.check(loaded.shop, loaded.schedule):
        tell(f"Warning: this schedule is invalid; `agvshop check` lists why. The first: {violations[0]}")
    if (
        violations
        or instance is not None
        or (is_overridden(reading) and loaded.shop != agvshop.read_result(result).shop)
    ):
        # These were proven for something else.
        loaded = replace(loaded, lower_bound=None, bound_source=None, replanning=None, model=None, without_traffic=None)
    if at is not None:
        chart["at"] = Moments(loaded.shop.clock, reading["dates"]).read(at, "the moment", 0)
    for path in output:
        agvshop.export(loaded, path, **(chart if path in charts else {}))
    if vda5050 is not None:
        agvshop.write_vda5050(loaded, vda5050, station_type=station_type, load_type=load_type)


def compare(
    a: Annotated[str, Argument(metavar="A", help="A result file.")],
    b: Annotated[str, Argument(metavar="B", help="Another, of the same shop or of a changed one.")],
    *,
    output: Annotated[
        list[str] | None, option("--output", "FILE", "A page (.html), a workbook (.xlsx) or .json. Repeatable.", "-o")
    ] = None,
    force: Force = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Show what changes from one result to another."""
    from agvshop.views.page.comparison import comparison_suffix

    be_quiet(quiet)
    for path in output or ():
        comparison_suffix(path)  # for its error
    require_outputs(output or (), [a, b], "comparison", force=force)
    comparison = agvshop.compare(a, b)
    for path in output or ():
        agvshop.export(comparison, path)
    if json:
        print_json(comparison.to_document())
    elif not quiet:
        print(agvshop.summary(comparison))
