import json
from dataclasses import replace

import pytest

import agvshop
from agvshop.heuristics.front_annealing import FrontAnnealing
from agvshop.planning.front import FrontSearch
from agvshop.runtime.run.runner import Options
from agvshop.views.page.front import front_table
from support import REAL_TOYS, cli

FRONTS = json.loads((REAL_TOYS / "fronts.json").read_text())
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
    """One job on one of three machines, with no search to help."""

    class Idle:
        name = "idle"

        def solve(self, run): ...
        def explore(self, run, archive, worker): ...

    layout = {"coordinates": {"Z": (0, 0), "A": (10, 0), "B": (8, 0), "C": (1, 0)}, "load": "Z"}
    shop = agvshop.Shop([[{"A": 1, "B": 10, "C": 19}]], layout=layout, fleet={"vehicles": 1})
    front = FrontSearch(shop, ("makespan", "driving"), Idle(), Idle()).find(Options(240, workers=1), None)
    assert (front.complete, front.values) == (True, [(11, 10), (18, 8), (20, 1)])


@pytest.mark.slow
def test_an_interrupt_keeps_the_front_so_far_in_which_no_point_beats_another():
    start, offered = agvshop.solve("synth10_2", "dispatch", max_evaluations=1), []

    class Brief:
        name = "brief"

        def solve(self, run):
            run.offer(start.schedule)

    class Interrupting(FrontAnnealing):
        def explore(self, run, archive, worker):
            keep = archive._keep

            def keep_and_count(point):
                keep(point)
                offered.append(tuple(archive.values_of(point)))
                if len(offered) >= 200 and len(archive.points) > 1:
                    raise KeyboardInterrupt

            archive._keep = keep_and_count
            keep_and_count(*archive.points)
            super().explore(run, archive, worker)

    search = FrontSearch(start.shop, ("makespan", "driving"), Brief(), Interrupting())
    front = search.find(Options(240, workers=1), None)
    unbeaten = {(a, b) for a, b in offered if not any(c <= a and d <= b for c, d in set(offered) - {(a, b)})}
    assert (front.interrupted, front.complete, front.values) == (True, False, sorted(unbeaten))
    assert len(unbeaten) > 1 and offered[0] not in unbeaten
    assert "not proven complete (interrupted)" in front_table(front)


@pytest.mark.parametrize(
    ("objectives", "phrase"),
    [
        ("makespan", "two different"),
        ("driving,driving", "two different"),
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
    page.locator("#front circle").nth(2).click()
    assert "makespan 58" in page.inner_text("#summary")
    assert page.evaluate("chart.toDataURL()") != before
    page.select_option("#point", index=1)
    assert page.evaluate("[plan.charts[0].end, dots.map(dot => dot.classList.contains('chosen'))]") == [
        53,
        [False, True, False],
    ]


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
