import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import agvshop
from agvshop import operators
from real_shops import any_shop
from support import TRAFFIC_TOYS

BRIEF = {"max_evaluations": 600, "time_limit": 3600}


def evening_work(times):
    return np.clip(times.ends - np.maximum(times.starts, 40), 0, None).sum(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_a_populations_measures_and_times_are_those_of_its_checked_schedules(seed):
    shop, rng = any_shop(seed, (3, 2, 3, 2)), np.random.default_rng(seed)
    shop = replace(shop, objective="makespan") if seed % 2 else shop
    decoder = agvshop.Decoder(shop)
    genes = operators.start(decoder, 4, rng)
    if seed % 3 == 0 and shop.transport:
        genes += rng.integers(-1, shop.fleet.vehicles, genes[0].shape), rng.integers(2, size=genes[0].shape)
    measures, times = decoder.measures(*genes), decoder.times(*genes)
    for row, individual in enumerate(zip(*genes, strict=True)):
        schedule = decoder.schedule(*individual)
        assert agvshop.check(shop, schedule) == []
        assert {name: values[row] for name, values in measures.items()} == agvshop.Result(shop, schedule).measures
        own = agvshop.PopulationTimes.of(shop, schedule)
        assert [a[row].tolist() for a in (*times, times.machines)] == [a[0].tolist() for a in (*own, own.machines)]


@pytest.mark.slow
def test_the_papers_decoder_measures_energy_and_lets_no_job_queue_to_be_unloaded():
    layout = {"coordinates": {"Z": (0, 0), "A": (1, 0), "B": (2, 0)}, "load": "Z", "unload": "Z"}
    machines, fleet = [agvshop.Machine("A", power=5, idle_power=1), "B"], {"vehicles": 2, "power": 1, "loaded_power": 3}
    shop = agvshop.Shop([[{"A": 10}], [{"B": 1}]], machines=machines, layout=layout, fleet=fleet)
    decoder, genes = agvshop.Decoder(shop), ([[0, 1, 0, 1]], [[0, 0]])
    expected = agvshop.Result(shop, decoder.schedule([0, 1, 0, 1], ["A", "B"])).measures
    assert {name: values[0] for name, values in decoder.measures(*genes).items()} == expected
    assert decoder.times(*genes).completions.tolist() == [[12, 5]]
    assert expected["energy"] == 5 * 10 + 1 * 2 + 3 * 6


@pytest.mark.slow
@pytest.mark.parametrize("method", [agvshop.Nsga2, agvshop.Moead])
@pytest.mark.parametrize("genes", ["paper", "all"])
def test_a_measure_of_ones_own_is_an_objective(method, genes, tmp_path):
    solver = method(population=20, genes=genes)
    first, front = (
        agvshop.front("synth01_2", ["driving", evening_work], method=solver, **BRIEF | {"max_evaluations": count})
        for count in (20, 2000)
    )
    for point, (driving, late) in zip(front.points, front.values, strict=True):
        assert driving == point.measures["driving"]
        assert late == sum(max(0, o.end - max(o.start, 40)) for o in point.schedule.operations)
    assert (np.min(front.values, axis=0) < np.min(first.values, axis=0)).all()
    for name in ("front.json", "front.html", "front.svg"):
        agvshop.export_front(front, tmp_path / name)
    assert agvshop.read_front(tmp_path / "front.json").values == front.values


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "phrase"),
    [(lambda times: times.ends.sum(), "one number for each row"), (lambda times: times.ends[:, 0] * np.nan, "finite")],
)
def test_a_faulty_measure_is_explained(measure, phrase):
    with pytest.raises(agvshop.InputError, match=phrase):
        agvshop.front("synth01_2", ["makespan", measure], method="nsga2", **BRIEF)


@pytest.mark.slow
def test_any_pymoo_algorithm_runs_with_an_operator_of_ones_own():
    from pymoo.algorithms.moo.sms import SMSEMOA

    def to_first_machines(decoder, genes, rng):
        return genes._replace(choices=np.zeros_like(genes.choices))

    method = agvshop.Pymoo(SMSEMOA, population=10, mutation=to_first_machines, mutation_rate=1.0)

    def not_on_the_first(times):
        return (times.machines != 0).sum(axis=1)

    shop = agvshop.Shop([[{"A": 2, "B": 1}] * 6] * 4, transport=False)
    front = agvshop.front(shop, ["workload", not_on_the_first], method=method, **BRIEF | {"max_evaluations": 20})
    assert (front.method, front.values[-1]) == ("smsemoa", (48, 0))
    with pytest.raises(agvshop.InputError, match=r"must return operators\.Genes"):
        agvshop.front(
            shop, "makespan,workload", method=agvshop.Nsga2(mutation=lambda d, genes, r: genes.orders), **BRIEF
        )


@pytest.mark.slow
def test_with_traffic_each_point_is_routed():
    shop = agvshop.read(TRAFFIC_TOYS / "traffic4.json").with_fleet(power=1, loaded_power=4)
    for method in ("nsga2", "hybrid"):
        front = agvshop.front(shop, "makespan,energy", method=method, workers=1, **BRIEF)
        assert front.points and all(move.path for point in front.points for move in point.schedule.moves)


def test_a_method_for_fronts_refuses_a_single_objective(shop, tmp_path):
    with pytest.raises(agvshop.InputError, match="for several objectives"):
        agvshop.solve(shop, "nsga2")
    with pytest.raises(agvshop.InputError, match="--objectives"):
        agvshop.bench([shop], "moead", tmp_path)


@pytest.mark.slow
def test_without_pymoo_the_extra_is_named():
    program = "import sys; sys.modules['pymoo'] = None; from agvshop import *; Nsga2()"
    assert '".[multi]"' in subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
