import json
import random
from dataclasses import replace
from operator import le

import numpy as np
import pytest

import agvshop
from agvshop.experiments.indicators import share_beaten
from agvshop.views.page.front import front_table
from brute_force import BruteForce
from real_shops import plant_shop
from support import FORMATS, REAL_TOYS, cli, needs_benchmarks

FRONTS = json.loads((REAL_TOYS / "fronts.json").read_text())
THREE = "makespan", "workload", "max_workload"
HOSTILE = '</script><img src=x onerror="throw 1">'


@pytest.fixture(scope="module")
def front():
    shop = replace(agvshop.read(REAL_TOYS / "fleets2.json"), name=HOSTILE)
    return agvshop.front(shop, time_limit=240)


@pytest.mark.slow
@pytest.mark.parametrize("known", FRONTS, ids=lambda known: known["instance"])
def test_a_small_front_is_found_whole_and_proven(known):
    front = agvshop.front(REAL_TOYS / f"{known['instance']}.json", known["objectives"], time_limit=240)
    assert (front.complete, front.values) == (True, [*map(tuple, known["front"])])
    assert all(agvshop.check(point.shop, point.schedule) == [] for point in front.points)


@pytest.mark.slow
def test_the_makespan_is_set_against_energy():
    machines = [agvshop.Machine("laser", power=10, idle_power=1), agvshop.Machine("saw", power=1)]
    shop = agvshop.Shop([[{"laser": 2, "saw": 5}]] * 2, machines=machines, transport=False)
    front = agvshop.front(shop, ("makespan", "energy"), time_limit=240)
    assert (front.complete, front.values) == (True, [(4, 40), (5, 28), (10, 20)])


@pytest.mark.slow
def test_the_proof_finds_a_point_that_no_weighted_sum_reaches():
    """One job on one of three machines."""
    layout = {"coordinates": {"Z": (0, 0), "A": (10, 0), "B": (8, 0), "C": (1, 0)}, "load": "Z"}
    shop = agvshop.Shop([[{"A": 1, "B": 10, "C": 19}]], layout=layout, fleet={"vehicles": 1})
    proven, weighted = (agvshop.front(shop, method=m, time_limit=600, workers=1) for m in ("cpsat", "milp"))
    assert (proven.complete, proven.weighted_sums, proven.values) == (True, 0, [(11, 10), (18, 8), (20, 1)])
    assert (weighted.complete, weighted.weighted_sums) == (False, 11)
    assert {(11, 10), (20, 1)} <= set(weighted.values) and weighted.points[0].settings["quick_start"] is False


@pytest.mark.slow
@needs_benchmarks
@pytest.mark.parametrize("method", ["hybrid", "cpsat"])
def test_a_front_of_three_measures_is_proven(method):
    front = agvshop.front("kacem1", THREE, method=method, time_limit=600)
    assert (front.complete, front.values) == (True, [(11, 32, 10), (11, 34, 9), (12, 32, 8), (13, 33, 7)])
    assert front.lower_bounds == {"makespan": 11, "workload": 32, "max_workload": 7}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_proven_front_holds_the_optimum_of_every_weighted_sum(seed):
    shop, draw = plant_shop(seed, (2, 1)), random.Random(seed)
    measures = draw.sample(["makespan", "flow_time", "workload", "max_workload", *["energy"][: shop.has_power]], 3)
    front, exact = agvshop.front(shop, measures, method="cpsat", time_limit=600, workers=1), BruteForce(shop)
    assert front.complete
    for weights in ((1, 1, 1), (9, 1, 0), (0, 1, 9), (1, 9, 1)):
        least = min(np.dot(weights, values) for values in front.values)
        assert least == pytest.approx(exact.optimum(dict(zip(measures, weights, strict=True))))


class Sampling:
    """It offers twenty random schedules, and remembers them."""

    name = "sampling"

    def __init__(self, **attributes):
        vars(self).update(attributes, _offered=[], _objectives=[])

    def solve(self, run):
        decoder = agvshop.Decoder(run.shop)
        self._objectives.append(run.shop.objective)
        for genes in zip(*agvshop.operators.start(decoder, 20, np.random.default_rng(run.seed)), strict=True):
            run.offer(schedule := decoder.schedule(*genes))
            self._offered.append(agvshop.Result(run.shop, schedule).measures)


def unbeaten(rows):
    return sorted({row for row in rows if not any(other != row and all(map(le, other, row)) for other in rows)})


@pytest.mark.parametrize(("finds_fronts", "sums"), [(True, 0), (False, 15)])
def test_a_front_holds_just_what_its_method_offered(finds_fronts, sums):
    front = agvshop.front("synth01_2", THREE, method=(method := Sampling(finds_fronts=finds_fronts)), time_limit=3600)
    assert front.values == unbeaten([tuple(own[name] for name in THREE) for own in method._offered])
    assert (front.method, front.weighted_sums, len(method._objectives)) == ("sampling", sums, max(1, sums))
    assert ("on 15 weighted sums" in front_table(front)) == ("weighted" in front.points[0].method) == bool(sums)
    assert method._objectives[0] == ({"makespan": 1} if sums else dict.fromkeys(THREE, 1))


def test_a_front_that_is_too_large_keeps_the_best_of_each_measure():
    whole, few = (agvshop.front("synth01_2", THREE, method=Sampling(finds_fronts=True), max_points=n) for n in (99, 3))
    assert len(whole.points) > len(few.points) == 3 and set(few.values) < set(whole.values)
    assert np.min(few.values, axis=0).tolist() == np.min(whole.values, axis=0).tolist()
    assert f"Of {len(whole.points)} points, the 3" in few.notes[0]


def test_an_interrupt_keeps_the_front_so_far():
    class Interrupting(Sampling):
        def solve(self, run):
            super().solve(run)
            raise KeyboardInterrupt

    front = agvshop.front("synth01_2", method=(method := Interrupting()), time_limit=3600)
    assert front.values == unbeaten([(own["makespan"], own["driving"]) for own in method._offered])
    assert (front.interrupted, front.weighted_sums) == (True, 1)
    assert "not proven complete (interrupted)" in front_table(front)


def test_an_invalid_point_is_refused(shop):
    class Cheating:
        name, finds_fronts = "cheating", True

        def solve(self, run):
            run.offer(agvshop.Schedule([], [], 1))

    with pytest.raises(agvshop.SolverError, match="invalid schedule"):
        agvshop.front(shop, method=Cheating())


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hybrid", "hgwoa", "nsga2", "moead"])
def test_a_front_keeps_its_budget_and_repeats_by_seed(method):
    shop, budget = agvshop.generate(jobs=8, machines=4, rules="energy", seed=1), 40_000 if method == "hybrid" else 1550
    limits = {"method": method, "max_evaluations": budget, "time_limit": 3600, "workers": 1}
    first, again, other = (agvshop.front(shop, "makespan,energy,max_workload", seed=n, **limits) for n in (1, 1, 2))
    assert first.values == again.values == unbeaten(first.values) != other.values
    assert first.evaluations == budget


@pytest.mark.slow
def test_the_annealer_hands_in_points_that_the_ends_do_not_have():
    shop, limits = agvshop.read("synth01_2"), {"max_evaluations": 300_000, "time_limit": 3600, "workers": 1}
    front, weighted = (agvshop.front(shop, THREE, method=method, **limits) for method in ("hybrid", "ga"))
    assert len(front.points) > 10 and share_beaten(weighted.values, by=front.values) > 0.5


@pytest.mark.slow
def test_a_running_shop_counts_the_work_that_has_begun():
    shop = agvshop.Shop({"J": [{"A": 9}], "K": [{"A": 2, "B": 3}]}, transport=False)
    running = replace(shop, state=agvshop.FloorState(at=1, running=[agvshop.Operation("J", 1, "A", 1, 10)]))
    front = agvshop.front(running, "workload,max_workload", time_limit=600)
    assert (front.complete, front.values, front.lower_bounds["max_workload"]) == (True, [(11, 11), (12, 9)], 9)


def test_a_stored_front_opens_whole(tmp_path):
    stored = json.loads((FORMATS / "front-1.json").read_text())
    front = agvshop.read_front(FORMATS / "front-1.json")
    assert (front.complete, front.lower_bounds) == (True, stored["lower_bounds"])
    assert front.values == [(point["makespan"], point["measures"]["setup_time"]) for point in stored["points"]]
    agvshop.export_front(front, tmp_path / "front.json")
    assert agvshop.read_front(tmp_path / "front.json").to_document() == front.to_document()


@pytest.mark.parametrize(
    ("objectives", "phrase"),
    [
        ("makespan", "two or three different"),
        ("driving,driving", "two or three different"),
        ("makespan,driving,workload,flow_time", "two or three different"),
        (["makespan", lambda times: times.ends[:, 0]], "hybrid cannot minimise lambda"),
        ("makespan,drivin", "did you mean"),
        ("makespan,tardiness", "no job has a due date"),
    ],
)
def test_bad_measures_are_explained(shop, objectives, phrase):
    with pytest.raises(agvshop.InputError, match=phrase):
        agvshop.front(shop, objectives)


@pytest.mark.slow
def test_choosing_a_point_on_the_page_shows_its_schedule(front, open_page, tmp_path):
    agvshop.export_front(front, tmp_path / "front.html")
    page = open_page(tmp_path / "front.html")
    assert (page.inner_text("h1"), page.evaluate("plan.charts[0].end")) == (HOSTILE, 48)
    before = page.evaluate("chart.toDataURL()")
    page.locator("circle[data-point='2']").click()
    assert "makespan 58" in page.inner_text("#summary")
    assert page.evaluate("chart.toDataURL()") != before
    page.select_option("#point", index=1)
    assert page.evaluate("[plan.charts[0].end, dots.map(dot => dot.classList.contains('chosen'))]") == [
        53,
        [False, True, False],
    ]


@pytest.mark.slow
def test_three_measures_are_shown_in_pairs_with_the_schedule_beside_them(open_page, tmp_path):
    front = agvshop.front("synth01_2", THREE, method=Sampling(finds_fronts=True))
    agvshop.export_front(front, tmp_path / "front.html")
    page = open_page(tmp_path / "front.html")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.select_option("#point", index=2)
    assert (page.locator("circle.chosen").count(), page.evaluate("plan.charts[0].end")) == (3, front.values[2][0])
    pairs, chart = (
        [own.bounding_box() for own in page.locator("#front svg").all()],
        page.locator("#chart").bounding_box(),
    )
    assert all(box["x"] + box["width"] <= chart["x"] for box in pairs)
    assert all(box["y"] + box["height"] <= 720 for box in (*pairs, chart))
    assert len(agvshop.front_chart(front).axes) == 3


def test_a_folder_holds_just_this_front_and_keeps_other_files(front, tmp_path):
    for name in ("point-07.json", "point-of-view.json"):
        (tmp_path / name).write_text("{}")
    agvshop.export_front(front, tmp_path)
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["point-01", "point-02", "point-03", "point-of-view"]
    assert agvshop.read_result(tmp_path / "point-02.json").measures["driving"] == 48


@pytest.mark.slow
def test_the_command_prints_one_document_and_draws_the_chart(tmp_path):
    options = "--objectives", "makespan,setup_time", "--time-limit", 200, "--json", "-o", tmp_path / "front.svg"
    document = json.loads(cli("front", REAL_TOYS / "setups2.json", *options).stdout)
    assert (document["complete"], [point["measures"]["setup_time"] for point in document["points"]]) == (True, [6, 2])
    assert (tmp_path / "front.svg").stat().st_size > 1000
