"""Setting two results side by side."""

import logging
from pathlib import Path

from agvshop.domain.checker import check
from agvshop.domain.comparison import Comparison
from agvshop.domain.result import Result, read_result
from agvshop.domain.storage.files import PathLike

log = logging.getLogger(__name__)


def compare(a: Result | PathLike, b: Result | PathLike) -> Comparison:
    """What changes from one result, or result file, to another. Their shops may differ.

    `summary` puts it in words, and `export` writes it as a page, a workbook or JSON.
    """
    first, second = (own if isinstance(own, Result) else read_result(own) for own in (a, b))
    one, other = (
        mark if isinstance(own, Result) else f"{mark} ({Path(own).name})" for mark, own in (("A", a), ("B", b))
    )
    comparison = Comparison(first, second, (one, other))
    for name, result in ((one, first), (other, second)):
        for violation in check(result.shop, result.schedule)[:1] if result.schedule else ():
            log.warning("The schedule of %s is invalid: %s", name, violation)
    if first.shop.objective != second.shop.objective:
        log.warning("The two have different objectives, so compare them by their measures.")
    return comparison
