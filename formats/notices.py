"""What a reader has surely understood, or does not know. A reading that may be wrong is an error, never a notice."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from agvshop.domain.errors import MOST_LISTED, first_few

log = logging.getLogger("agvshop.instances")
_notices: ContextVar[dict[str, dict[str, None]]] = ContextVar("notices")  # by their templates


def notice(template: str, *arguments: object) -> None:
    alike = _notices.get({}).setdefault(template, {})
    if (text := template % arguments) not in alike:
        alike[text] = None
        if len(alike) <= MOST_LISTED:
            log.warning(template, *arguments)


@contextmanager
def gathering_notices() -> Iterator[list[str]]:
    """Inside, each notice is given once. Afterwards the list that it yields has them."""
    token, kept = _notices.set(given := dict[str, dict[str, None]]()), list[str]()
    try:
        yield kept
    finally:
        _notices.reset(token)
    for alike in given.values():
        kept += first_few(list(alike))
        if len(alike) > MOST_LISTED:
            log.warning("%s", kept[-1])
