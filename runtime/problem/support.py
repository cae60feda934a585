"""Refuses a shop that is too large to be counted exactly, and by name a rule that a solver does not support."""

from agvshop.domain.errors import InputError
from agvshop.domain.shop.rules import Rule, Rules
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import EXACT_IN_A_FLOAT
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.windows import serial_horizon

TRAFFIC_ADVICE = "; use the method hybrid, or leave traffic out (--no-traffic, or shop.without_traffic())"


def require_supported(problem: Problem, supported: Rules, solver: str, advice: str = "") -> None:
    for rule in (Rule.TRAFFIC, *Rule):
        if rule in problem.rules - supported:
            advice = TRAFFIC_ADVICE if rule is Rule.TRAFFIC else advice
            raise InputError(f"{solver} cannot model {_instance_of(problem, rule) or rule.value}{advice}")


def _instance_of(problem: Problem, rule: Rule) -> str | None:
    """The first thing in the shop that has it, where that helps a user to find it."""
    if rule is Rule.REPEATING_CALENDARS:
        machine = next(machine for machine, calendar in problem.calendars.items() if calendar.repeats)
        return f"the repeating calendar of machine {problem.places[machine]} (rule 13)"
    if rule is Rule.LIMITED_PLUGS:
        charger = next(place for place, plugs in zip(problem.chargers, problem.plugs, strict=True) if plugs)
        return f"the limited plugs of charger {problem.places[charger]} (rule 16)"
    if rule is Rule.CREWS:
        return f"the crew {problem.crews[0].name} (rule 18)"
    return None


def problem_of(shop: Shop, tick: int | None = None) -> Problem:
    """Raises `InputError` if its times or costs could grow too large to be counted exactly."""
    if shop.is_running:
        raise InputError(f"this cannot model {Rule.STATE.value}; use solve or replan, which hand a method what is left")
    problem = Problem(shop, tick=tick)
    if shop.rules:  # The limits on the input see to it in the paper's shop.
        _require_no_overflow(problem)
    return problem


def _require_no_overflow(problem: Problem) -> None:
    horizon = serial_horizon(problem)
    if horizon * problem.tick > 2 * EXACT_IN_A_FLOAT:
        raise InputError(
            f"a schedule of {problem.shop.name} could last too long to be timed exactly; use a larger unit"
        )
    if problem.most_cost(horizon, horizon, horizon) > EXACT_IN_A_FLOAT:
        raise InputError(
            f"the objective of {problem.shop.name} could grow too large to be counted exactly; "
            "use rounder weights and powers, or fewer decimals in the times"
        )
