"""The dispatcher gives a valid schedule from any point on, and fitting improves its rule."""

import os

import numpy as np
import pytest

import agvshop
from agvshop.heuristics.kernel.events import joined
from agvshop.heuristics.rule_fitting import RuleFitting
from agvshop.heuristics.team import Team
from searching import by_evaluations, checked_score, long_shop, search_of

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_a_schedule_can_be_built_in_pieces_with_any_weights(seed):
    incumbent, annealer = search_of(long_shop(seed), seed=seed)
    dispatcher, draw, pieces = incumbent.dispatcher, annealer.generator, []
    progress = dispatcher.beginning()
    while dispatcher.events_left(progress).any():
        pieces.append(
            dispatcher.extend(progress, int(draw.integers(1, 30)), weights=dispatcher.weights.varied(draw, 2))
        )
        progress = dispatcher.after(progress, pieces[-1])
    whole = incumbent.simulator.time(joined(*pieces))
    assert whole.state.tolist() == progress.state.tolist()
    assert checked_score(incumbent.simulator, whole.events) == whole.score


def test_the_rule_beats_a_long_run_of_hgwoa_on_a_large_shop():
    shop = agvshop.generate(100, 15, 10, vehicles=8, battery=80)
    assert by_evaluations(shop, 1).makespan < by_evaluations(shop, 5000, "hgwoa").makespan


def test_fitting_improves_the_weights_themselves_and_not_only_the_luckiest_trial():
    shop = agvshop.generate(80, 6, 6, rules="setups", no_transport=True, objective="setup_time")
    incumbent, _ = search_of(shop, max_evaluations=150)
    first = incumbent.best().score.cost
    Team(incumbent.run, incumbent.simulator).follow(phase for phase in [RuleFitting(incumbent, is_endless=True)])
    dispatcher = incumbent.dispatcher
    assert incumbent.simulator.time(dispatcher.extend(dispatcher.beginning())).score.cost < 0.8 * first


def test_a_due_date_is_brought_forward_by_the_closed_time_before_it():
    inspection = agvshop.Machine("B", closed=[(40, 100, 100)])
    job = agvshop.Job("J", [{"A": 7}, {"B": 5}], due=190)
    incumbent, _ = search_of(agvshop.Shop([job], machines=["A", inspection], transport=False, objective="tardiness"))
    assert np.unique(incumbent.simulator.due).tolist() == [140]


@pytest.mark.slow
def test_even_a_short_search_mostly_leaves_nothing_late_in_the_workshop():
    late = [by_evaluations("workshop", 300_000, seed=seed).measures["tardiness"] > 0 for seed in range(1, 6)]
    assert sum(late) <= 2
