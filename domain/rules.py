"""What a shop can have beyond the paper's. Each search, model and bound lists those of these that it supports."""

from enum import Enum

from agvshop.domain.values import unusual_names


class Rule(Enum):
    NO_TRANSPORT = "the absence of transport"
    CLOCK = "a clock"
    OBJECTIVE = "an objective other than the makespan"
    DATES = "the dates, weights and places of jobs (rule 12)"
    CALENDARS = "calendars (rule 13)"
    SETUPS = "set-ups (rule 14)"
    MIXED_FLEET = "vehicles with traits of their own (rule 15)"
    CHARGERS = "several chargers, or their plugs (rule 16)"
    ASSEMBLIES = "assemblies (rule 17)"
    CREWS = "crews (rule 18)"
    WAITS = "waits (rule 19)"
    LANES = "a network of lanes"
    TRAFFIC = "traffic (rule 20)"
    CHARGING_BY_USE = "charging by use (rule 21)"
    ENERGY = "energy (rule 22)"
    STATE = "the state of a shop that is running (rule 23)"
    # Harder cases of those above, which only a solver tells apart.
    CLOSURES = "machines that close again once they have opened (rule 13)"
    REPEATING_CALENDARS = "repeating calendars (rule 13)"
    LIMITED_PLUGS = "limited plugs (rule 16)"


Rules = frozenset[Rule]

# All but traffic and a running shop's state. It never grows, so a solver that lists it refuses any rule added later.
PLANTS: Rules = frozenset(
    {
        Rule.NO_TRANSPORT,
        Rule.CLOCK,
        Rule.OBJECTIVE,
        Rule.DATES,
        Rule.CALENDARS,
        Rule.CLOSURES,
        Rule.REPEATING_CALENDARS,
        Rule.SETUPS,
        Rule.MIXED_FLEET,
        Rule.CHARGERS,
        Rule.LIMITED_PLUGS,
        Rule.ASSEMBLIES,
        Rule.CREWS,
        Rule.WAITS,
        Rule.CHARGING_BY_USE,
        Rule.ENERGY,
    }
)


def rules_of_fields(item: object, rule_of: dict[str, Rule | None]) -> Rules:
    """Those of a dataclass's fields that do not have their defaults. A field that `rule_of` lacks is a fault."""
    return frozenset(filter(None, (rule_of[name] for name in unusual_names(item))))
