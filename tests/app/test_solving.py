import inspect
import subprocess
import sys

import pytest

import agvshop
from agvshop import InputError
from support import quick_result


class Offering:
    name = "offering"

    def __init__(self, schedule, then=None):
        self._schedule, self._then = schedule, then

    def solve(self, run):
        run.offer(self._schedule)
        if self._then:
            raise self._then


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hgwoa", "ga", "pso", "de", "hybrid"])
def test_a_warm_start_is_never_made_worse(method):
    shop = agvshop.read("synth01_3")
    good = agvshop.solve(shop, max_evaluations=100_000, workers=1, time_limit=600)
    result = agvshop.solve(shop, method, warm_start=good.schedule, max_evaluations=100, workers=1)
    assert result.makespan <= good.makespan < quick_result(shop).makespan


@pytest.mark.slow
def test_the_relaxations_seed_hgwoa_and_lend_it_their_bound():
    shop = agvshop.generate(6, 3, 3, max_time=6, vehicles=1, seed=2)
    cold, warm = (
        agvshop.solve(shop, "hgwoa", warm_start=start, max_evaluations=30, workers=1, time_limit=200)
        for start in (None, "relaxation")
    )
    assert cold.lower_bound < warm.lower_bound <= warm.makespan
    unseeded = [agvshop.solve(shop, "hgwoa", max_evaluations=1, workers=1, seed=seed).makespan for seed in range(10)]
    assert warm.improvements[0].makespan < sum(unseeded) / len(unseeded)


def test_an_invalid_warm_start_says_why(shop, result):
    with pytest.raises(InputError, match=r"warm start is not a valid schedule.*rule \(9\), vehicle 2"):
        agvshop.solve(shop.with_fleet(vehicles=1), warm_start=result)


def test_reaching_a_given_bound_ends_the_search():
    result = agvshop.solve("toy24", "hybrid", lower_bound=75, max_evaluations=10**9, workers=1, time_limit=600)
    assert (result.status, result.bound_source) == ("optimal", "given by the user")


def test_a_given_bound_that_a_schedule_refutes_is_dropped(shop):
    result = quick_result(shop, lower_bound=1000)
    assert result.lower_bound <= 25
    assert "is dropped" in result.notes[0]


def test_a_method_of_ones_own_cannot_return_an_invalid_schedule(shop, result):
    assert agvshop.solve(shop, Offering(result.schedule)).method == "offering"
    broken = agvshop.Schedule(result.schedule.operations, result.schedule.moves[1:], result.makespan)
    with pytest.raises(agvshop.SolverError, match="invalid schedule"):
        agvshop.solve(shop, Offering(broken))


def test_after_an_interrupt_the_best_result_is_within_reach(shop, result):
    with pytest.raises(KeyboardInterrupt) as caught:
        agvshop.solve(shop, Offering(result.schedule, then=KeyboardInterrupt))
    assert (caught.value.result.schedule, caught.value.result.interrupted) == (result.schedule, True)


@pytest.mark.parametrize(
    "arguments",
    [
        {"time_limit": 0},
        {"time_limit": float("nan")},
        {"workers": 0},
        {"seed": -1},
        {"method": "hgwao"},
        {"solver": "highs"},
        {"method": agvshop.Ga},
    ],
    ids=str,
)
def test_bad_arguments_are_input_errors(shop, arguments):
    with pytest.raises(InputError):
        agvshop.solve(shop, **arguments)


@pytest.mark.slow
def test_the_library_prints_nothing():
    script = "import agvshop; agvshop.solve(agvshop.read('toy01', no_battery=True), 'milp', lower_bound=999)"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, "", "")


def test_every_public_name_loads_and_is_documented():
    for name in agvshop.__all__:
        assert inspect.getdoc(getattr(agvshop, name)), name
