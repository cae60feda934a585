"""What a shop wants: a weighted sum of measures."""

from collections.abc import Mapping

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.limits import MAX_WEIGHT
from agvshop.domain.values import valid_factor

MEASURES = ("makespan", "tardiness", "max_tardiness", "late_jobs", "flow_time", "driving", "setup_time", "energy")
NEED_DUE_DATES = ("tardiness", "max_tardiness", "late_jobs")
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
    return " + ".join(f"{weight} x " * (weight != 1) + in_words(measure) for measure, weight in objective.items())
