"""The commands that deal in shops alone: convert, map, instances and generate."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import agvshop
from agvshop.cli.options import (
    ChargeRatio,
    Encoding,
    Force,
    Instance,
    Json,
    NoTransport,
    Objective,
    Quiet,
    Seed,
    option,
    reads_instances,
    require_outputs,
)
from agvshop.cli.terminal import be_quiet, print_json, tell
from agvshop.domain.errors import InputError, quoted

ShopFile = Annotated[str | None, option("--output", "FILE", "A .json or .xlsx file; by default JSON is printed.", "-o")]
RULES_HELP = (
    "Add any of dates, calendars, setups, fleet and chargers (together: all), "
    "and of assemblies, crews, waits, charging and energy (together: plant)."
)


def _deliver(shop: "agvshop.Shop", output: str | None) -> None:
    from agvshop.domain.storage.shop_document import shop_to_document

    if output is None:
        print_json(shop_to_document(shop))
    else:
        agvshop.write(shop, output)


@reads_instances
def convert(
    instance: Instance, *, output: ShopFile = None, force: Force = False, quiet: Quiet = False, reading: Any
) -> None:
    """Write any input as an instance file or a workbook, and say what was understood."""
    from agvshop.formats.options import ReadOptions
    from agvshop.formats.progress import ProgressFiles
    from agvshop.instances.catalogue import read_with_draft
    from agvshop.reading import as_it_stands
    from agvshop.views.text.account import account

    be_quiet(quiet)
    require_outputs(filter(None, [output]), [instance, reading["layout"]], "instance", force=force)
    shop, draft = read_with_draft(instance, options := ReadOptions(**reading))
    _deliver(as_it_stands(shop, ProgressFiles([instance], options)) if draft.has_reports else shop, output)
    if not quiet:
        print(account(shop, draft), file=sys.stderr if output is None else sys.stdout)


def write_map(
    files: Annotated[list[str], Argument(metavar="FILE", help="A plant's exports: CSV files, workbooks or folders.")],
    *,
    output: Annotated[str | None, option("--output", "FILE", "A .toml file; by default it is printed.", "-o")] = None,
    force: Force = False,
    encoding: Encoding = None,
) -> None:
    """Write a first map of a plant's own tables, to edit."""
    from agvshop.domain.storage.files import write_whole
    from agvshop.formats.options import ReadOptions
    from agvshop.formats.roles.first_map import first_map

    require_outputs(filter(None, [output]), files, "map", force=force)
    text = first_map(files, Path(output or "map").parent, ReadOptions(encoding=encoding))
    if output is None:
        sys.stdout.buffer.write(text.encode())
    else:
        write_whole(output, text)
        tell(
            f"Edit {output}, and then see what it gives with: agvshop convert {shlex.quote(output)} --output shop.xlsx"
        )


def instances(
    pattern: Annotated[str, Argument(metavar="PATTERN", help="Such as 'MK*_2'.")] = "*", json: Json = False
) -> None:
    """List the shops that load by name, with their best known values."""
    entries = agvshop.catalogue(pattern)
    if not entries:
        raise InputError(f"no name in the catalogue matches {quoted(pattern)}")
    if json:
        print_json([vars(entry) | {"bundled": entry.bundled} for entry in entries])
        return
    print(f"{'Name':<10}{'Best known':>12}{'Lower bound':>13}  {'Data':<10}Source of the best")
    for entry in entries:
        best, data = entry.best_known or "", "bundled" if entry.bundled else "download"
        bound = "optimal" if entry.lower_bound == best else entry.lower_bound or ""
        print(f"{entry.name:<10}{best:>12}{bound:>13}  {data:<10}{entry.best_known_source or ''}".rstrip())


def generate(
    *,
    output: ShopFile = None,
    force: Force = False,
    jobs: Annotated[int, option("--jobs", "N", "10 by default.")] = 10,
    operations: Annotated[int, option("--operations", "N", "For each job; 5 by default.")] = 5,
    machines: Annotated[int, option("--machines", "N", "6 by default.")] = 6,
    flexibility: Annotated[
        int, option("--flexibility", "N", "The most machines an operation can have; 3 by default.")
    ] = 3,
    min_time: Annotated[int, option("--min-time", "N", "The least processing time; 1 by default.")] = 1,
    max_time: Annotated[int, option("--max-time", "N", "The greatest processing time; 20 by default.")] = 20,
    vehicles: Annotated[int | None, option("--vehicles", "N", "By default one for every two machines.")] = None,
    battery: Annotated[float | None, option("--battery", "X", "By default 30, or what a large floor needs.")] = None,
    charge_time: Annotated[float, option("--charge-time", "X", "20 by default.")] = 20,
    charge_ratio: ChargeRatio = None,
    name: Annotated[str | None, option("--name", "NAME", "The shop's name.")] = None,
    rules: Annotated[str | None, option("--rules", "A,B,...", RULES_HELP)] = None,
    objective: Objective = None,
    no_transport: NoTransport = False,
    seed: Seed = 1,
) -> None:
    """Make a seeded random shop on the standard grid."""
    require_outputs(filter(None, [output]), [], "instance", force=force)
    shop = agvshop.generate(
        jobs,
        machines,
        operations,
        flexibility=flexibility,
        min_time=min_time,
        max_time=max_time,
        vehicles=vehicles,
        battery=battery,
        charge_time=charge_time,
        charge_ratio=charge_ratio,
        seed=seed,
        name=name,
        rules=rules or (),
        objective=objective,
        no_transport=no_transport,
    )
    _deliver(shop, output)
