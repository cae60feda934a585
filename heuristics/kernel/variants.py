"""The kernel is compiled in three variants, each for some rules. A problem gets the leanest that supports it."""

from enum import Enum

from agvshop.domain.rules import PLANTS, Rule
from agvshop.runtime.problem import Problem
from agvshop.runtime.support import require_supported


class Variant(Enum):
    PAPER = frozenset({Rule.NO_TRANSPORT})  # Only this one can value a window's edge exactly, by tails.
    PAPER_RESOURCES = frozenset({Rule.NO_TRANSPORT, Rule.DATES, Rule.OBJECTIVE})  # It needs no `rules` either.
    ALL_RULES = PLANTS


def variant_for(problem: Problem) -> Variant:
    require_supported(problem, Variant.ALL_RULES.value, "the search")
    return next(variant for variant in Variant if problem.rules <= variant.value)
