"""The command solve."""

import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit

import agvshop
from agvshop.cli.options import (
    Evaluations,
    Instance,
    Json,
    MethodName,
    Quiet,
    Seed,
    Settings,
    SolverName,
    Workers,
    option,
    parse_settings,
    reads_instances,
)
from agvshop.cli.outputs import require_outputs
from agvshop.cli.terminal import EXIT_FAILED, EXIT_INTERRUPTED, be_quiet, print_json, progress_bar, tell
from agvshop.domain.errors import InputError
from agvshop.domain.values import format_time

if TYPE_CHECKING:
    from agvshop.domain.result import Result
    from agvshop.runtime.run import Progress


@reads_instances
def solve(
    instance: Instance,
    *,
    output: Annotated[
        list[str] | None,
        option("--output", "FILE", "Save as .json, .html, .xlsx, .csv, .png, .svg or .pdf. Repeatable.", "-o"),
    ] = None,
    gantt: Annotated[str | None, option("--gantt", "FILE", "Draw the Gantt chart.")] = None,
    method: MethodName = "hybrid",
    solver: SolverName = None,
    settings: Settings = None,
    time_limit: Annotated[
        float | None, option("--time-limit", "SECONDS", "By default the number of jobs, at least 10 and at most 60.")
    ] = None,
    max_evaluations: Evaluations = None,
    seed: Seed = 1,
    workers: Workers = None,
    warm_start: Annotated[
        str | None, option("--warm-start", "RESULT|relaxation", "Start from a schedule, or from the relaxations.")
    ] = None,
    lower_bound: Annotated[
        float | None, option("--lower-bound", "X", "A bound that you have proven. Reaching it ends the search.")
    ] = None,
    json: Json = False,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Schedule a shop, and print a summary."""
    from agvshop.methods import make_solver
    from agvshop.views.saving import files_for
    from agvshop.views.times import objective_name

    be_quiet(quiet)
    # The result file goes first: it is quickest, and all else can be made from it.
    outputs = sorted([*(output or ()), *filter(None, [gantt])], key=lambda path: not path.endswith(".json"))
    require_outputs([file for path in outputs for file in files_for(path)], [instance, reading["layout"], warm_start])
    shop = agvshop.read(instance, **reading)
    if solver is not None and method != "milp":
        raise InputError("--solver goes with --method milp")
    chosen = make_solver(method, parse_settings(settings, solver))
    try:
        with progress_bar(quiet) as show:
            result = agvshop.solve(
                shop,
                chosen,
                time_limit=time_limit,
                max_evaluations=max_evaluations,
                seed=seed,
                workers=workers,
                warm_start=warm_start,
                lower_bound=lower_bound,
                on_progress=None
                if show is None
                else lambda progress: _show_progress(show, objective_name(shop), progress),
            )
    except agvshop.Interrupted as interrupt:
        result = interrupt.result

    try:
        _save(result, outputs)
    finally:
        if json:
            print_json(result.to_document())
        elif not quiet:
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
    except InputError as error:
        handle, rescue = tempfile.mkstemp(prefix="agvshop-result-", suffix=".json")
        os.close(handle)
        tell(f"Saving failed, so the result goes to {rescue}.")
        try:
            result.save(rescue)
        finally:
            raise error
