"""The command front."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Exit

import agvshop
from agvshop.cli.options import Force, Instance, Json, MethodName, Quiet, Seed, Workers, option, reads_instances
from agvshop.cli.outputs import require_outputs
from agvshop.cli.terminal import EXIT_FAILED, EXIT_INTERRUPTED, be_quiet, log, print_json, progress_bar
from agvshop.domain.storage.files import make_folder


@reads_instances
def front(
    instance: Instance,
    *,
    objectives: Annotated[
        str, option("--objectives", "A,B", "Two measures; by default makespan,driving.")
    ] = "makespan,driving",
    output: Annotated[
        list[str] | None,
        option("--output", "FILE", "A chart (.png, .svg, .pdf), a page (.html), .json or a folder. Repeatable.", "-o"),
    ] = None,
    force: Force = False,
    method: MethodName = "hybrid",
    time_limit: Annotated[float, option("--time-limit", "SECONDS", "For the whole front; 60 by default.")] = 60,
    seed: Seed = 1,
    workers: Workers = None,
    json: Json = False,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Show the trade-off between two measures."""
    from agvshop.views.front import front_table

    be_quiet(quiet)
    shop = agvshop.read(instance, **reading)
    if reading["objective"] is not None:
        log.warning("--objective is ignored: a front has the two measures of --objectives.")
    _require_outputs(output or (), [instance, reading["layout"]], force)
    with progress_bar(quiet) as show:
        on_progress = None if show is None else (lambda share, points: show(share, f"{points} on the front"))
        limits: dict[str, Any] = {"time_limit": time_limit, "seed": seed, "workers": workers}
        found = agvshop.front(shop, objectives, method=method, on_progress=on_progress, **limits)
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
    from agvshop.views.front import is_folder, points_in

    points: list[Path] = []
    for folder in map(Path, filter(is_folder, paths)):
        make_folder(folder)
        points += {folder / "point-01.json", *points_in(folder)}
    require_outputs([path for path in paths if not is_folder(path)], inputs, "front", force=force, results=points)
