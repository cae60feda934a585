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
    parse_list,
    parse_settings,
    parse_value,
    reads_instances,
    with_options,
)
from agvshop.cli.terminal import EXIT_INTERRUPTED, be_quiet, format_duration, progress_bar, tell
from agvshop.domain.errors import InputError

# The options of bench and gap, and how they combine with a campaign's file.

Instances = Annotated[list[str] | None, Argument(metavar="INSTANCE", help="Names, files, or patterns such as 'MK*_2'.")]
Folder = Annotated[str, option("--output", "DIR", "The campaign's folder. The same command resumes it.", "-o")]

CAMPAIGN: dict[str, Any] = {
    "config": Annotated[
        str | None,
        option("--config", "FILE|NAME", "A TOML file, or paper, paper-short, population or population-short."),
    ],
    "methods": Annotated[
        Any,
        option("--methods", "A,B,...", "hgwoa+cpsat is hgwoa with that warm start.", "--method", parser=parse_list),
    ],
    "runs": Annotated[int | None, option("--runs", "N", "Seeds for each instance and method; 1 by default.")],
    "seed": Annotated[int | None, option("--seed", "N", "The first seed; 1 by default.")],
    "time_limit": Annotated[float | None, option("--time-limit", "SECONDS", "For each run; by default as in solve.")],
    "seconds_per_job": Annotated[
        float | None, option("--seconds-per-job", "X", "A time limit in proportion to the jobs; the paper has 1.")
    ],
    "max_evaluations": Evaluations,
    "objectives": Annotated[
        str | None, option("--objectives", "A,B,C", "Two or three measures; each run of bench then keeps a front.")
    ],
    "solver": SolverName,
    "settings": Settings,
    "sweep": Annotated[list[str] | None, option("--sweep", "NAME=A,B,...", "Run each value of a setting. Repeatable.")],
    "warm_start": Annotated[str | None, option("--warm-start", "NAME", "For every method: relaxation, milp or cpsat.")],
    "workers": Annotated[int | None, option("--workers", "N", "Runs at once; by default one for each core.")],
    "scheduler": Annotated[str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")],
}
runs_campaigns = with_options("campaign", CAMPAIGN)


def campaign_arguments(instances: list[str] | None, options: dict[str, Any], usual_methods: list[str]) -> Any:
    """The arguments of `agvshop.bench`, but for its folder. Options override the file."""
    from agvshop.benchmarking import read_config

    given = {name: value for name, value in options.items() if value not in (None, [])}
    arguments: dict[str, Any] = {"methods": usual_methods, "settings": {}, "sweep": {}}
    if "config" in given:
        arguments |= read_config(given.pop("config"))
    if "time_limit" in given or "seconds_per_job" in given:
        arguments |= dict.fromkeys(("time_limit", "seconds_per_job"))
    arguments["settings"] |= parse_settings(given.pop("settings", None))
    for name, values in parse_assignments(given.pop("sweep", None)).items():
        arguments["sweep"][name] = [*map(parse_value, parse_list(values))]
    warm_start = given.pop("warm_start", None)
    arguments |= given | ({"instances": instances} if instances else {})

    if not arguments.get("instances"):
        raise InputError("name at least one instance, or give --config")
    if warm_start:
        arguments["methods"] = list(dict.fromkeys(f"{m.partition('+')[0]}+{warm_start}" for m in arguments["methods"]))
    return arguments


# The commands for experiments: bench, report and gap.

if TYPE_CHECKING:
    from agvshop.experiments.running import CampaignProgress


@reads_instances
@runs_campaigns
def bench(instances: Instances = None, *, output: Folder, quiet: Quiet = False, campaign: Any, reading: Any) -> None:
    """Run or resume a campaign: instances x methods x seeds."""
    from agvshop.benchmarking import start_campaign

    with _running(campaign_arguments(instances, campaign, ["hybrid"]), reading, quiet) as arguments:
        start_campaign(arguments.pop("instances"), arguments.pop("methods"), output, arguments)
    if not quiet:
        print(f"The runs are in {Path(output, 'runs.csv')}. For tables and plots: agvshop report {output}")


@reads_instances
@runs_campaigns
def gap(
    instances: Instances = None,
    *,
    output: Folder,
    exact: Annotated[
        str | None, option("--exact", "A,B", "milp, cpsat or both. By default cpsat, where the shop is small.")
    ] = None,
    exact_time_limit: Annotated[
        float | None,
        option("--exact-time-limit", "SECONDS", "For each exact run; by default the others', or at least 10."),
    ] = None,
    quiet: Quiet = False,
    campaign: Any,
    reading: Any,
) -> None:
    """Report heuristics against proven optima and bounds."""
    usual_methods = ["hgwoa", "hgwoa+relaxation", "hybrid"]
    with _running(campaign_arguments(instances, campaign, usual_methods), reading, quiet) as arguments:
        agvshop.gap(output=output, exact=exact, exact_time_limit=exact_time_limit, **arguments)
    if not quiet:
        for table in ("exact", "gap-overview"):
            print(Path(output, "tables", f"{table}.md").read_text("utf-8"))
        print(f"See {Path(output, 'gaps.html')}, with {Path(output, 'exact.csv')} and {Path(output, 'gaps.csv')}.")


def report(folder: Annotated[str, Argument(metavar="DIR", help="A campaign's folder.")], quiet: Quiet = False) -> None:
    """Write a campaign's tables and plots."""
    be_quiet(quiet)
    page = agvshop.report(folder)
    if not quiet:
        print(Path(folder, "tables", "ranking.md").read_text("utf-8"))
        print(f"See {page}.")


@contextmanager
def _running(arguments: Any, reading: Any, quiet: bool) -> Iterator[Any]:
    """The arguments with their shops read, and with progress shown meanwhile."""
    from agvshop.benchmarking import find_shops

    be_quiet(quiet)
    shops = find_shops(arguments["instances"], reading)
    try:
        with progress_bar(quiet) as show:
            yield arguments | {"instances": shops, "on_progress": None if quiet else _reporter(show)}
    except KeyboardInterrupt:
        tell("Interrupted. Finished runs are stored, and the same command goes on from here.")
        raise Exit(EXIT_INTERRUPTED) from None


def _reporter(show: Callable[[float, str], None] | None) -> Callable[["CampaignProgress"], None]:
    """A live bar on a terminal, and otherwise a line for every tenth of the runs."""
    tenth = None

    def on_progress(state: "CampaignProgress") -> None:
        nonlocal tenth
        failed = f", {state.failed} failed" if state.failed else ""
        left = f", up to {format_duration(state.seconds_left)} left" if state.done < state.total else ""
        text = f"{state.done} of {state.total} runs done{failed}{left}"
        if tenth is None or state.done == state.total or (show is None and 10 * state.done // state.total > tenth):
            tenth = 10 * state.done // state.total
            tell(text)
        if show is not None:
            show(state.done / state.total, text)

    return on_progress
