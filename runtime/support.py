"""Refuses, by name, a rule that a solver does not list among those that it supports."""

from agvshop.domain.errors import InputError
from agvshop.domain.rules import Rule, Rules
from agvshop.runtime.problem import Problem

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
