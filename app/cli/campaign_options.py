"""The options of bench and gap, and how they combine with a campaign's file."""

from typing import Annotated, Any

from typer import Argument

from agvshop.cli.options import (
    Evaluations,
    Settings,
    SolverName,
    option,
    parse_assignments,
    parse_list,
    parse_settings,
    parse_value,
    with_options,
)
from agvshop.domain.errors import InputError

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
    from agvshop.campaign_files import read_config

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
