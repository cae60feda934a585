"""What people read of a plan with parts, crews, waits and energy."""

import pytest
from worked_plant import SCHEDULE, SHOP

import agvshop
from agvshop import Job, Machine, Operation, Result, Schedule, Shop
from agvshop.views.charts.rows import crew_rows, job_colours, machine_rows
from agvshop.views.text.work_lists import work_lists

RESULT = Result(SHOP, SCHEDULE)


def three_jobs_and_two_fitters():
    jobs = [Job(machine, [{machine: 5}], due=5) for machine in "ABC"]
    shop = Shop(jobs, machines=[Machine(m, uses=["fitter"]) for m in "ABC"], crews={"fitter": 2}, transport=False)
    return Result(shop, Schedule([Operation(m, 1, m, t, t + 5) for m, t in zip("ABC", (0, 0, 5), strict=True)], [], 10))


def test_the_summary_has_crews_energy_and_the_part_that_held_a_job_up():
    summary = agvshop.summary(RESULT)
    assert "fitter (1) held 60%, jig (1) held 32% of the time" in summary
    assert "working 100 (78%), idling 18 (14%), driving 10 (8%)" in summary
    assert "by machine: oven 72, saw 46" in summary
    assert "held up by: its part shaft 10\n" in summary  # With the pattern at hand, it would wait for the shaft.
    assert "waits after operations 10 (40%)" in summary


def test_a_late_job_may_be_held_up_by_a_crew():
    assert "C by 5 (due 5), held up by: crew fitter busy 5" in agvshop.summary(three_jobs_and_two_fitters())


def test_each_member_of_a_crew_has_a_row_and_a_work_list():
    result = three_jobs_and_two_fitters()
    rows = crew_rows(result)
    assert {row.label: [bar.job for bar in row.bars] for row in rows} == {"fitter 1": ["A", "C"], "fitter 2": ["B"]}
    heading, *turns = work_lists(result)["Crews"]
    assert [(turn[0], turn[heading.index("Job")]) for turn in turns] == [
        ("fitter 1", "A"),
        ("fitter 1", "C"),
        ("fitter 2", "B"),
    ]


def test_a_wait_is_drawn_and_listed():
    assert [bar[:3] for bar in machine_rows(agvshop.Result(SHOP, SCHEDULE))[1].bars] == [
        ("operation", 0, 6),
        ("wait", 6, 16),
    ]
    heading, *rows = work_lists(RESULT)["Machines"]
    assert [row[heading.index("Job waits until")] for row in rows] == [None, None, 16, None]


def test_the_energy_list_adds_up_to_the_measure():
    heading, *rows = work_lists(RESULT)["Energy"]
    assert sum(row[heading.index("Total")] for row in rows) == RESULT.measures["energy"]


def test_the_chart_has_a_panel_for_crews():
    panels = [[label.get_text() for label in axes.get_yticklabels()] for axes in agvshop.gantt(RESULT).axes]
    assert panels[:2] == [["saw", "oven", "bench"], ["fitter", "jig"]]


def test_no_two_products_share_a_colour():
    shop = agvshop.read("gearboxes")
    colours, parts = job_colours(shop), {need.job for job in shop.jobs for need in job.needs}
    products = [colours[job.name] for job in shop.jobs if job.name not in parts]
    assert len(set(products)) == len(products) > 3


@pytest.mark.slow
def test_following_a_job_on_the_page_shows_its_parts(open_page, tmp_path):
    agvshop.export(RESULT, tmp_path / "plan.html")
    page = open_page(tmp_path / "plan.html")
    page.fill("#job", "gearbox")
    lit = "plan.rows.flatMap(row => row.bars.filter(isLit).map(bar => bar.job.name))"
    assert set(page.evaluate(lit)) == {"gearbox", "shaft", "pattern"}
