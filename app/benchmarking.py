"""Campaigns, from the names and patterns that users type."""

import glob
import io
import os
import tomllib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import msgspec

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.results.front import Objectives
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.documents import convert, require_format
from agvshop.domain.storage.files import PathLike, decode, read_bytes
from agvshop.experiments.campaign import Campaign, Method
from agvshop.experiments.running import CampaignProgress, run_campaign
from agvshop.experiments.store import Store
from agvshop.instances.catalogue import CatalogueEntry, catalogue, find_entry, load_entry
from agvshop.methods import AnyMethod, as_solver, defaults_of, make_solver
from agvshop.reading import read
from agvshop.runtime.run.run import Solver
from agvshop.runtime.run.runner import EXACT_METHODS, NAMED_STARTS, settings_of

if TYPE_CHECKING:
    import pandas as pd

Instances = Iterable[Shop | PathLike] | str
Methods = Iterable[AnyMethod | Method] | str
Sweep = Mapping[str, Sequence[Any]]


class CampaignArguments(TypedDict, total=False):
    runs: int
    seed: int
    time_limit: float | None
    seconds_per_job: float | None
    max_evaluations: int | None
    objectives: Objectives | None
    solver: str | None
    settings: Mapping[str, Any]
    sweep: Sweep
    workers: int | None
    scheduler: str | None
    on_progress: Callable[[CampaignProgress], None] | None


def bench(
    instances: Instances, methods: Methods, output: PathLike, **arguments: Unpack[CampaignArguments]
) -> "pd.DataFrame":
    """Run or resume a campaign in the folder `output`, and return its runs.csv. See docs/experiments.md."""
    return _table(start_campaign(instances, methods, output, arguments).table())


def gap(
    instances: Instances,
    methods: Methods,
    output: PathLike,
    *,
    exact: Iterable[str] | str | None = None,
    exact_time_limit: float | None = None,
    **arguments: Unpack[CampaignArguments],
) -> "pd.DataFrame":
    """Like `bench`, with exact runs for each instance. Writes exact.csv, gaps.csv and gaps.html, and returns gaps.csv.

    `exact` names `milp`, `cpsat` or both, which each get a run, as do the relaxations. By default there is one run:
    of `cpsat` if the shop is small, and then of the relaxations.
    """
    from agvshop.experiments.gaps import report_gaps

    names = _names(exact or ())
    if strangers := [name for name in names if name not in EXACT_METHODS]:
        raise InputError(f"the exact methods are milp and cpsat, not {quoted(strangers[0])}")
    shops = find_shops(instances, {})
    store = start_campaign(shops, methods, output, arguments, list(dict.fromkeys(names)), exact_time_limit)
    report_gaps(store, {shop.name: entry for shop in shops if (entry := _entry_of(shop)) is not None})
    return _table((store.folder / "gaps.csv").read_text("utf-8"))


def start_campaign(
    instances: Instances,
    methods: Methods,
    output: PathLike,
    arguments: CampaignArguments,
    exact: Sequence[str] | None = None,
    exact_time_limit: float | None = None,
) -> Store:
    """With `exact`, even if it is empty, each instance also has the runs that a gap report needs."""
    limits: dict[str, Any] = dict(arguments)
    if unknown := limits.keys() - CampaignArguments.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    where = {name: limits.pop(name, None) for name in ("workers", "scheduler", "on_progress")}
    items, settings, sweep = _names(methods), dict(limits.pop("settings", {})), limits.pop("sweep", {})
    if (solver := limits.pop("solver", None)) is not None:
        settings["solver"] = solver
    names = [item for item in items if isinstance(item, str)]
    _require_takers(sweep, [_parts(name)[0] for name in names])
    _require_takers(settings, [*(part for name in names for part in _parts(name)), *(exact or ())])
    labelled = _methods(items, settings, sweep)
    references = [] if exact is None else _references(exact, settings, {method.label for method in labelled})
    shops = find_shops(instances, {})
    campaign = Campaign(shops, labelled, references=references, reference_time_limit=exact_time_limit, **limits)
    return run_campaign(campaign, output, **where)


def _names(given: Iterable[Any] | str) -> list[Any]:
    return [name.strip() for name in given.split(",")] if isinstance(given, str) else list(given)


def _references(exact: Sequence[str], settings: Mapping[str, Any], taken: Collection[str]) -> list[Method]:
    from agvshop.exact import Certifier, Relaxer

    solvers = [*(make_solver(name, _own(name, settings)) for name in exact), Relaxer() if exact else Certifier()]
    return [Method(solver.name + (" (once)" if solver.name in taken else ""), solver) for solver in solvers]


def _table(text: str) -> "pd.DataFrame":
    import pandas as pd

    return pd.read_csv(io.StringIO(text), dtype={"instance": str, "method": str}, keep_default_na=False, na_values=[""])


def _entry_of(shop: Shop) -> CatalogueEntry | None:
    """Only if this really is the catalogue's shop, and not a changed one of the same name."""
    entry = find_entry(shop.name)
    try:
        return entry if entry is not None and load_entry(entry) == shop else None
    except InputError:
        return None


def find_sources(instances: Instances) -> list[Shop | PathLike]:
    """Patterns match the catalogue, or else files."""
    sources: list[Shop | PathLike] = []
    for item in [instances] if isinstance(instances, str) else instances:
        matches: Sequence[Shop | PathLike] = [item]
        if isinstance(item, str) and glob.has_magic(item) and not os.path.exists(item):  # noqa: PTH110
            matches = [entry.name for entry in catalogue(item)] or sorted(glob.glob(item))  # noqa: PTH207
            if not matches:
                raise InputError(f"no name in the catalogue and no file matches {quoted(item)}")
        sources += [match for match in matches if match not in sources]
    return sources


def find_shops(instances: Instances, reading: Mapping[str, Any]) -> list[Shop]:
    """Different shops of one name, such as copies of a file, are told apart by a number."""
    shops: dict[str, Shop] = {}
    for source in find_sources(instances):
        shop = source if isinstance(source, Shop) else read(source, **reading)
        name, copies = shop.name, 1
        while name in shops:
            copies += 1
            name = f"{shop.name} ({copies})"
        shops[name] = shop if copies == 1 else replace(shop, name=name)
    return list(shops.values())


def _parts(label: str) -> tuple[str, str]:
    """The method and the warm start in a name such as `hgwoa+cpsat`."""
    name, plus, start = label.partition("+")
    if plus and start not in NAMED_STARTS:
        raise InputError(f"in {quoted(label)}, the warm start must be one of {', '.join(NAMED_STARTS)}")
    return name, start


def _require_takers(settings: Iterable[str], methods: Sequence[str]) -> None:
    for setting in settings:
        if not any(_own(name, {setting: None}) for name in methods if name not in ("", "relaxation")):
            raise InputError(f"none of the methods has the setting {quoted(setting)}")


def _methods(items: Sequence[AnyMethod | Method], settings: Mapping[str, Any], sweep: Sweep) -> list[Method]:
    unlabelled = [as_solver(item) for item in items if not isinstance(item, str | Method)]
    labelled: list[Method] = []
    for item in items:
        if isinstance(item, str):
            labelled += _variants(item, settings, sweep)
        elif isinstance(item, Method):
            labelled.append(replace(item, solver=as_solver(item.solver)))
        else:
            labelled.append(Method(_label(as_solver(item), unlabelled), as_solver(item)))
    return labelled


def _label(solver: Solver, among: Sequence[Solver]) -> str:
    """Its name, with any settings in which it differs from a namesake."""
    namesakes = [settings_of(other) for other in among if other.name == solver.name]
    own = settings_of(solver).items()
    return " ".join([solver.name, *(f"{k}={v}" for k, v in own if any(other.get(k) != v for other in namesakes))])


def _own(method: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """`population` goes to every method that has it, and `ga.population` to that one alone."""
    general_first = sorted(settings, key=lambda key: key.startswith(f"{method}."))
    named = {key.removeprefix(f"{method}."): settings[key] for key in general_first}
    return {key: value for key, value in named.items() if key in defaults_of(method)}


def _variants(label: str, settings: Mapping[str, Any], sweep: Sweep) -> Iterator[Method]:
    name, start = _parts(label)
    of_start = _own(start, settings) if start in EXACT_METHODS else {}
    warm_start, swept = make_solver(start, of_start) if of_start else start or None, _own(name, sweep)
    for values in product(*swept.values()):
        chosen = dict(zip(swept, values, strict=True))
        full_label = " ".join([label, *(f"{key}={value}" for key, value in chosen.items())])
        yield Method(full_label, make_solver(name, _own(name, settings) | chosen), warm_start)


# Campaigns described in TOML files, and the ready ones that ship with agvshop.

READY = Path(__file__).with_name("campaigns")
CONFIG_FORMAT = "agvshop-bench/1"


class ConfigFields(msgspec.Struct, forbid_unknown_fields=True):
    format: str = CONFIG_FORMAT
    instances: list[str] | None = None
    methods: list[str] | None = None
    runs: int | None = None
    seed: int | None = None
    time_limit: float | None = None
    seconds_per_job: float | None = None
    max_evaluations: int | None = None
    objectives: list[str] | None = None
    settings: dict[str, Any] = {}
    sweep: dict[str, list[Any] | dict[str, list[Any]]] = {}


def read_config(source: str) -> dict[str, Any]:
    """The arguments that a file, or a ready campaign, gives."""
    ready = {path.stem: path for path in sorted(READY.glob("*.toml"))}
    path = Path(source) if Path(source).is_file() else ready.get(source)
    if path is None:
        raise InputError(f"{source}: there is no such file; the ready campaigns are {', '.join(ready)}")
    with located(source):
        content = read_bytes(path)
        try:
            fields = convert(tomllib.loads(decode(content)), ConfigFields)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        config = {key: value for key, value in msgspec.structs.asdict(fields).items() if value is not None}
        require_format(config, CONFIG_FORMAT)
    del config["format"]
    if "instances" in config:
        config["instances"] = [name if catalogue(name) else str(path.parent / name) for name in config["instances"]]
    return config | {"settings": _flat(fields.settings), "sweep": _flat(fields.sweep)}


def _flat(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads `ga.population` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= {f"{key}.{inner}": item for inner, item in value.items()} if isinstance(value, dict) else {key: value}
    return flat
