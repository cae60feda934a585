import os
import signal

import pytest
from hypothesis import given

import agvshop
from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.dispatching.dispatcher import Dispatcher
from agvshop.heuristics.hybrid.bounds import Bounds
from agvshop.heuristics.kernel.simulator import Simulator
from agvshop.heuristics.tabu.search import Searcher
from agvshop.heuristics.team import Team
from agvshop.model.bounds import opening
from agvshop.model.cpsat import method as cpsat
from agvshop.runtime.plans.plan import Sketch
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.run.compiling import prepare
from agvshop.runtime.run.findings import consult
from agvshop.runtime.run.run import Run
from searching import by_evaluations
from support import shops


@pytest.mark.slow
def test_the_hybrid_beats_hgwoa_on_the_same_number_of_evaluations():
    hybrid, hgwoa = (
        agvshop.solve("synth06_2", m, max_evaluations=100_000, workers=1, time_limit=600) for m in ("hybrid", "hgwoa")
    )
    assert hybrid.makespan < 0.9 * hgwoa.makespan


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2, 5])
def test_a_toy_is_proven_with_any_number_of_workers(workers):
    result = agvshop.solve("toy24", workers=workers, time_limit=120)
    assert (result.status, result.makespan) == ("optimal", 75)


@pytest.mark.slow
@given(shops())
def test_even_one_evaluation_gives_a_valid_schedule(shop):
    result = agvshop.solve(shop, max_evaluations=1, workers=1)
    assert (agvshop.check(shop, result.schedule), result.evaluations) == ([], 1)


def spy_on(monkeypatch, owner, name, goes_through=True):
    calls, original = [], getattr(owner, name)

    def spy(*arguments, **options):
        calls.append(arguments)
        return original(*arguments, **options) if goes_through else None

    monkeypatch.setattr(owner, name, spy)
    return calls


@pytest.mark.slow
@pytest.mark.parametrize("is_on", [True, False])
@pytest.mark.parametrize(
    ("setting", "owner", "part"), [("recombination", Searcher, "between"), ("local_search", Annealer, "anneal")]
)
def test_a_setting_switches_its_part_of_the_search(monkeypatch, setting, owner, part, is_on):
    shop = agvshop.generate(10, 10, 10, flexibility=1, max_time=99, no_transport=True)
    agvshop.Hybrid().prepare()
    calls = spy_on(monkeypatch, owner, part)
    result = by_evaluations(
        shop, 200_000 if setting == "recombination" or is_on else 300, agvshop.Hybrid(**{setting: is_on})
    )
    assert (bool(calls), result.makespan < result.improvements[0].makespan) == (is_on, True)


@pytest.mark.slow
@pytest.mark.parametrize("is_on", [True, False])
def test_seeding_starts_chains_from_a_relaxations_sketch(monkeypatch, is_on):
    problem, method = Problem(agvshop.generate(objective="flow_time")), agvshop.Hybrid(seeding=is_on)
    prepare(problem, method)
    run, calls = (
        Run(problem, time_limit=3600, max_evaluations=300_000),
        spy_on(monkeypatch, Dispatcher, "from_chromosome"),
    )
    run.sketches.append(Sketch([min(step.times) for step in problem.steps], range(len(problem.steps))))
    method.solve(run)
    assert bool(calls) == is_on


@pytest.mark.slow
@pytest.mark.parametrize("is_on", [True, False])
@pytest.mark.parametrize(("setting", "model"), [("flow", "_by_flow"), ("cpsat", "_with_unlimited_fleet")])
def test_a_setting_switches_its_exact_model(monkeypatch, setting, model, is_on):
    calls = {
        name: spy_on(monkeypatch, Bounds, name, goes_through=False) for name in ("_by_flow", "_with_unlimited_fleet")
    }
    agvshop.solve("synth01_2", agvshop.Hybrid(**{setting: is_on}), max_evaluations=200_000, workers=2, time_limit=3600)
    assert {name for name, made in calls.items() if not made} == (set() if is_on else {model})


def test_a_lone_worker_waits_for_no_solver_that_could_not_start_in_time(monkeypatch):
    consulted = spy_on(monkeypatch, cpsat, "consult", goes_through=False)
    shop = agvshop.generate(jobs=5, machines=3, operations=3, vehicles=2, seed=1)
    assert agvshop.solve(shop, time_limit=0.2, workers=1).status == "feasible"
    assert not consulted


def test_a_lone_worker_with_no_time_for_a_solver_still_prices_the_drives(monkeypatch):
    priced = spy_on(monkeypatch, opening, "price_drives", goes_through=False)
    problem = problem_of(agvshop.generate(jobs=5, machines=5, operations=4, vehicles=2, seed=1))
    Bounds(Team(Run(problem, time_limit=0.2), Simulator(problem)), flow=True, cpsat=True).prove()
    assert priced


@pytest.mark.slow
def test_the_search_goes_on_and_says_so_when_an_exact_solver_crashes(monkeypatch):
    def crash(run, child, *_):
        consult(run, child, lambda _: os.kill(os.getpid(), signal.SIGSEGV))
        run.max_evaluations = run.evaluations + 500_000

    monkeypatch.setattr(cpsat, "consult", crash)
    result = agvshop.solve("toy24", workers=2, time_limit=600)
    assert (result.status, result.makespan) == ("feasible", 75)
    assert "An exact solver failed" in result.notes[0]
