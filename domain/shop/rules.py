"""What a shop can have beyond the paper's, and what it wants. Each solver lists the rules that it supports."""

from collections.abc import Mapping
from enum import Enum

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.values import MAX_WEIGHT, unusual_names, valid_factor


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
    MAX_WORKLOAD = "the maximum workload as an objective"


Rules = frozenset[Rule]

# All but traffic and a running shop's state. A new rule is refused until it is added here, for every solver at once.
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
        Rule.MAX_WORKLOAD,
    }
)


def rules_of_fields(item: object, rule_of: dict[str, Rule | None]) -> Rules:
    """Those of a dataclass's fields that do not have their defaults. A field that `rule_of` lacks is a fault."""
    return frozenset(filter(None, (rule_of[name] for name in unusual_names(item))))


NEED_DUE_DATES = ("tardiness", "max_tardiness", "late_jobs")
MEASURES = ("makespan", *NEED_DUE_DATES, "flow_time", "driving", "setup_time", "energy", "workload", "max_workload")
MAKESPAN = {"makespan": 1}


def valid_measure(name: object) -> str:
    spelled = str(name).strip().lower().replace("set-up", "setup").replace("-", "_").replace(" ", "_")
    if spelled not in MEASURES:
        hint = suggestion(spelled, MEASURES)
        raise InputError(f"there is no measure {quoted(name)}{hint}; choose from {', '.join(MEASURES)}")
    return spelled


def valid_objective(objective: str | Mapping[str, float]) -> dict[str, float]:
    """From weights by measure, or text such as "tardiness=10,makespan=1". A weight of zero is left out."""
    if not isinstance(objective, str | Mapping):
        raise InputError(f"an objective is a measure's name, or a weight for each of several, not {quoted(objective)}")
    weights: dict[str, float] = {}
    for name, weight in _terms(objective) if isinstance(objective, str) else objective.items():
        if (measure := valid_measure(name)) in weights:
            raise InputError(f"the objective names {measure} twice")
        weights[measure] = valid_factor(weight, f"the weight of {measure}", MAX_WEIGHT)
    if not any(weights.values()):
        raise InputError("the objective needs a measure with a weight above zero")
    return {measure: weight for measure, weight in weights.items() if weight}


def _terms(text: str) -> list[tuple[str, float]]:
    terms = []
    for term in text.replace(";", ",").split(","):
        name, sign, weight = term.partition("=")
        try:
            terms.append((name, float(weight) if sign else 1))
        except ValueError:
            raise InputError(f"expected an objective such as tardiness=10,makespan=1, not {quoted(text)}") from None
    return terms


def in_words(measure: str) -> str:
    return measure.replace("_", " ").replace("setup", "set-up")


def describe_objective(objective: Mapping[str, float]) -> str:
    return " + ".join(
        (f"{weight} x " if weight != 1 else "") + in_words(measure) for measure, weight in objective.items()
    )
