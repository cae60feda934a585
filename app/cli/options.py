"""Options that several commands share, so that they are spelled the same everywhere."""

import functools
import inspect
import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from typer import Argument, Option

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.storage.files import PathLike, require_writable
from agvshop.formats.options import ReadOptions, flag
from agvshop.views import FLOOR_SUFFIXES
from agvshop.views.file_kinds import kind_of_file


def option(name: str, metavar: str, text: str, *aliases: str, parser: Callable[[str], Any] | None = None) -> Any:
    return Option(name, *aliases, metavar=metavar, help=text, show_default=False, parser=parser)


def parse_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


Instance = Annotated[str, Argument(metavar="INSTANCE", help="A catalogue name, a file, a map or a folder.")]
ResultFile = Annotated[str, Argument(metavar="RESULT", help="A result file.")]
MethodName = Annotated[
    str, option("--method", "NAME", "hybrid (the default), hgwoa, ga, pso, de, dispatch, milp or cpsat.")
]
Evaluations = Annotated[int | None, option("--max-evaluations", "N", "Stop a search after timing N schedules.")]
Seed = Annotated[int, option("--seed", "N", "Seed of the random choices; 1 by default.")]
Workers = Annotated[int | None, option("--workers", "N", "Cores to use; by default all, up to 8.")]
SolverName = Annotated[
    str | None, option("--solver", "NAME", "What solves milp: highs (the default), cpsat, or a Pyomo name.")
]
Settings = Annotated[
    list[str] | None, option("--set", "NAME=VALUE", "A setting of the method, such as population=100. Repeatable.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else, on standard output.")]
Force = Annotated[bool, Option("--force", help="Let an output replace a shop, or a file that agvshop did not write.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="No progress, notices or summary.")]


def _reading_option(name: str, default: Any, typed_as: Any, placeholder: str, meaning: str) -> Any:
    if typed_as is bool:
        return Annotated[bool | None if default is None else bool, Option(flag(name), help=meaning, show_default=False)]
    if typed_as is list:
        return Annotated[Any, option(flag(name), placeholder, meaning, parser=parse_list)]
    return Annotated[typed_as | None, option(flag(name), placeholder, meaning)]


READING = {field.name: _reading_option(field.name, field.default, **field.metadata) for field in fields(ReadOptions)}
if TYPE_CHECKING:
    Objective = str | None
    Encoding = str | None
    ChargeRatio = float | None
    NoTransport = bool
else:
    Objective, Encoding = READING["objective"], READING["encoding"]
    ChargeRatio, NoTransport = READING["charge_ratio"], READING["no_transport"]
Command = Callable[..., None]


def with_options(keyword: str, group: Mapping[str, Any], **defaults: Any) -> Callable[[Command], Command]:
    """Give a command those of a group's options that it does not define itself. They reach it as one dict."""

    def decorate(command: Command) -> Command:
        own = {name: value for name, value in inspect.signature(command).parameters.items() if name != keyword}
        added = [_parameter(name, kind, defaults.get(name)) for name, kind in group.items() if name not in own]

        @functools.wraps(command)
        def with_group(**arguments: Any) -> None:
            given = {parameter.name: arguments.pop(parameter.name) for parameter in added}
            command(**arguments, **{keyword: given})

        parameters = [*own.values(), *added]
        with_group.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_group.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_group

    return decorate


def _parameter(name: str, kind: Any, default: Any) -> inspect.Parameter:
    is_flag = get_args(kind)[0] is bool
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=False if is_flag else default
    )


reads_instances = with_options("reading", READING)


def is_overridden(reading: Mapping[str, Any]) -> bool:
    return any(value is not None and value is not False for value in reading.values())


def parse_value(text: str) -> Any:
    """A number, true or false if it is one, and otherwise text."""
    try:
        return json.loads(text.lower()) if text.strip()[:1] not in '["{' else text
    except ValueError:
        return text.strip()


def parse_assignments(assignments: Iterable[str] | None) -> dict[str, str]:
    pairs = {}
    for assignment in assignments or ():
        name, sign, value = assignment.partition("=")
        if not sign:
            raise InputError(f"expected NAME=VALUE, not {quoted(assignment)}")
        pairs[name.strip().replace("-", "_")] = value
    return pairs


def parse_settings(assignments: Iterable[str] | None) -> dict[str, Any]:
    return {name: parse_value(value) for name, value in parse_assignments(assignments).items()}


# Makes sure, before any work is done, that outputs can be written and would destroy nothing.


def require_outputs(
    outputs: Iterable[PathLike],
    inputs: Iterable[PathLike | None],
    kind: str,
    *,
    force: bool = False,
    results: Collection[Path] = (),
) -> None:
    """`kind` is that of the documents among the outputs, and `results` are result files that are written beside them.

    Not even `force` replaces an input.
    """
    outputs, sources, seen = [*outputs, *results], [source for source in inputs if source is not None], set()
    if any(map(os.path.exists, outputs)):  # Otherwise nothing can be replaced, and no input need be opened.
        from agvshop.formats.reading import files_behind

        sources += [file for source in sources for file in files_behind(source)]
    for output in outputs:
        require_writable(output)
        for source in sources:
            with suppress(OSError):
                if os.path.samefile(output, source):  # noqa: PTH121
                    raise InputError(f"{output} is also an input of this command; choose another name for the output")
        if os.path.realpath(output) in seen:
            raise InputError(f"{output} is named for two outputs")
        seen.add(os.path.realpath(output))
        if not force and Path(output).is_file() and Path(output).stat().st_size:
            _require_an_earlier_output(output, "result" if output in results else kind)


def _require_an_earlier_output(path: PathLike, kind: str) -> None:
    """A shop is never one, since people fill in the shops that we write."""
    suffix, found = Path(path).suffix.lower(), kind_of_file(path)
    own_kind = "chart" if suffix in FLOOR_SUFFIXES else "page" if suffix == ".html" else kind
    if found != own_kind or found == "instance":
        reason = "holds a shop" if found == "instance" else "is no earlier output of this kind"
        raise InputError(f"{path} exists, and {reason}; choose another name, or replace it with --force")
