"""The answer to an enquiry, in a few lines."""

from collections.abc import Iterator

from agvshop.domain.promise import Offer, Promise
from agvshop.views.times import duration, moment


def promise_rows(promise: Promise) -> Iterator[tuple[str, str]]:
    shop = promise.unmoved.result.shop
    yield from _offer("Without moving", promise.unmoved, "no other operation is delayed")
    yield from _offer("Without lateness", promise.harmless, "no other job becomes late, or later than it is")
    if promise.by is None or (wanted := promise.wanted) is None:
        return
    cost = f"{len(wanted.delays):,} of the other jobs would pay for it" if wanted.delays else "it costs nothing"
    verdict = "in time" if wanted.completion <= promise.by else "too late, but the earliest that was found"
    yield from _offer(f"By {moment(shop, promise.by)}", wanted, f"{verdict}; {cost}")
    for name, delay in wanted.delays.items():
        yield "", f"{name} would be late by {duration(shop, delay)} more than it is"


def _offer(label: str, offer: Offer, meaning: str) -> Iterator[tuple[str, str]]:
    shop = offer.result.shop
    yield label, f"{moment(shop, offer.completion)}: {meaning}"
    for name, end in offer.orders.items() if len(offer.orders) > 1 else ():
        yield "", f"{name} at {moment(shop, end)}"
