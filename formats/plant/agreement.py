"""Several rows about one thing must say the same."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from agvshop.domain.errors import quoted
from agvshop.formats.tables.records import Record

T = TypeVar("T")


def agreed(records: Sequence[Record], role: str, subject: str, read: Callable[[Record], T | None]) -> T | None:
    """The value that all these rows give, where they give one."""
    value, source = None, None
    for record in records:
        if (
            role in record.of.columns
            and record.has(role)
            and (source is None or record.text(role) != source.text(role))
        ):
            own = read(record)
            if source is not None and own not in (None, value):
                advice = "make them agree" + f", or leave the column out with --columns {role}=none" * (
                    not record.of.is_mapped
                )
                raise record.error(
                    f"{subject} already has {quoted(source.text(role))} here, in {source.place()}; {advice}", role
                )
            value, source = (value, source) if own is None else (own, record)
    return value
