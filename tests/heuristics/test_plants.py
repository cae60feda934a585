"""The rolling horizon, and plants that fall into parts."""

import os
import random
from dataclasses import replace

import pytest

import agvshop
from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.rolling_horizon import RollingHorizon
from agvshop.heuristics.team import Budget, Team
from agvshop.runtime.run.run import Run
from searching import by_evaluations, checked_score, long_shop, search_of

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))


def running_plant(jobs, objective="tardiness", seed=1):
    """Orders come in all along, with tight dates."""
    shop, draw = agvshop.generate(jobs, 8, 5, vehicles=5, rules="all", seed=seed), random.Random(seed)
    releases = [draw.randrange(12 * jobs) for _ in shop.jobs]
    dated = [
        replace(job, release=at, due=at + draw.randint(60, 140)) for job, at in zip(shop.jobs, releases, strict=True)
    ]
    return replace(shop, jobs=dated, objective=objective)


def spy_on_slices(monkeypatch):
    """The number of events in each slice that is annealed."""
    sizes, anneal = [], Annealer.anneal

    def spy(self, stretch, chain, *arguments, **options):
        sizes.append(len(chain.now.events))
        return anneal(self, stretch, chain, *arguments, **options)

    monkeypatch.setattr(Annealer, "anneal", spy)
    return sizes


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("follows_older", [False, True])
def test_every_schedule_of_a_sweep_is_valid_and_costs_what_is_claimed(seed, follows_older, monkeypatch):
    shop = long_shop(seed)
    incumbent, _ = search_of(
        replace(shop, objective="flow_time") if shop.minimises_makespan else shop, max_evaluations=8000
    )
    whole, offered, sizes = incumbent.whole(), [], spy_on_slices(monkeypatch)
    older = whole.best() if follows_older else None
    monkeypatch.setattr(incumbent, "offer", lambda events: offered.append(incumbent.simulator.time(events)))
    monkeypatch.setattr(RollingHorizon, "_size", lambda *_: (30, 12))
    team = Team(incumbent.run, incumbent.simulator)
    team.follow(RollingHorizon(whole, team, older).sweep(Budget(team.run)))
    assert max(sizes, default=0) < whole.event_count * 0.8
    for timed in offered[:: 1 + len(offered) // 4] + offered[-1:]:
        assert checked_score(incumbent.simulator, timed.events) == timed.score


@pytest.mark.slow
@pytest.mark.parametrize(
    "objective", ["tardiness", "late_jobs", "flow_time", "max_tardiness", "driving", "setup_time", "makespan"]
)
def test_a_sweep_beats_the_fitted_rule_on_every_measure(objective):
    shop = running_plant(130, objective)
    if objective == "makespan":  # Otherwise the last release all but decides it.
        shop = replace(shop, jobs=[replace(job, release=0) for job in shop.jobs])
    by_rule = by_evaluations(shop, 100, agvshop.Hybrid(local_search=False))
    assert by_evaluations(shop, 500_000).objective < 0.995 * by_rule.objective


@pytest.mark.slow
def test_a_window_is_no_wider_in_a_larger_plant(monkeypatch):
    sizes, widest = spy_on_slices(monkeypatch), []
    for jobs in (130, 520):
        sizes.clear()
        by_evaluations(running_plant(jobs), 600 * jobs)
        widest.append(sorted(sizes)[len(sizes) // 2])
    assert widest[1] < 1.2 * widest[0] < 400


@pytest.mark.slow
def test_a_sweep_that_is_stopped_halfway_hands_in_what_it_has(monkeypatch):
    incumbent, _ = search_of(running_plant(130), max_evaluations=400_000)
    run, whole, first = incumbent.run, incumbent.whole(), incumbent.run.objective

    team = Team(run, incumbent.simulator)
    sweep = RollingHorizon(whole, team).sweep(Budget(run))
    run.max_evaluations = None  # From here on the test says how far the run is, and ends it at 60%.
    monkeypatch.setattr(Run, "progress", property(lambda run: run.evaluations / 400_000))
    monkeypatch.setattr(Run, "is_over", property(lambda run: run.progress > 0.6))
    team.follow(sweep)
    assert run.objective < 0.9 * first
    assert agvshop.check(run.shop, run.best) == []


@pytest.mark.slow
def test_weeks_that_do_not_meet_are_solved_apart_to_near_their_optimum():
    week = agvshop.generate(8, 4, 4, flexibility=1, no_transport=True)
    week = replace(week, jobs=[replace(job, due=50) for job in week.jobs], objective="tardiness")
    optimum = agvshop.solve(week, "cpsat", time_limit=600).lower_bound
    jobs = [
        replace(job, name=f"{job.name}-{start}", release=start, due=start + 50)
        for start in range(0, 50_000, 1000)
        for job in week.jobs
    ]
    season = replace(week, jobs=jobs)
    assert [len(group) for group in search_of(season)[0].independent_jobs()] == [16] * 25
    assert by_evaluations(season, 2_000_000).objective <= 1.04 * 50 * optimum


@pytest.mark.slow
def test_a_long_schedule_is_replanned_and_traded_off():
    plan = by_evaluations(running_plant(200), 20_000)
    down = (plan.shop.machines[0], 100, 400)
    again = agvshop.replan(plan, 100, down=down, max_evaluations=200_000, workers=1, time_limit=3600)
    assert again.objective < again.replanning.delayed_objective
    front = agvshop.front(plan.shop, "tardiness,driving", max_evaluations=100_000, time_limit=3600, workers=1)
    assert all(agvshop.check(point.shop, point.schedule) == [] for point in front.points) and front.points
