"""The command bound."""

import os
import re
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
from agvshop.model.errors import InputError, quoted
from agvshop.model.limits import MAX_VEHICLES
from agvshop.model.values import format_time, valid_count

SHORTAGES = {
    "jobs": "one job's own length: neither more machines nor more vehicles can beat this bound",
    "machines": "the machines: no number of vehicles can beat this bound",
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
    """Prove a lower bound, and say whether machines or vehicles are short."""
    from agvshop.views.summary import aligned, describe_shop

    be_quiet(quiet)
    shop = agvshop.read(instance, **reading)
    proof = agvshop.bound(shop, time_limit=time_limit, seed=seed, workers=workers)
    if json:
        fields = ("lower_bound", "source", "binding", "bounds", "seconds", "interrupted")
        print_json({"format": "agvshop-bound/1", "instance": shop.name} | {name: getattr(proof, name) for name in fields})
    else:
        rows = [("Shop", describe_shop(shop)), ("Lower bound", f"{format_time(proof.lower_bound)} ({proof.source})")]
        print(aligned([*rows, ("What binds", SHORTAGES[proof.binding])]), end="\n\n")
        for source, value in sorted(proof.bounds.items(), key=lambda item: -item[1]):
            print(f"{format_time(value):>11}  {source}")
    if proof.interrupted:
        raise Exit(EXIT_INTERRUPTED)


