"""On a busy machine, time can run out between any two readings of the clock."""

from dataclasses import replace
from itertools import count

import pytest

import agvshop
from agvshop.heuristics.memetic import MemeticSearch, ScheduleBreeder
from agvshop.heuristics.ranking.search import RankingSearch
from agvshop.heuristics.rolling_horizon import RollingHorizon
from agvshop.heuristics.team import Budget, Team
from agvshop.runtime.run.run import Run
from searching import search_of


def sweeping(part, team):
    return RollingHorizon(part, team).sweep(Budget(team.run, 0.99))


def breeding(part, _):
    budget = Budget(part.run)
    yield MemeticSearch(ScheduleBreeder(part, lambda *_: part.best(), budget), budget, 100)


def ranking(part, team):
    return RankingSearch(team, part.incumbent, True).phases()


@pytest.mark.slow
@pytest.mark.parametrize("series", [sweeping, breeding, ranking])
def test_a_search_ends_with_a_valid_schedule_whenever_its_time_runs_out(series, monkeypatch):
    shop = replace(agvshop.generate(30, 5, 5, no_transport=True), objective="flow_time")
    for last_reading in range(16):
        incumbent, _ = search_of(shop)
        run, whole, readings = incumbent.run, incumbent.whole(), count(-last_reading)
        with monkeypatch.context() as patch:
            patch.setattr(Run, "seconds", property(lambda run, at=readings: run.time_limit * (next(at) > 0)))
            team = Team(run, incumbent.simulator)
            team.follow(series(whole, team))
        assert agvshop.check(shop, run.best) == []
