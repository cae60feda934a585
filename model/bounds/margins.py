"""The least heads or tails that a choice of operations allows, as a linear expression."""

import math
from typing import Any

MARGIN_LEVELS = 4


def least_margin(m: Any, choices: list[tuple[int, Any]], count: Any, cap: float = math.inf) -> Any:
    """The least sum of `count` margins, each taken from a (margin, availability) choice, or else at `cap`.

    Only the lowest few margins are told apart, and the rest count as the next, which keeps the model small.
    """
    levels = sorted({min(margin, cap) for margin, _ in choices})[: MARGIN_LEVELS + 1]
    picks = {level: m.picks.add() for level in levels}
    for level in levels[:-1]:
        m.rows.add(picks[level] <= sum(available for margin, available in choices if margin == level))
    m.rows.add(sum(picks.values()) == count)
    return sum(level * pick for level, pick in picks.items())
