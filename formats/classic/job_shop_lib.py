"""job_shop_lib's JSON: one instance, or many by their names."""

from dataclasses import replace
from typing import Any

import msgspec

from agvshop.domain.errors import InputError
from agvshop.domain.storage.documents import Document, convert
from agvshop.domain.values import valid_count
from agvshop.formats.classic.jobs import Route, classic_shop
from agvshop.formats.draft import Draft
from agvshop.formats.notices import notice
from agvshop.formats.options import picked

TIMES = ("duration_matrix", "durations_matrix")
DATES = ("release_dates_matrix", "due_dates_matrix", "deadlines_matrix")


class Fields(msgspec.Struct):
    duration_matrix: list[list[float]]
    machines_matrix: list[list[float | list[float]]]
    name: str | None = None


def instances_in(document: Any) -> dict[str, Document]:
    """Empty if it is some other JSON."""

    def is_instance(value: Any) -> bool:
        return isinstance(value, dict) and "format" not in value and any(key in value for key in TIMES)

    if is_instance(document):
        return {str(document.get("name", 1)): document}
    if isinstance(document, list) and all(map(is_instance, document)):
        return {str(instance.get("name", number)): instance for number, instance in enumerate(document, 1)}
    return document if isinstance(document, dict) and all(map(is_instance, document.values())) else {}


def read_job_shop_lib(instances: dict[str, Document], pick: str | int | None) -> Draft:
    instance = picked(instances, pick, "instances")
    fields = convert({"duration_matrix": instance.get(TIMES[1])} | instance, Fields)
    if [*map(len, fields.duration_matrix)] != [*map(len, fields.machines_matrix)]:
        raise InputError("duration_matrix and machines_matrix must have the same shape")
    for key in (key for key in DATES if str(instance.get(key)).strip("[], 0None")):
        notice("%s is ignored: here only jobs have dates, not operations.", key)
    routes: list[Route] = [
        [
            {_machine(machine): time for machine in (some if isinstance(some, list) else [some])}
            for some, time in zip(machines, times, strict=True)
        ]
        for machines, times in zip(fields.machines_matrix, fields.duration_matrix, strict=True)
    ]
    return replace(classic_shop(routes, first=0), name=(fields.name or "").strip() or None)


def _machine(number: float) -> int:
    return valid_count(int(number) if number.is_integer() else number, "a machine", least=0)
