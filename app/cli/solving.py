"""The commands solve, replan and promise, which share their options."""

import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import agvshop
from agvshop.cli.options import (
    Evaluations,
    Force,
    Instance,
    Json,
    MethodName,
    Quiet,
    ResultFile,
    Seed,
    Settings,
    SolverName,
    Workers,
    is_overridden,
    option,
    parse_settings,
    reads_instances,
    require_outputs,
    with_options,
)
from agvshop.cli.terminal import EXIT_FAILED, EXIT_INTERRUPTED, be_quiet, print_json, progress_bar, tell
from agvshop.domain.errors import InputError
from agvshop.domain.values import format_time

if TYPE_CHECKING:
    from agvshop.domain.results.result import Result
    from agvshop.domain.shop.shop import Shop
    from agvshop.runtime.run.run import Progress

SOLVING: dict[str, Any] = {
    "output": Annotated[
        list[str] | None,
        option("--output", "FILE", "Save as .json, .html, .xlsx, .csv, .png, .svg or .pdf. Repeatable.", "-o"),
    ],
    "gantt": Annotated[str | None, option("--gantt", "FILE", "Draw the Gantt chart.")],
    "force": Force,
    "method": MethodName,
    "solver": SolverName,
    "settings": Settings,
    "time_limit": Annotated[
        float | None, option("--time-limit", "SECONDS", "By default the number of jobs, at least 10 and at most 60.")
    ],
    "max_evaluations": Evaluations,
    "seed": Seed,
    "workers": Workers,
    "warm_start": Annotated[
        str | None,
        option("--warm-start", "RESULT|NAME", "A result file; or relaxation, milp or cpsat, for 30% of the time."),
    ],
    "lower_bound": Annotated[
        float | None, option("--lower-bound", "X", "A bound that you have proven. Reaching it ends the search.")
    ],
    "json": Json,
    "quiet": Quiet,
}
solves = with_options("solving", SOLVING, method="hybrid", seed=1)


@reads_instances
@solves
def solve(instance: Instance, *, solving: Any, reading: Any) -> None:
    """Schedule a shop, and print a summary."""
    outputs = _outputs(solving, [instance, reading["layout"]])
    shop = agvshop.read(instance, **reading)
    _run(partial(agvshop.solve, shop), shop, solving, outputs)


@reads_instances
@solves
def replan(
    result: ResultFile,
    *,
    at: Annotated[str, Option("--at", metavar="MOMENT", help="From when: a number or, with a clock, a date.")],
    instance: Annotated[str | None, option("--instance", "INSTANCE", "The shop as it now is.")] = None,
    progress: Annotated[
        list[str] | None,
        option("--progress", "FILE", "What the floor reports, of operations or of vehicles. Repeatable."),
    ] = None,
    down: Annotated[
        list[str] | None, option("--down", "NAME=FROM-TO", "A machine, centre, vehicle, charger, crew or lane is down.")
    ] = None,
    retire: Annotated[list[str] | None, option("--retire", "VEHICLE", "Give it no more work. Repeatable.")] = None,
    unreported: Annotated[
        str, option("--unreported", "HOW", "What is not reported went as-planned (the default), or is not-begun.")
    ] = "as-planned",
    freeze: Annotated[
        str, option("--freeze", "TIME", "Keep the machines and order of all that starts this soon, such as 2h.")
    ] = "0",
    solving: Any,
    reading: Any,
) -> None:
    """Plan a running shop again, from what has happened so far."""
    from agvshop.formats.options import ReadOptions
    from agvshop.formats.plant.timeline import Moments
    from agvshop.formats.progress import ProgressFiles
    from agvshop.replanning import Export, moment_of_replanning

    outputs = _outputs(solving, [result, instance, reading["layout"], *(progress or ())])
    old = agvshop.read_result(result)
    of_tables = {name: reading[name] for name in ("dates", "encoding", "decimal")}
    of_shop = reading if instance is not None else reading | dict.fromkeys(of_tables)
    export = Export.read(instance or result, **of_shop) if instance or is_overridden(of_shop) else Export(old.shop)
    moments = Moments(old.shop.clock or export.shop.clock, reading["dates"])
    moment = moment_of_replanning(old, at, moments)
    breakdowns = [moments.typed_breakdown(text, moment) for text in down or ()]
    reports = ProgressFiles(progress, ReadOptions(**of_tables)) if progress else None
    events: dict[str, Any] = {"down": breakdowns, "retire": retire or (), "unreported": unreported, "freeze": freeze}
    _run(partial(agvshop.replan, old, moment, export, progress=reports, **events), export.shop, solving, outputs)


@reads_instances
def promise(
    result: ResultFile,
    enquiry: Annotated[str, Argument(metavar="ENQUIRY", help="A table of operations or, with --instance, of orders.")],
    *,
    at: Annotated[str | None, option("--at", "MOMENT", "Now; by default the plan's own start.")] = None,
    by: Annotated[str | None, option("--by", "MOMENT", "Say what this date would cost, and to whom.")] = None,
    instance: Annotated[str | None, option("--instance", "PLANT", "The plant, with its products' routings.")] = None,
    method: MethodName = "hybrid",
    time_limit: Annotated[float | None, option("--time-limit", "SECONDS", "5 by default.")] = None,
    max_evaluations: Evaluations = None,
    seed: Seed = 1,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Say when new orders could be complete, beside a plan."""
    be_quiet(quiet)
    limits: dict[str, Any] = {"time_limit": time_limit, "max_evaluations": max_evaluations, "workers": workers}
    answer = agvshop.promise(result, enquiry, at, instance, by=by, method=method, seed=seed, **limits, **reading)
    if json:
        print_json(answer.to_document())
    else:
        print(agvshop.summary(answer))


def compile_ahead(*, quiet: Quiet = False) -> None:
    """Compile every search now, so that no later solve waits for that."""
    from agvshop.compiling import compile_all

    be_quiet(quiet)
    folder = compile_all()
    if not quiet:
        print(f"All is compiled, and kept in {folder}.")


def _outputs(solving: Any, inputs: Sequence[str | None]) -> list[str]:
    from agvshop.views.saving import files_for

    be_quiet(solving["quiet"])
    # The result file goes first: it is quickest, and all else can be made from it.
    paths = [*(solving["output"] or ()), *filter(None, [solving["gantt"]])]
    outputs = sorted(paths, key=lambda path: not path.endswith(".json"))
    files = [file for path in outputs for file in files_for(path)]
    require_outputs(files, [*inputs, solving["warm_start"]], "result", force=solving["force"])
    return outputs


def _run(plan: Callable[..., "Result"], shop: "Shop", solving: Any, outputs: Sequence[str]) -> None:
    from agvshop.methods import make_solver
    from agvshop.views.times import objective_name

    method = make_solver(solving["method"], parse_settings(solving["settings"]))
    names = "time_limit", "max_evaluations", "seed", "workers", "warm_start", "lower_bound", "solver"
    try:
        with progress_bar(solving["quiet"]) as show:
            on_progress = show and partial(_show_progress, show, objective_name(shop))
            result = plan(method=method, on_progress=on_progress, **{name: solving[name] for name in names})
    except agvshop.Interrupted as interrupt:
        result = interrupt.result

    try:
        _save(result, outputs)
    finally:
        if solving["json"]:
            print_json(result.to_document())
        elif not solving["quiet"]:
            print(agvshop.summary(result))
    if result.interrupted or result.schedule is None:
        raise Exit(EXIT_INTERRUPTED if result.interrupted else EXIT_FAILED)


def _show_progress(show: Callable[[float, str], None], measure: str, progress: "Progress") -> None:
    value = "none yet" if progress.objective is None else format_time(progress.objective)
    clock, bound = f"{progress.seconds:.0f} of {progress.time_limit:g} s", format_time(progress.lower_bound)
    show(progress.seconds / progress.time_limit, f"{clock}, {measure} {value}, bound {bound}")


def _save(result: "Result", outputs: Sequence[str]) -> None:
    if result.schedule is None:
        # An earlier schedule in the same file is worth more than the news that there is none.
        outputs = [path for path in outputs if path.endswith(".json") and not Path(path).exists()]
    try:
        for path in outputs:
            agvshop.export(result, path)
    except InputError:
        with suppress(InputError, OSError):
            handle, rescue = tempfile.mkstemp(prefix="agvshop-result-", suffix=".json")  # Only its owner can read it.
            os.close(handle)
            result.save(rescue)
            tell(f"Saving failed, so the result goes to {rescue}.")
        raise
