"""On a busy machine, time can run out between any two readings of the clock."""

from dataclasses import replace
from itertools import count

import pytest

import agvshop
from agvshop.heuristics.hybrid.memetic import Breeding
from agvshop.heuristics.hybrid.newcomers import Newcomers
from agvshop.heuristics.hybrid.phases import Team
from agvshop.heuristics.hybrid.sweep import Sweep
from agvshop.runtime.run import Run
from searching import search_of


def sweeping(part, team):
    return Sweep(part, team, 8000).roll(0.99)


def breeding(part, _):
    yield Breeding(Newcomers(part, []), 1, 100_000)


@pytest.mark.parametrize("series", [sweeping, breeding])
def test_a_search_ends_with_a_valid_schedule_whenever_its_time_runs_out(series, monkeypatch):
    shop = replace(agvshop.generate(30, 5, 5, no_transport=True), objective="flow_time")
    for last_reading in range(16):
        incumbent, annealer = search_of(shop)
        run, whole, readings = incumbent.run, incumbent.whole(), count(-last_reading)
        with monkeypatch.context() as patch:
            patch.setattr(Run, "seconds", property(lambda run, at=readings: run.time_limit * (next(at) > 0)))
            Team(run, lambda team, part=whole: series(part, team)).work(annealer)
        assert agvshop.check(shop, run.best) == []
