"""All the tuned numbers of the hybrid, by the names under which a researcher may change them."""

from collections.abc import Mapping
from typing import Any

from agvshop.domain.errors import InputError, quoted, suggestion
from agvshop.domain.values import valid_count, valid_number
from agvshop.heuristics.annealing.moves.menu import MoveFrequencies
from agvshop.heuristics.annealing.parameters import AnnealingParameters, PricingParameters
from agvshop.heuristics.dispatching.weights import DispatcherParameters, DispatchWeights
from agvshop.heuristics.hybrid.bounds import BoundParameters
from agvshop.heuristics.hybrid.in_traffic import TrafficParameters
from agvshop.heuristics.hybrid.outline import OutlineParameters
from agvshop.heuristics.incumbent import SubproblemParameters
from agvshop.heuristics.kernel.simulator import AssemblyParameters
from agvshop.heuristics.memetic.search import MemeticParameters
from agvshop.heuristics.population_annealing import PopulationParameters
from agvshop.heuristics.ranking.ranker import RankingParameters
from agvshop.heuristics.rolling_horizon import HorizonParameters
from agvshop.heuristics.rounds import RoundParameters
from agvshop.heuristics.rule_fitting import FittingParameters
from agvshop.heuristics.tabu.searcher import TabuParameters
from agvshop.heuristics.traffic.feedback import TrafficAnnealingParameters
from agvshop.heuristics.traffic.routes import RoutingParameters
from agvshop.model.bounds.lagrangian.branching import BranchingParameters
from agvshop.model.bounds.lagrangian.proving import LagrangianParameters
from agvshop.model.bounds.lagrangian.smoothing import SmoothingParameters
from agvshop.model.bounds.lagrangian.volume import VolumeParameters
from agvshop.model.bounds.patience import PatienceParameters
from agvshop.runtime.tuning import Tuning

GROUPS: dict[str, Any] = {
    "outline": OutlineParameters,
    "rule": DispatchWeights,
    "dispatcher": DispatcherParameters,
    "assemblies": AssemblyParameters,
    "fitting": FittingParameters,
    "annealing": AnnealingParameters,
    "moves": MoveFrequencies,
    "pricing": PricingParameters,
    "rounds": RoundParameters,
    "population": PopulationParameters,
    "memetic": MemeticParameters,
    "horizon": HorizonParameters,
    "subproblems": SubproblemParameters,
    "ranking": RankingParameters,
    "tabu": TabuParameters,
    "traffic": TrafficParameters,
    "routing": RoutingParameters,
    "traffic_annealing": TrafficAnnealingParameters,
    "bounds": BoundParameters,
    "patience": PatienceParameters,
    "lagrangian": LagrangianParameters,
    "volume": VolumeParameters,
    "smoothing": SmoothingParameters,
    "branching": BranchingParameters,
}
MOST_FACTOR = 1000  # Further from its default, a number could overflow or exhaust the memory.


def tuned_numbers() -> dict[str, Any]:
    return {f"{group}.{name}": getattr(kind(), name) for group, kind in GROUPS.items() for name in kind.__annotations__}


def tuning_of(changes: Mapping[str, Any]) -> Tuning:
    by_group: dict[str, dict[str, Any]] = {}
    for key, value in changes.items():
        group, name = key.split(".")
        by_group.setdefault(group, {})[name] = value
    return Tuning(*(GROUPS[group](**own) for group, own in by_group.items()))


def valid_changes(changes: object) -> dict[str, Any]:
    """Only those that differ from their defaults."""
    if not isinstance(changes, Mapping):
        raise InputError(f'tuning must be like {{"annealing.hot": 0.2}}, not {quoted(changes)}')
    defaults, valid = tuned_numbers() if changes else {}, dict[str, Any]()
    for key, value in changes.items():
        if key not in defaults:
            hint = suggestion(str(key), defaults)
            raise InputError(f"hybrid has no tuned number {quoted(key)}{hint}; Hybrid.tuned_numbers() lists them")
        if not isinstance(default := defaults[key], tuple):
            valid[key] = _valid_number(key, value, default)
        elif isinstance(value, list | tuple) and len(value) == len(default):
            valid[key] = tuple(_valid_number(key, one, max(default)) for one in value)
        else:
            raise InputError(f"{key} must be a list of {len(default)} numbers, like {list(default)}")
    return {key: value for key, value in sorted(valid.items()) if value != defaults[key]}


def _valid_number(key: str, value: Any, default: float) -> float:
    """It has the type that its class declares, so that no kernel is compiled anew for it."""
    group, name = key.split(".")
    declared, least, most = str(GROUPS[group].__annotations__[name]), default / MOST_FACTOR, default * MOST_FACTOR
    if name.endswith(("share", "shares")):
        least, most = 0, 1
    if "int" in declared:
        return valid_count(value, key, 0 if group == "moves" else 1, int(most))
    if not least <= valid_number(value, key) <= most:
        raise InputError(f"{key} must lie between {least:g} and {most:g}, but is {value}")
    return float(value)
