"""The commands for experiments: bench, report and gap."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit

import agvshop
from agvshop.cli.options import (
    Evaluations,
    Quiet,
    Settings,
    SolverName,
    option,
    parse_assignments,
    parse_settings,
    parse_value,
    reads_instances,
)
from agvshop.cli.terminal import EXIT_INTERRUPTED, be_quiet, progress_bar, tell
from agvshop.model.errors import InputError

if TYPE_CHECKING:
    from agvshop.experiments.running import CampaignProgress

Instances = Annotated[
    list[str] | None, Argument(metavar="[INSTANCE]...", help="Names, files, or patterns such as 'MK*_2'.")
]
Folder = Annotated[str, option("--output", "DIR", "The campaign's folder. The same command resumes it.", "-o")]
Config = Annotated[
    str | None, option("--config", "FILE|NAME", "A TOML file, or paper, paper-short, population or population-short.")
]
Methods = Annotated[
    str | None, option("--methods", "A,B,...", "hgwoa+relaxation is hgwoa with that warm start.", "--method")
]
Runs = Annotated[int | None, option("--runs", "N", "Seeds for each instance and method; 1 by default.")]
FirstSeed = Annotated[int | None, option("--seed", "N", "The first seed; 1 by default.")]
TimeLimit = Annotated[float | None, option("--time-limit", "SECONDS", "For each run; by default as in solve.")]
PerJob = Annotated[
    float | None, option("--seconds-per-job", "X", "A time limit in proportion to the jobs; the paper has 1.")
]
Sweep = Annotated[list[str] | None, option("--sweep", "NAME=A,B,...", "Run each value of a setting. Repeatable.")]
WarmStart = Annotated[str | None, option("--warm-start", "relaxation", "Warm-start every method.")]
AtOnce = Annotated[int | None, option("--workers", "N", "Runs at once; by default one for each core.")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")]


@reads_instances
def bench(
    instances: Instances = None,
    *,
    output: Folder,
    config: Config = None,
    methods: Methods = None,
    runs: Runs = None,
    seed: FirstSeed = None,
    time_limit: TimeLimit = None,
    seconds_per_job: PerJob = None,
    max_evaluations: Evaluations = None,
    solver: SolverName = None,
    settings: Settings = None,
    sweep: Sweep = None,
    warm_start: WarmStart = None,
    workers: AtOnce = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Run or resume a campaign: instances x methods x seeds."""
    given = dict(locals())
    from agvshop.benchmarking import start_campaign

    with _campaign(given, usual_methods="hybrid") as (shops, names, arguments):
        start_campaign(shops, names, output, arguments)
    if not quiet:
        print(f"The runs are in {Path(output, 'runs.csv')}. For tables and plots: agvshop report {output}")


@reads_instances
def gap(
    instances: Instances = None,
    *,
    output: Folder,
    exact_time_limit: Annotated[
        float | None,
        option("--exact-time-limit", "SECONDS", "For each instance's exact run; by default as for the others."),
    ] = None,
    config: Config = None,
    methods: Methods = None,
    runs: Runs = None,
    seed: FirstSeed = None,
    time_limit: TimeLimit = None,
    seconds_per_job: PerJob = None,
    max_evaluations: Evaluations = None,
    solver: SolverName = None,
    settings: Settings = None,
    sweep: Sweep = None,
    warm_start: WarmStart = None,
    workers: AtOnce = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Report heuristics against proven optima and bounds."""
    with _campaign(dict(locals()), usual_methods="hgwoa,hgwoa+relaxation,hybrid") as (shops, names, arguments):
        agvshop.gap(shops, names, output, exact_time_limit=exact_time_limit, **arguments)
    if not quiet:
        print(Path(output, "tables", "gap-overview.md").read_text("utf-8"))
        print(f"See {Path(output, 'gaps.csv')} and {Path(output, 'gaps.html')}.")


def report(folder: Annotated[str, Argument(metavar="DIR", help="A campaign's folder.")], quiet: Quiet = False) -> None:
    """Write a campaign's tables and plots."""
    be_quiet(quiet)
    page = agvshop.report(folder)
    if not quiet:
        print(Path(folder, "tables", "ranking.md").read_text("utf-8"))
        print(f"See {page}.")


@contextmanager
def _campaign(given: dict[str, Any], usual_methods: str) -> Iterator[tuple[Any, list[str], Any]]:
    """The shops, methods and arguments that the options and the file describe, with progress shown meanwhile."""
    from agvshop.benchmarking import WARM, find_shops

    be_quiet(given["quiet"])
    arguments = _merged(given)
    instances, methods = arguments.pop("instances", None), arguments.pop("methods", usual_methods)
    if not instances:
        raise InputError("name at least one instance, or give --config")
    names = [name.strip() for name in methods.split(",")] if isinstance(methods, str) else methods
    if given["warm_start"] not in (None, "relaxation"):
        raise InputError("in a campaign, the only warm start is relaxation")
    if given["warm_start"]:
        names = list(dict.fromkeys(name.removesuffix(WARM) + WARM for name in names))
    shops = find_shops(instances, given["reading"])
    try:
        with progress_bar(given["quiet"]) as show:
            yield shops, names, arguments | {"on_progress": None if given["quiet"] else _reporter(show)}
    except KeyboardInterrupt:
        tell("Interrupted. Finished runs are stored, and the same command goes on from here.")
        raise Exit(EXIT_INTERRUPTED) from None


def _merged(given: dict[str, Any]) -> dict[str, Any]:
    """Options override the file."""
    from agvshop.campaign_files import read_config

    arguments = {"settings": {}, "sweep": {}} if given["config"] is None else read_config(given["config"])
    if given["time_limit"] is not None or given["seconds_per_job"] is not None:
        arguments.pop("time_limit", None)
        arguments.pop("seconds_per_job", None)
    plain = (
        "instances",
        "methods",
        "runs",
        "seed",
        "time_limit",
        "seconds_per_job",
        "max_evaluations",
        "workers",
        "scheduler",
    )
    arguments |= {name: given[name] for name in plain if given[name] not in (None, [])}
    arguments["settings"] |= parse_settings(given["settings"], given["solver"])
    arguments["sweep"] |= {
        name: [*map(parse_value, text.split(","))] for name, text in parse_assignments(given["sweep"]).items()
    }
    return arguments


def _duration(seconds: float) -> str:
    return (
        f"{seconds:.0f} s"
        if seconds < 120
        else f"{seconds / 60:.0f} min"
        if seconds < 7200
        else f"{seconds / 3600:.1f} h"
    )


def _reporter(show: Callable[[float, str], None] | None) -> Callable[["CampaignProgress"], None]:
    """A live bar on a terminal, and otherwise a line for every tenth of the runs."""
    tenth = None

    def on_progress(state: "CampaignProgress") -> None:
        nonlocal tenth
        failed = f", {state.failed} failed" if state.failed else ""
        left = f", up to {_duration(state.seconds_left)} left" if state.done < state.total else ""
        text = f"{state.done} of {state.total} runs done{failed}{left}"
        if tenth is None or state.done == state.total or (show is None and 10 * state.done // state.total > tenth):
            tenth = 10 * state.done // state.total
            tell(text)
        if show is not None:
            show(state.done / state.total, text)

    return on_progress
