"""The hybrid's phases on a false clock: a slow or busy machine gives a shorter search, and not another one."""

from itertools import groupby

import pytest

import agvshop
from agvshop.heuristics import population_annealing
from agvshop.heuristics.hybrid.bounds import Bounds
from agvshop.heuristics.memetic import MemeticSearch
from agvshop.heuristics.population_annealing import PopulationAnnealing
from agvshop.heuristics.ranking.search import RankingSearch
from agvshop.heuristics.rolling_horizon import RollingHorizon
from agvshop.heuristics.rule_fitting import RuleFitting
from agvshop.heuristics.tabu.search import TabuSearch
from agvshop.runtime.run.run import Run
from order_books import order_book

PARTS = [
    (RuleFitting, "work", "fitting"),
    (PopulationAnnealing, "pilots", "pilots"),
    (PopulationAnnealing, "rounds", "rounds"),
    (TabuSearch, "work", "tabu"),
    (MemeticSearch, "work", "memetic"),
    (RollingHorizon, "sweep", "sweep"),
    (RankingSearch, "phases", "ranking"),
    (RankingSearch, "_rank_queued_steps", "queued"),
    (RankingSearch, "_rank_all_steps", "steps"),
]
LIMIT = 1000
SHOPS = {
    "busy fleet": (lambda: agvshop.generate(12, 5, 5, vehicles=1), "fitting pilots bounds tabu pilots rounds"),
    "job shop": (
        lambda: agvshop.generate(10, 5, 5, no_transport=True, objective="flow_time"),
        "fitting pilots bounds pilots memetic",
    ),
    "plant": (
        lambda: agvshop.generate(130, 6, 6, vehicles=2, rules="dates,setups", objective="tardiness"),
        "fitting bounds sweep ranking sweep",
    ),
    "order book": (lambda: order_book(orders=60), "fitting bounds sweep ranking memetic queued memetic steps"),
}


def phases_of(shop, monkeypatch, evaluations, bounds_share):
    """The clock runs with the evaluations, of which the limit allows so many. The bounds take that share of it."""
    seen, lost = [], [0.0]

    def noting(name, call):
        return lambda *arguments, **options: seen.append(name) or call(*arguments, **options)

    def prove(_):
        seen.append("bounds")
        lost[0] = bounds_share * LIMIT

    with monkeypatch.context() as patch:
        patch.setattr(Run, "seconds", property(lambda run: lost[0] + LIMIT * run.evaluations / evaluations))
        patch.setattr(Bounds, "prove", prove)
        for owner, method, name in PARTS:
            patch.setattr(owner, method, noting(name, getattr(owner, method)))
        agvshop.solve(shop, time_limit=LIMIT, workers=1)
    return [name for name, _ in groupby(seen)]


@pytest.mark.slow
@pytest.mark.parametrize(("evaluations", "bounds_share"), [(600_000, 0), (300_000, 0), (1_000_000, 0.7)])
@pytest.mark.parametrize("kind", SHOPS)
def test_no_phase_is_skipped_on_a_slow_machine_or_after_bounds_that_overran(
    kind, evaluations, bounds_share, monkeypatch
):
    make, expected = SHOPS[kind]
    assert phases_of(make(), monkeypatch, evaluations, bounds_share)[: len(expected.split())] == expected.split()


def test_a_pause_for_the_bounds_does_not_chill_the_long_round(monkeypatch):
    coolings, make_round = [], population_annealing.round_of
    monkeypatch.setattr(population_annealing, "round_of", lambda *own: coolings.append(own[1]) or make_round(*own))
    phases_of(agvshop.generate(12, 5, 5, vehicles=1), monkeypatch, 1_000_000, 0.5)
    assert next(cooling.level for cooling in coolings if not cooling.is_pilot) > 0.95
