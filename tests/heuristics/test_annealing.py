from hypothesis import given, settings
from hypothesis import strategies as st

import agvshop
from agvshop.heuristics.annealing.annealer import Annealer, annealing_kernels
from agvshop.heuristics.annealing.climate import climate_for, time_unit
from agvshop.heuristics.annealing.events import plan_of
from agvshop.heuristics.annealing.menu import menu_for
from agvshop.heuristics.annealing.metropolis import BEST, anneal, new_tally
from agvshop.heuristics.annealing.timing import time_events
from agvshop.heuristics.annealing.window import new_window
from agvshop.heuristics.kernel.arrays import NEVER
from agvshop.heuristics.kernel.compiling import ensure_compiled
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run
from agvshop.runtime.schedules import to_schedule
from support import brute_force, shops, tiny_shops


def annealer_for(shop, seed=1):
    ensure_compiled(annealing_kernels(is_plain=True))
    problem = Problem(shop)
    return Annealer(Run(problem, time_limit=600, seed=seed), worker=0)


@settings(max_examples=3 * settings().max_examples)
@given(shops(max_jobs=7, max_operations=5, max_vehicles=8), st.integers(0, 999), st.integers(2, 40))
def test_what_a_window_promises_holds_for_the_whole_schedule(shop, seed, width):
    """Narrow windows and a high temperature, so that every move and every kind of cut is met."""
    annealer = annealer_for(shop, seed)
    arrays, problem, walk = annealer.shop, annealer.run.problem, annealer.from_rule()
    window, tally, best = new_window(arrays), new_tally((NEVER, NEVER)), walk.events.copy()
    window.events[:] = walk.events
    climate = climate_for(arrays, 5 * time_unit(arrays), menu_for(arrays), walk.prices, heat=1, focus=0)
    anneal(window, climate._replace(narrowest=float(width), widest=float(width)), best, tally, 2000, annealer.random)
    for events in (window.events, best):
        ticks = time_events(arrays, None, window.floor, events).makespan
        schedule = to_schedule(problem, plan_of(arrays, events))
        assert agvshop.check(shop, schedule) == []
        assert schedule.makespan == problem.to_time(ticks)
    assert ticks <= tally[BEST]


@given(tiny_shops())
def test_the_search_alone_finds_the_optimum_of_a_tiny_shop(shop):
    optimum = brute_force(shop)
    result = agvshop.solve(shop, max_evaluations=300_000, workers=1, lower_bound=optimum, time_limit=600)
    assert (result.makespan, result.notes) == (optimum, ())


def test_the_result_does_not_depend_on_the_unit_of_time():
    shop = agvshop.read("synth01_2")
    layout = agvshop.Layout(
        shop.layout.locations, [[5000 * t for t in row] for row in shop.layout.travel], "Z", "X", "C"
    )
    jobs = [[{m: 5000 * t for m, t in times.items()} for times in job.operations] for job in shop.jobs]
    slow = agvshop.Shop(jobs, layout=layout, fleet=agvshop.Fleet(3, 150_000, 100_000))
    small, large = (agvshop.solve(s, max_evaluations=20_000, workers=1, time_limit=600).makespan for s in (shop, slow))
    assert large == 5000 * small


def test_the_dispatching_rule_beats_a_long_run_of_hgwoa_on_a_large_shop():
    shop = agvshop.generate(100, 15, 10, vehicles=8, battery=80)
    evolved = agvshop.solve(shop, "hgwoa", max_evaluations=5000, workers=1, time_limit=600)
    assert annealer_for(shop).from_rule().score.makespan < evolved.makespan
