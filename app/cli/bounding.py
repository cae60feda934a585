"""The command bound."""

from typing import Annotated, Any

from typer import Exit

import agvshop
from agvshop.cli.options import Instance, Json, Quiet, Seed, Workers, option, reads_instances
from agvshop.cli.terminal import EXIT_INTERRUPTED, be_quiet, print_json
from agvshop.domain.objective import describe_objective
from agvshop.domain.values import format_time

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
    from agvshop.views.summary import aligned, describe_shop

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
