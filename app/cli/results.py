"""The commands that take a result file: check and plot."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit

import agvshop
from agvshop.cli.options import Json, Quiet, ResultFile, is_overridden, option, reads_instances
from agvshop.cli.outputs import require_outputs
from agvshop.cli.terminal import EXIT_FAILED, be_quiet, print_json, tell
from agvshop.domain.errors import InputError, located
from agvshop.domain.values import format_time

if TYPE_CHECKING:
    from agvshop.domain.result import Result

OtherInstance = Annotated[str | None, option("--instance", "INSTANCE", "Use this instance, not the copy in the file.")]


def _read(path: str, instance: str | None, reading: Any) -> "Result":
    """A result file can also be read as its instance, which lets the options override that."""
    shop = agvshop.read(instance or path, **reading) if instance or is_overridden(reading) else None
    return agvshop.read_result(path, shop)


@reads_instances
def check(
    result: ResultFile, *, instance: OtherInstance = None, json: Json = False, quiet: Quiet = False, reading: Any
) -> None:
    """Check a schedule from any source against the rules."""
    from agvshop.domain.checker.claims import false_claims
    from agvshop.domain.result import read_result_document

    be_quiet(quiet)
    loaded = _read(result, instance, reading)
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
    elif not quiet:
        objective = "" if loaded.shop.minimises_makespan else f" and objective {format_time(loaded.objective or 0)}"
        print(f"The schedule is valid, with makespan {format_time(loaded.makespan)}{objective}.")
    if not is_valid:
        raise Exit(EXIT_FAILED)


@reads_instances
def plot(
    result: ResultFile,
    *,
    output: Annotated[
        list[str],
        option(
            "--output",
            "FILE",
            "A chart (.png, .svg, .pdf), a page (.html) or work lists (.xlsx, .csv). Repeatable.",
            "-o",
        ),
    ],
    instance: OtherInstance = None,
    quiet: Quiet = False,
    reading: Any,
) -> None:
    """Turn a result into a chart, a page or work lists."""
    from dataclasses import replace

    from agvshop.views.saving import files_for

    be_quiet(quiet)
    require_outputs([file for path in output for file in files_for(path)], [result, instance, reading["layout"]])
    loaded = _read(result, instance, reading)
    with located(result):
        if loaded.schedule is None:
            raise InputError("it holds no schedule")
    if violations := agvshop.check(loaded.shop, loaded.schedule):
        tell(f"Warning: this schedule is invalid; `agvshop check` lists why. The first: {violations[0]}")
    if violations or instance is not None or loaded.shop != agvshop.read_result(result).shop:
        loaded = replace(
            loaded, lower_bound=None, bound_source=None, replanning=None
        )  # It was proven for something else.
    for path in output:
        agvshop.export(loaded, path)
