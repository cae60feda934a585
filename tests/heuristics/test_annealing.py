"""Whatever the annealer works out inside a window, a full retiming confirms."""

import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import agvshop
from agvshop.heuristics.annealing import annealer as annealer_module
from agvshop.heuristics.annealing.loop import BEST, anneal
from agvshop.heuristics.annealing.pricing import RemainingWork, loads_of
from agvshop.heuristics.annealing.stretch import Stretch
from agvshop.heuristics.kernel.events import IDLE, joined
from agvshop.heuristics.kernel.simulator import Variant, variant_for
from agvshop.heuristics.kernel.timing import Score
from agvshop.runtime.problem.problem import Problem
from searching import by_evaluations, checked_score, long_shop, search_of
from support import brute_force, shops, tiny_shops

SEEDS = range(int(os.environ.get("AGVSHOP_SEEDS", 40)))
VERY_HOT = 1.6


def priced_search(seed):
    shop = long_shop(seed)
    return search_of(
        replace(shop, objective="flow_time") if variant_for(Problem(shop)) is Variant.PAPER else shop, seed=seed
    )


def spy_on_the_loop(monkeypatch):
    """The window and the tally of each call."""
    calls = []

    def spy(window, rules, tails, prices, estimates, settings, best, tally, *rest):
        calls.append((window, tally))
        return anneal(window, rules, tails, prices, estimates, settings, best, tally, *rest)

    monkeypatch.setattr(annealer_module, "anneal", spy)
    return calls


def middle_window(incumbent, seed):
    """The events before it, the state that they leave, and the stretch."""
    simulator, dispatcher, draw = incumbent.simulator, incumbent.dispatcher, np.random.default_rng(seed)
    past = dispatcher.extend(dispatcher.beginning(), int(draw.integers(40)))
    start = dispatcher.after(dispatcher.beginning(), past)
    events = dispatcher.extend(start, 40)
    work_left = draw.integers(1, 30, simulator.shop.jobs)
    stakes, frontier = simulator.stakes, int(np.median(events["start"]))
    remaining = RemainingWork(work_left, stakes["due"], stakes, np.zeros(0, int), frontier)
    return past, start, Stretch(simulator, incumbent.whole().pricing(), start.state, events, remaining)


def surrogate_of(stretch, state):
    """From its definition."""
    weights, prices = stretch.edge
    first_job = stretch.simulator.first_job
    clocks = state[first_job + stretch.jobs]
    spread = np.hypot(clocks + prices.overdue, np.sqrt(prices.variance))
    delay = (clocks + prices.overdue + spread) / 2
    cost = state[:4] @ [weights.driving, weights.processing, weights.setting_up, weights.energy]
    cost += weights.max_workload * stretch.simulator.totals_in(state).max_workload
    cost += prices.resources @ np.maximum(0, state[:first_job] - prices.free_until)
    cost += prices.clock @ clocks + prices.tardiness @ delay
    if len(prices.late):
        cost += prices.late @ (delay / (2 * spread + 2e-9) + delay / (delay + prices.half_saved))
    return cost + (max(prices.past_peak, *(prices.peak * delay)) if len(prices.peak) else 0)


@pytest.mark.slow
@settings(max_examples=3 * settings().max_examples)
@given(shops(max_jobs=7, max_operations=5, max_vehicles=8), st.integers(0, 999), st.integers(2, 40))
def test_what_tails_promise_holds_for_the_whole_schedule(shop, seed, width):
    """Narrow windows and a high temperature, so that every move and every kind of cut is met."""
    incumbent, annealer = search_of(shop, seed=seed)
    annealer.parameters = replace(annealer.parameters, narrowest=width, widest=width)
    stretch = incumbent.whole().stretch()
    chain = stretch.chain_from(stretch.best.events)
    chain.best = chain.best._replace(score=Score(2**53, 2**53))
    with pytest.MonkeyPatch.context() as monkeypatch:
        calls = spy_on_the_loop(monkeypatch)
        annealer.anneal(stretch, chain, VERY_HOT, focus=0, moves=2000)
    assert checked_score(incumbent.simulator, chain.now.events) == chain.now.score
    assert checked_score(incumbent.simulator, chain.best.events)[0] <= calls[0][1][BEST]


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("level", [0.3, VERY_HOT])
def test_a_priced_window_keeps_the_times_checkpoints_and_cost_of_a_full_retiming(seed, level, monkeypatch):
    (incumbent, annealer), calls = priced_search(seed), spy_on_the_loop(monkeypatch)
    simulator, dispatcher = incumbent.simulator, incumbent.dispatcher
    past, start, stretch = middle_window(incumbent, seed)
    chain = stretch.chain_from(stretch.best.events)
    annealer.anneal(stretch, chain, level, focus=0.5, moves=3000)

    window, count = calls[0][0], len(chain.now.events)
    retimed = simulator.time(joined(past, window.events[:count]))
    for field in ("start", "charged"):
        assert retimed.events[field][len(past) :].tolist() == window.events[field][:count].tolist()
    for row, position in enumerate(range(0, count, 1 << int(window.span[0]["bits"]))):
        state = simulator.time(joined(past, window.events[:position])).state
        expected = np.append(state[: simulator.first_job], state[simulator.first_job + stretch.jobs])
        assert window.checkpoints[row, : len(expected)].tolist() == expected.tolist()
    assert chain.surrogate == pytest.approx(surrogate_of(stretch, retimed.state), rel=1e-9, abs=1e-6)

    rest = dispatcher.extend(dispatcher.after(start, chain.now.events))
    whole = simulator.time(joined(past, chain.now.events, rest))
    assert checked_score(simulator, whole.events) == whole.score


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_the_best_cost_that_a_last_window_reports_is_its_plans_own(seed, monkeypatch):
    (incumbent, annealer), calls = priced_search(seed), spy_on_the_loop(monkeypatch)
    stretch = incumbent.whole().stretch()
    chain = stretch.chain_from(stretch.best.events)
    annealer.anneal(stretch, chain, VERY_HOT, focus=0, moves=2000)
    chain.best = chain.now
    annealer.anneal(stretch, chain, 0.3, focus=0, moves=3000)
    assert checked_score(incumbent.simulator, chain.now.events) == chain.now.score
    assert checked_score(incumbent.simulator, chain.best.events) == tuple(calls[1][1][BEST:])


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", SEEDS)
def test_putting_a_list_in_the_order_of_time_changes_no_time(seed):
    incumbent, annealer = priced_search(seed)
    simulator, stretch = incumbent.simulator, incumbent.whole().stretch()
    chain = stretch.chain_from(stretch.best.events)
    annealer.anneal(stretch, chain, VERY_HOT, focus=0, moves=2000)
    again = simulator.time(simulator.in_order_of_time(chain.now.events))
    if simulator.problem.crews:  # Their members may now be shared out better.
        assert np.all(again.state[simulator.first_job :] <= chain.now.state[simulator.first_job :])
    else:
        assert again.state.tolist() == chain.now.state.tolist()


@pytest.mark.slow
@given(tiny_shops())
def test_the_search_alone_finds_the_optimum_of_a_tiny_shop(shop):
    optimum = brute_force(shop)
    result = by_evaluations(shop, 300_000, lower_bound=optimum)
    assert (result.makespan, result.notes) == (optimum, ())


def test_the_result_does_not_depend_on_the_unit_of_time():
    shop = agvshop.read("synth01_2")
    layout = agvshop.Layout(
        shop.layout.locations, [[5000 * t for t in row] for row in shop.layout.travel], "Z", "X", "C"
    )
    jobs = [[{m: 5000 * t for m, t in times.items()} for times in job.operations] for job in shop.jobs]
    slow = agvshop.Shop(jobs, layout=layout, fleet=agvshop.Fleet(3, 150_000, 100_000))
    small, large = (by_evaluations(s, 20_000).makespan for s in (shop, slow))
    assert large == 5000 * small


def test_a_trip_that_is_no_longer_made_does_not_count_as_a_charge():
    incumbent, _ = search_of(agvshop.generate(8, 5, 3, vehicles=2, battery=40))
    simulator, best = incumbent.simulator, incumbent.best()
    before = loads_of(simulator, best, simulator.first_state)
    best.events["charged"][best.events["kind"] == IDLE] = 1
    assert loads_of(simulator, best, simulator.first_state).charging == before.charging > 0
