"""The answer to an enquiry: when new orders could be complete, and at what cost to others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from agvshop.domain.result import Result
from agvshop.domain.storage.documents import Document

PROMISE_FORMAT = "agvshop-promise/1"


class Offer(NamedTuple):
    """A checked plan with the new orders in it.

    `orders` has when each is complete. `delays` has each other job that it makes late, or later than it is, and by
    how much.
    """

    result: Result
    orders: Mapping[str, float]
    delays: Mapping[str, float]

    @property
    def completion(self) -> float:
        return max(self.orders.values())


@dataclass(frozen=True, repr=False)
class Promise:
    """Each date is the earliest that was found, and none is proven to be the earliest there is.

    Attributes:
        unmoved: The offer that delays no other operation.
        harmless: The one that makes no other job late, or later than it is.
        by: The date that was asked for, if any.
        wanted: The offer that comes nearest to that date, at the least cost to other jobs.
    """

    unmoved: Offer
    harmless: Offer
    by: float | None = None
    wanted: Offer | None = None

    @property
    def without_moving(self) -> float:
        return self.unmoved.completion

    @property
    def without_lateness(self) -> float:
        return self.harmless.completion

    def to_document(self) -> Document:
        dates = {"without_moving": self.unmoved, "without_lateness": self.harmless}
        document: Document = {"format": PROMISE_FORMAT} | {key: offer.completion for key, offer in dates.items()}
        document["orders"] = {name: {key: dates[key].orders[name] for key in dates} for name in self.unmoved.orders}
        if self.by is not None and (wanted := self.wanted) is not None:
            outcome = {"is_met": wanted.completion <= self.by, "completion": wanted.completion}
            document["by"] = {"date": self.by, **outcome, "delays": dict(wanted.delays)}
        return document

    def __repr__(self) -> str:
        return f"<Promise: {self.without_moving} without moving, {self.without_lateness} without lateness>"
