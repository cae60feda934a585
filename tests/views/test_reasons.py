import random
from dataclasses import replace

import pytest

import agvshop
from agvshop import Job, Machine, Shop
from agvshop.domain.results.measures import completions
from agvshop.views.analysis.lateness import Lateness
from brute_force import BruteForce
from real_shops import any_shop
from support import PLANT_FILES, quick_result

QUICK = {"max_evaluations": 3000, "workers": 1, "time_limit": 120}


def first_fit(result, job, freed):
    """The job's finish, if it has a copy of a machine or a vehicle to itself. Each step in turn is tried at every
    whole moment, and the first that nothing else occupies is taken. The other jobs keep their times."""
    shop, ready = result.shop, job.release
    others = [o for o in result.schedule.operations if o.job != job.name]
    place = shop.layout.load
    for o in sorted((o for o in result.schedule.operations if o.job == job.name), key=lambda o: o.operation):
        time, busy = o.end - o.start, [other for other in others if other.machine == o.machine != freed]
        ready += shop.layout.time(place, o.machine)
        while any(other.start < ready + time and ready < other.end for other in busy):
            ready += 1
        place, ready = o.machine, ready + time
    return ready


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(12))
def test_taking_away_the_machine_that_is_blamed_saves_the_time_that_was_claimed(seed):
    draw = random.Random(seed)
    jobs = [Job(f"J{n}", [{m: draw.randint(1, 9)} for m in draw.sample("ABCD", 3)], due=12) for n in range(6)]
    result = agvshop.solve(Shop(jobs, transport=False, objective="tardiness"), **QUICK)
    lateness, ends = Lateness(result), completions(result.shop, result.schedule)
    claims = [(job, r) for job in lateness.delays for r in lateness.reasons(job) if len(r.resources) == 1]
    assert claims
    for name, reason in claims:
        job = result.shop.job(name)
        assert first_fit(result, job, None) - first_fit(result, job, reason.resources[0].name) == reason.saving
        assert ends[name] - first_fit(result, job, reason.resources[0].name) >= reason.saving


FLOOR = {"layout": {"coordinates": {"Z": (0, 0), "A": (9, 0), "B": (0, 9)}, "load": "Z"}, "fleet": {"vehicles": 1}}
FIRST, LATE = Job("first", [{"A": 20}], due=0, weight=9, family="red"), Job("late", [{"B": 5}], due=0, family="blue")
ON_A = replace(LATE, operations=[{"A": 5}])


@pytest.mark.parametrize(
    ("blamed", "shop", "without"),
    [
        ("no vehicle free", {"jobs": [FIRST, LATE], **FLOOR}, {"fleet": {"vehicles": 2}}),
        ("B closed", {"jobs": [LATE], "machines": [Machine("B", closed=[(2, 9)])]}, {"machines": ["B"]}),
        ("A busy", {"jobs": [FIRST, ON_A]}, {"jobs": [FIRST, LATE]}),
        (
            "A being set up",
            {"jobs": [ON_A], "machines": [Machine("A", setups={"red": {"blue": 6}}, family="red")]},
            {"machines": ["A"]},
        ),
        (
            "crew fitter busy",
            {"jobs": [replace(job, uses=[["fitter"]]) for job in (FIRST, LATE)], "crews": {"fitter": 1}},
            {"crews": {"fitter": 2}},
        ),
        ("its part first", {"jobs": [FIRST, replace(LATE, needs=["first"])]}, {"jobs": [FIRST, LATE]}),
    ],
)
def test_a_shop_without_the_resource_that_is_blamed_has_the_job_sooner_by_that_much(blamed, shop, without):
    fields = {"transport": "layout" in shop, "objective": "tardiness"} | shop
    before, after = (agvshop.solve(Shop(**own), **QUICK) for own in (fields, fields | without))
    saving = completions(before.shop, before.schedule)["late"] - completions(after.shop, after.schedule)["late"]
    assert Lateness(before).describe("late") == f"{blamed} {saving}"


def test_an_idle_fleet_is_not_blamed_for_a_full_mill():
    result = agvshop.read_result(PLANT_FILES / "replans" / "idle_fleet.json")
    lateness = Lateness(result)
    assert "Mill 1" in str(lateness.reasons("WO-1007")[0])
    assert all("vehicle" not in lateness.describe(job) for job in lateness.delays)
    assert "Bottleneck       Mill 1, in use for 91% of its open time" in agvshop.summary(result)


def test_the_bottleneck_can_be_the_fleet_or_a_crew():
    jobs = [Job(f"J{n}", [{"AB"[n % 2]: 1}], uses=[["fitter"]]) for n in range(4)]
    summaries = [
        agvshop.summary(quick_result(Shop(jobs, crews={"fitter": 1}, **own))) for own in (FLOOR, {"transport": False})
    ]
    assert ("the fleet, busy for" in summaries[0], "crew fitter, at work for 100%" in summaries[1]) == (True, True)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(11, 27))
def test_no_plan_has_a_job_on_time_that_is_late_even_alone_and_no_reason_claims_too_much(seed):
    shop = any_shop(seed, least_time=1)
    shop = replace(shop, jobs=[replace(job, due=round(job.release + seed % 5 * 3, 3)) for job in shop.jobs])
    result = quick_result(shop)
    lateness, ends = Lateness(result), completions(shop, result.schedule)
    for name in lateness.delays:
        assert all(0 < r.saving <= ends[name] - shop.job(name).release for r in lateness.reasons(name))
    for name in lateness.late_alone:
        jobs = [replace(job, weight=int(job.name == name)) for job in shop.jobs]
        assert BruteForce(replace(shop, jobs=jobs, objective="tardiness")).optimum() > 0


def test_the_summary_names_the_jobs_that_are_late_even_alone():
    jobs = [Job("hopeless", [{"A": 9, "B": 6}], due=5), Job("unlucky", [{"B": 4}], due=5, weight=0)]
    shop = Shop(jobs, transport=False, objective="tardiness")
    assert "Late even alone  hopeless\n" in agvshop.summary(agvshop.solve(shop, **QUICK))
