"""What a reader assumed or ignored. The command line shows these; a program sees them if it sets up logging."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from agvshop.domain.errors import MOST_LISTED

log = logging.getLogger("agvshop.instances")
_given: ContextVar[dict[str, dict[tuple[object, ...], None]]] = ContextVar("notices")  # the arguments, by template


def notice(template: str, *arguments: object) -> None:
    alike = _given.get({}).setdefault(template, {})
    if arguments not in alike:
        alike[arguments] = None
        if len(alike) <= MOST_LISTED:
            log.warning(template, *arguments)


@contextmanager
def sparing_notices() -> Iterator[None]:
    """Inside, each notice is given once. Of many that are alike, the first few are given, and then their number."""
    given: dict[str, dict[tuple[object, ...], None]] = {}
    token = _given.set(given)
    try:
        yield
    finally:
        _given.reset(token)
    for template, alike in given.items():
        if further := list(alike)[MOST_LISTED:]:
            log.warning("There are %s more like this: %s", f"{len(further):,}", template % further[0])
