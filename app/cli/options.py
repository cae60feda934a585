"""Options that several commands share, so that they are spelled the same everywhere."""

import functools
import inspect
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, get_args

from typer import Argument, Option

from agvshop.domain.errors import InputError, quoted


def option(name: str, metavar: str, text: str, *aliases: str, parser: Callable[[str], Any] | None = None) -> Any:
    return Option(name, *aliases, metavar=metavar, help=text, show_default=False, parser=parser)


def parse_list(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


Instance = Annotated[str, Argument(metavar="INSTANCE", help="A catalogue name or a file.")]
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
Objective = Annotated[str | None, option("--objective", "NAME=X,...", "Such as tardiness=10,makespan=1, or one name.")]
ChargeRatio = Annotated[float | None, option("--charge-ratio", "X", "Charging time for each unit of battery used.")]
NoTransport = Annotated[bool, Option("--no-transport", help="Jobs pass between machines at once.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else, on standard output.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="No progress, notices or summary.")]

READING: dict[str, Any] = {
    "layout": Annotated[str | None, option("--layout", "FILE", "Travel times, coordinates, lanes, LIF or openTCS.")],
    "vehicles": Annotated[int | None, option("--vehicles", "N", "The number of vehicles.")],
    "battery": Annotated[float | None, option("--battery", "X", "Driving time on one charge.")],
    "charge_time": Annotated[float | None, option("--charge-time", "X", "The time that a charge takes.")],
    "charge_ratio": ChargeRatio,
    "no_battery": Annotated[bool, Option("--no-battery", help="Vehicles never charge.")],
    "load": Annotated[str | None, option("--load", "NAME", "The layout's load station.")],
    "unload": Annotated[str | None, option("--unload", "NAME", "The layout's unload station.")],
    "charger": Annotated[str | None, option("--charger", "NAME", "The layout's charger.")],
    "machines": Annotated[
        Any, option("--machines", "A,B,...", "Which columns of a wide table are machines.", parser=parse_list)
    ],
    "metric": Annotated[str | None, option("--metric", "NAME", "For a table of coordinates: manhattan or euclidean.")],
    "speed": Annotated[float | None, option("--speed", "X", "Distance per unit of time; for LIF and openTCS, m/s.")],
    "encoding": Annotated[str | None, option("--encoding", "NAME", "The files' text encoding, such as gbk or cp1252.")],
    "decimal": Annotated[str | None, option("--decimal", "MARK", "The files' decimal mark: point or comma.")],
    "objective": Objective,
    "no_transport": NoTransport,
    "unit": Annotated[str | None, option("--unit", "NAME", "What the times count: second, minute, hour or day.")],
    "start": Annotated[str | None, option("--start", "DATE", "When time 0 is; by default the earliest date.")],
    "dates": Annotated[str | None, option("--dates", "ORDER", "How to read 01/02/2027: day-first or month-first.")],
    "columns": Annotated[str | None, option("--columns", "ROLE=HEADING,...", "Such as job=Ticket,time=Effort.")],
    "not_eligible": Annotated[
        str | None, option("--not-eligible", "VALUE", "What marks a machine as not eligible, or none.")
    ],
    "quantity": Annotated[
        str | None, option("--quantity", "HOW", "batch multiplies times; copies makes that many jobs.")
    ],
    "pick": Annotated[str | None, option("--pick", "NAME", "In a file of many instances, which one.")],
    "vehicle_type": Annotated[str | None, option("--vehicle-type", "NAME", "In a LIF file, whose lanes to use.")],
}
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


def parse_settings(assignments: Iterable[str] | None, solver: str | None) -> dict[str, Any]:
    settings = {name: parse_value(value) for name, value in parse_assignments(assignments).items()}
    return settings if solver is None else settings | {"solver": solver}
