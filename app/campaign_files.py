"""Campaigns described in TOML files, and the ready ones that ship with agvshop."""

import tomllib
from pathlib import Path
from typing import Any

import msgspec

from agvshop.domain.errors import InputError, located
from agvshop.domain.storage.documents import convert, require_format
from agvshop.domain.storage.files import decode, read_bytes
from agvshop.instances.catalogue import catalogue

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
