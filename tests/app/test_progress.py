import json
import random
from dataclasses import replace
from datetime import time

import openpyxl
import pandas as pd
import pytest
from floors import assert_begins_from_the_facts, replanned_days, rows_at, table, work_left

import agvshop
from agvshop import InputError, Job, Machine, Shop, Vehicle
from real_shops import any_shop
from replans import assert_opens_whole, some_moment
from support import FORMATS, PLANT_FILES, ROOT, cli, quick_result

QUICK = {"max_evaluations": 2000, "workers": 1, "time_limit": 120}
QUICKEST = QUICK | {"method": "hgwoa", "max_evaluations": 30}
REPLANS = PLANT_FILES / "replans"
LINE = {"coordinates": {"Z": (0, 0), "A": (2, 0), "B": (5, 0)}, "load": "Z", "charger": "Z"}


def planned(jobs, **fields):
    return agvshop.solve(Shop(jobs, **{"transport": "layout" in fields} | fields), **QUICK)


def spans(result):
    """Of each operation, from its start in the history to its end in the schedule."""
    found = {(o.job, int(o.operation)): (o.machine, o.start, o.end) for o in result.history.operations}
    for (job, number), o in work_left(result).items():
        key = job, int(number)
        found[key] = o.machine, found[key][1] if key in found else o.start, o.end
    return found


def replan(result, at, *rows, vehicles=None, **options):
    """Each row is a job, an operation, a machine, a start, an end and the time remaining, as far as it goes."""
    tables = [table([(*row, *[None] * 6)[:6] for row in rows]), *([pd.DataFrame(vehicles)] if vehicles else [])]
    new = agvshop.replan(result, at, progress=tables, **QUICK | options)
    assert agvshop.check(new.shop, new.schedule) == []
    return new


@pytest.fixture(scope="module")
def two_jobs():
    """J is on A from 0 to 10 and on B to 20. K is on A from 10 to 15."""
    return planned({"J": [{"A": 10, "C": 30}, {"B": 10}], "K": [{"A": 5}]})


@pytest.fixture(scope="module")
def one_cart():
    """J is on A from 2 to 12, and on B from 15 to 25."""
    return planned({"J": [{"A": 10}, {"B": 10}]}, layout=LINE, fleet=[Vehicle("Cart", battery=20, charge_time=7)])


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(60))
def test_any_floor_is_replanned_again_and_again_and_keeps_every_fact(seed):
    shop = any_shop(seed, (3, 2, 3, 2), 3, 3, least_time=1)
    for result, at, rows, vehicles in replanned_days(seed, shop, keeps_orders=seed % 3 > 0, **QUICKEST):
        assert_begins_from_the_facts(result, rows, vehicles, at)
        assert result.lower_bound <= result.objective <= result.replanning.delayed_objective


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(40))
def test_a_report_that_agrees_with_the_plan_leaves_the_same_work_as_none(seed):
    draw, old = random.Random(seed), quick_result(shop := any_shop(seed, (3, 2, 3), 3, 3))
    at, share = some_moment(draw, old), draw.choice([1, 0.4])
    rows = [row for row in rows_at(shop, old.schedule, at) if draw.random() < share]
    with_report, without = (agvshop.replan(old, at, progress=own, **QUICKEST) for own in (table(rows), None))
    running = {key: (o.machine, o.end) for key, o in work_left(without).items() if o.start < at < o.end}
    left = work_left(with_report)
    assert left.keys() == {key for key, o in work_left(without).items() if o.end > at or o.start >= at}
    assert {key: (left[key].machine, left[key].end) for key in running} == running


@pytest.mark.parametrize(
    ("at", "rows", "expected"),
    [
        (12, [("J", 1, "A", 0, None, 6)], {("J", 1): ("A", 0, 18), ("J", 2): ("B", 18, 28), ("K", 1): ("A", 18, 23)}),
        (16, [("J", 1, None, None, 14)], {("J", 1): ("A", 0, 14), ("J", 2): ("B", 14, 24), ("K", 1): ("A", 14, 19)}),
        (8, [("J", 1, "A", 0, 7)], {("J", 1): ("A", 0, 7), ("J", 2): ("B", 8, 18)}),
        (12, [("J", 1, "C", 1, 11)], {("J", 1): ("C", 1, 11), ("J", 2): ("B", 11, 21), ("K", 1): ("A", 10, 15)}),
        (7, [("K", 1, "A", 1, 6)], {("K", 1): ("A", 1, 6), ("J", 1): ("A", 6, 16)}),
        (12, [("J", 1)], {("K", 1): ("A", 10, 15), ("J", 1): ("A", 15, 25)}),
        (9, [("J", 2, "B", 8)], {("J", 1): ("A", 0, 8), ("J", 2): ("B", 8, 18)}),
        (12, [("J", 1, "C")], {("J", 1): ("C", 12, 42)}),
        (12, [("J", 1, "B", 0, 9)], {("J", 1): ("B", 0, 9)}),
        (5, [("J", 1, "A", 0), ("J", 1, None, None, 4), ("J", 2, None, None, None, 13)], {("J", 2): ("B", 5, 18)}),
    ],
    ids=[
        "running",
        "overrun",
        "early",
        "machine",
        "order",
        "not begun",
        "implied",
        "sent on",
        "off its routing",
        "rows",
    ],
)
def test_what_is_reported_is_fact_and_the_rest_follows(two_jobs, at, rows, expected):
    assert spans(replan(two_jobs, at, *rows)).items() >= expected.items()


def test_the_summary_says_how_much_was_assumed(two_jobs):
    new = replan(two_jobs, 13, ("K", 1, "A", 11, None, 3))
    assert "Reported         1 operation" in agvshop.summary(new)
    assert "2 operations went as planned" in agvshop.summary(new)
    assert "1 operation went as planned, 1 could not begin yet" in agvshop.summary(replan(two_jobs, 13, ("J", 1)))


def test_facts_outlive_a_new_instance_and_assumptions_do_not(two_jobs, tmp_path):
    replan(two_jobs, 9, ("J", 2, "B", 8)).save(tmp_path / "first.json")
    second = replan(tmp_path / "first.json", 30, ("K", 1, "A", 20, 22), instance=two_jobs.shop)
    assert spans(second) == {("J", 1): ("A", 0, 8), ("J", 2): ("B", 8, 18), ("K", 1): ("A", 20, 22)}
    assert spans(replan(second, 31, ("J", 1), ("J", 2)))["J", 1] == ("A", 31, 41)


def test_what_is_not_reported_may_be_taken_not_to_have_begun(two_jobs):
    new = replan(two_jobs, 13, ("K", 1, "A", 1, 6), unreported="not-begun")
    assert spans(new) == {("K", 1): ("A", 1, 6), ("J", 1): ("A", 13, 23), ("J", 2): ("B", 23, 33)}


def test_complete_jobs_leave_the_shop_and_the_summary_says_how_late_they_were():
    old = planned([Job("J", [{"A": 5}], due=5), Job("K", [{"A": 5}], due=20)], objective="tardiness")
    new = replan(old, 9, ("J", 1, "A", 0, 8), ("K", 1))
    assert ([job.name for job in new.shop.jobs], new.history.complete) == (["K"], {"J": 8})
    assert "J by 3" in agvshop.summary(new)
    assert agvshop.solve(new.shop, **QUICK).schedule.operations == new.schedule.operations


def test_orders_that_have_left_the_export_are_complete_or_cancelled():
    old = planned([Job(name, [{"A": 5}], due=5 * n) for n, name in enumerate("JKL", 1)], objective="tardiness")
    new = agvshop.replan(old, 7, replace(old.shop, jobs=[old.shop.job("K")]), **QUICK)
    assert (new.history.complete, new.history.cancelled, spans(new)["K", 1]) == ({"J": 5}, ["L"], ("A", 5, 10))
    assert "1 complete, 1 cancelled" in agvshop.summary(new)


@pytest.mark.slow
def test_a_running_shop_has_bounds_fronts_and_fleet_sizes(one_cart):
    shop = replan(one_cart, 5, ("J", 1, "A", 2, None, 9)).shop
    assert agvshop.bound(shop, time_limit=60).lower_bound == 27
    assert [point.makespan for point in agvshop.front(shop, ["makespan", "driving"], time_limit=60).points] == [27]
    assert agvshop.size_fleet(shop, [1, 2], time_limit=60).results[-1].makespan == 27


def test_a_new_time_of_an_operation_under_way_is_an_overrun(two_jobs):
    slower = replace(two_jobs.shop, jobs=[Job("J", [{"A": 14}, {"B": 10}]), two_jobs.shop.jobs[1]])
    assert spans(agvshop.replan(two_jobs, 12, slower, **QUICK))["J", 2] == ("B", 14, 24)


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ([("J", 1, "A", 5, 3)], "line 2: operation 1 of job J ends before it starts"),
        ([("J", 1, "A", 0, 14)], "line 2, column 5: the end, '14', is after .* give the time remaining"),
        ([("j1", 1)], "line 2, column 1: there is no job 'j1'"),
        ([("J", 10)], "no operation '10', but 1, 2"),
        ([("J", 1, "Z")], "there is no machine 'Z'"),
        ([("J", 1, "A", "09:00")], "the shop has no clock"),
    ],
)
def test_reports_that_cannot_be_true_are_named_by_their_rows(two_jobs, rows, phrase):
    with pytest.raises(InputError, match=phrase):
        replan(two_jobs, 13, *rows)


@pytest.mark.parametrize(
    ("rows", "expected", "notice"),
    [
        ([("J", 1, "A", 0, 9), ("K", 1, "A", 8, 12)], {("K", 1): ("A", 8, 12), ("J", 2): ("B", 10, 20)}, ""),
        ([("J", 1, "A", 0, None, 2), ("J", 2, "B", 12)], {("J", 1): ("A", 0, 15), ("J", 2): ("B", 12, 22)}, ""),
        ([("J", 1, "A", 0, None, 20), ("J", 2, "B", 12)], {("J", 1): ("A", 0, 33), ("J", 2): ("B", 12, 33)}, ""),
        ([("J", 1, "A", 0, 4), ("J", 1, "A", 11)], {("J", 1): ("A", 0, 17)}, ""),
        ([("J", 1, "A", 0, 9, 2)], {("J", 1): ("A", 0, 17)}, ""),
        ([("J", 1, "A", 0)], {("J", 1): ("A", 0, 14)}, "Still running past the planned time: operation 1 of J"),
        (
            [("J", 1, "A", 11, None, 8), ("K", 1, "A", 9, None, 1)],
            {("K", 1): ("A", 9, 14), ("J", 1): ("A", 11, 22)},
            "Several operations are running on A",
        ),
    ],
    ids=[
        "overlap in the past",
        "handed on early",
        "the later ends last",
        "a break",
        "broken off",
        "overrun",
        "two at once",
    ],
)
def test_the_past_owes_the_rules_nothing(two_jobs, rows, expected, notice, caplog):
    assert spans(replan(two_jobs, 13, *rows)).items() >= expected.items()
    assert notice in caplog.text


def test_pieces_that_are_done_add_up_over_tickets(two_jobs):
    rows = [("J", 1, 0, 2, 10, 100), ("J", 1, 3, 5, 30, 100)]
    tickets = pd.DataFrame(rows, columns=["job", "operation", "start", "end", "quantity done", "quantity"])
    new = agvshop.replan(two_jobs, 6, progress=tickets, **QUICK)
    assert new.shop.job("J").operations[0] == {"A": 6, "C": 18}


def test_running_operations_that_need_more_of_a_crew_than_there_are_take_turns():
    old = planned([Job(name, [{name: 5}], uses=[["fitter"]]) for name in "AB"], crews={"fitter": 1})
    new = replan(old, 3, ("A", 1, "A", 0), ("B", 1, "B", 1))
    assert spans(new) == {("A", 1): ("A", 0, 5), ("B", 1): ("B", 1, 8)}


def test_overtime_and_a_start_before_the_release_are_history_and_the_last_family_counts():
    oven = Machine("A", closed=[(8, 24, 24)], setups={"red": {"blue": 5}, "blue": {"red": 4}}, family="red")
    jobs = [
        Job("J", [{"A": 2}, {"B": 1}], release=3, family="blue", waits=[9, 0]),
        Job("K", [{"A": 1}], 40, family="red"),
    ]
    new = replan(planned(jobs, machines=[oven, "B"]), 12, ("J", 1, "A", 1, 10), ("J", 2, "B", 11, 12))
    assert spans(new) == {("J", 1): ("A", 1, 10), ("J", 2): ("B", 11, 12), ("K", 1): ("A", 48, 49)}
    assert (new.measures["setup_time"], new.shop.machine("A").family) == (4, "blue")
    assert spans(agvshop.replan(new, 13, **QUICK)) == spans(new)


def test_a_reported_operation_that_breaks_down_and_cannot_pause_is_done_again():
    old = planned({"J": [{"A": 10, "B": 12}]}, machines=[Machine("A", pauses=False), "B"])
    new = replan(old, 4, ("J", 1, "A", 1, None, 9), down="A=4-30")
    assert (spans(new), new.replanning.done_again) == ({("J", 1): ("B", 4, 16)}, (("J", 1),))


def test_a_job_is_where_it_is_reported_however_it_got_there(one_cart):
    new = replan(one_cart, 14, ("J", 1, "A", 2, 8), ("J", 2, "B", 8))
    assert (new.shop.job("J").at, new.shop.fleet.vehicles, new.schedule.moves, new.makespan) == ("B", 1, (), 18)
    assert spans(agvshop.replan(new, 15, one_cart.shop, **QUICK)) == spans(new)


@pytest.mark.parametrize(
    ("at", "report", "makespan"),
    [
        (11, {"at": "A", "level": 18}, 25),
        (11, {"at": "B"}, 27),
        (3, {"at": "B"}, 25),  # However it got there.
        (11, {"level": "25%"}, 35),
        (13, {"at": "A"}, 26),
        (0, {"at": "B", "level": 5}, 37),
    ],
)
def test_a_vehicle_goes_on_from_where_it_is_reported(one_cart, at, report, makespan):
    new = replan(one_cart, at, vehicles=[{"vehicle": "Cart"} | report])
    assert new.makespan == makespan
    assert agvshop.replan(new, at + 0.5, one_cart.shop, **QUICK).makespan == makespan


def test_a_higher_level_saves_a_charge_and_an_empty_battery_strands_its_vehicle(caplog):
    old = planned(
        {"J": [{"A": 10}, {"B": 10}]}, layout=LINE, fleet=[Vehicle("Cart", battery=20, charge_time=30, level=8)]
    )
    fuller = replan(old, 2, vehicles=[{"vehicle": "Cart", "level": "100%"}])
    assert (old.makespan, fuller.makespan) == (49, 25)
    assert replan(old, 0, vehicles=[{"vehicle": "Cart", "level": "100%"}]).makespan == 25
    two = planned({"J": [{"A": 10}, {"B": 10}]}, layout=LINE, fleet={"vehicles": 2, "battery": 20, "charge_time": 7})
    new = replan(two, 5, vehicles=[{"vehicle": 1, "level": 0}])
    assert (new.schedule.moves[-1].vehicle, "too little battery" in caplog.text) == (2, True)


@pytest.mark.parametrize(("at", "down", "makespan"), [(1, "Cart=5-20", 25), (1, "Z=1-20", 11), (8, "1=5-20", 25)])
def test_a_vehicle_or_a_charger_can_be_down(at, down, makespan):
    new = agvshop.replan(agvshop.solve(REPLANS / "one_cart.json", **QUICK), at, down=down, **QUICK)
    assert new.makespan == agvshop.replan(new, at + 1, **QUICK).makespan == makespan


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hybrid", "hgwoa", "cpsat"])
def test_a_vehicle_waits_for_a_charger_that_is_down(method):
    old = planned({"J": [{"A": 10}]}, layout=LINE, fleet=[Vehicle("Cart", battery=20, charge_time=7, level=0)])
    assert agvshop.replan(old, 0, down="Z=0-20", method=method, **QUICK).makespan == 39
    for name in ("Z", "Cart"):
        with pytest.raises(InputError, match=f"{name} is down from time 5, but"):
            agvshop.replan(old, 0, down=f"{name}=5-20")


def test_a_work_centre_or_a_crew_can_be_down():
    jobs = [Job("J", [{"A": 5, "B": 6}], release=2), Job("K", [{"C": 5}], release=2, uses=[["fitter"]])]
    old = planned(jobs, crews={"fitter": 9}, centres={"Mills": ["A", "B"]})
    new = agvshop.replan(old, 1, down=["Mills=1-20", "fitter=1-30"], **QUICK)
    assert spans(new) == {("J", 1): ("A", 20, 25), ("K", 1): ("C", 30, 35)}
    assert spans(agvshop.replan(new, 3, **QUICK)) == spans(new)


@pytest.mark.parametrize(("freeze", "first", "frozen"), [(0, "R", 0), (1, "R", 0), (6, "K", 1), ("1h", "K", 2)])
def test_frozen_work_keeps_its_machine_and_its_order(freeze, first, frozen):
    jobs = [Job(name, [{"A": 10}], due=10 * n) for n, name in enumerate("JKL", 1)]
    old = planned(jobs, objective="tardiness", clock=agvshop.Clock("2027-03-01T06:00", "minute"))
    rush = replace(old.shop, jobs=[*jobs, Job("R", [{"A": 5}], due=15, weight=9)])
    new = agvshop.replan(old, 5, rush, freeze=freeze, **QUICK)
    assert ([o.job for o in new.schedule.queues()["A"]][1], new.replanning.frozen) == (first, frozen)


def test_frozen_work_is_delayed_only_as_far_as_the_facts_demand():
    old = planned({"J": [{"A": 10}], "K": [{"A": 10, "B": 11}], "L": [{"B": 12}]})
    assert spans(old)["K", 1][0] == "A"
    first = old.schedule.queues()["A"][0].job
    new = replan(old, 5, (first, 1, "A", 0, None, 50), freeze=10)
    assert [(o.start, o.end) for o in new.schedule.queues()["A"]] == [(5, 55), (55, 65)]


def test_a_rush_order_counts_from_its_arrival_and_going_back_says_so(caplog):
    ten = agvshop.replan(REPLANS / "morning.json", "10:00", REPLANS / "with_rush_order.json", **QUICK)
    assert (ten.shop.job("RUSH").release, "no vehicle" in agvshop.summary(ten)) == (180, False)
    eight = agvshop.replan(ten, "2027-03-01 08:00", REPLANS / "with_rush_order.json", **QUICK)
    assert (spans(eight)["RUSH", 1][1], "replan at Mon 1 Mar 10:00, which is undone" in caplog.text) == (182, True)


@pytest.fixture
def morning(tmp_path):
    """A is on the mill from 07:04."""
    return agvshop.read_result(REPLANS / "morning.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("job,operation,start,end,remaining\nA,1,07:30,NULL,150", ()),
        ("job,operation,start,remaining\nA,1,46447.3125,150", ("--dates", "serial")),
        ("Floor report\n\nOrder;Op;Actual start;Remaining (h)\nA;1;01.03.2027 07:30;2,5", ("--dates", "day-first")),
        ("Auftrag\tVorgang\tBeginn\tRestzeit\na\t1.0\t2027-03-01T07:30\t2:30", ("--encoding", "utf-8")),
    ],
)
def test_the_command_reads_a_report_like_any_table(tmp_path, text, options):
    (tmp_path / "floor.csv").write_text(text)
    (tmp_path / "agvs.csv").write_text("AGV,Position\n2,Saw")
    arguments = "--progress", "floor.csv", "--progress", "agvs.csv", *options, "--max-evaluations", 99, "-o", "new.json"
    ran = cli("replan", REPLANS / "morning.json", "--at", "10:00", *arguments, cwd=tmp_path)
    assert "1 operation, 1 vehicle" in ran.stdout, ran.stderr
    assert spans(agvshop.read_result(tmp_path / "new.json"))["A", 1] == ("Mill", 30, 330)


def test_a_workbook_holds_both_tables(morning, tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {
        "Notes": [["Shift", "early"]],
        "Floor": [["Job", "Operation", "Start", "End"], ["A", 1, time(7, 10), time(9, 45)]],
        "Carts": [["Vehicle", "At"], [3, "Mill"]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "floor.xlsx")
    new = agvshop.replan(morning, "10:00", progress=tmp_path / "floor.xlsx", **QUICK)
    assert (spans(new)["A", 1], new.replanning.vehicle_reports[0].at) == (("Mill", 10, 165), "Mill")


@pytest.mark.slow
def test_the_work_lists_serve_as_a_report(tmp_path):
    old = quick_result("workshop")
    agvshop.export(old, tmp_path / "plan.xlsx")
    with_report, without = (agvshop.replan(old, 300, progress=p, **QUICKEST) for p in (tmp_path / "plan.xlsx", None))
    assert work_left(with_report).keys() == {key for key, o in work_left(without).items() if o.end > 300}


def test_the_plants_map_knows_its_sequence_numbers(tmp_path):
    (tmp_path / "steps.csv").write_text("Art,Seq,Wo,Min\nP,10,A,5\nP,30,B,5\n")
    (tmp_path / "today.csv").write_text("Nr,Vorg,Werk,Ist,Rest\nP,0030,1,4,0.5\nP,0010,2,9,9\n")
    routings = '[routings]\nfile = "steps.csv"\nproduct = "Art"\nsequence = "Seq"\ncentre = "Wo"\ntime = "Min"\n'
    progress = '[progress]\nfile = "today.csv"\nwhere = { Werk = 1 }\njob = "Nr"\noperation = "Vorg"\nstart = "Ist"\n'
    remaining = 'remaining = { column = "Rest", unit = "hour" }\n'
    head = 'format = "agvshop-map/1"\nunit = "minute"\nstart = "2027-03-01"\ntransport = false\n'
    (plant := tmp_path / "plant.toml").write_text(head + routings + progress + remaining)
    new = agvshop.replan(agvshop.solve(plant, **QUICK), 6, progress=plant, **QUICK)
    assert spans(new) == {("P", 30): ("B", 4, 36)}


@pytest.mark.parametrize(
    ("progress", "phrase"),
    [
        (pd.DataFrame({"Ticket": [1], "When": [2]}), "needs the columns job and operation.* 'Ticket', 'When'"),
        (pd.DataFrame({"vehicle": ["Car"], "at": ["A"]}), "line 2, column 1: there is no vehicle 'Car'"),
        (pd.DataFrame({"vehicle": ["Cart"], "at": ["Q"]}), "there is no place 'Q'"),
        (pd.DataFrame({"vehicle": ["Cart"], "level": [80]}), "above the battery of 20"),
        (pd.DataFrame({"vehicle": ["Cart"] * 2, "at": ["A", "B"]}), "line 3: this and the DataFrame, line 2"),
        ("missing.csv", "missing.csv: it cannot be read"),
        (ROOT / "examples" / "erp" / "plant.toml", r"needs a table \[progress\]"),
        (7, "progress must be a path"),
    ],
)
def test_a_bad_table_is_explained(one_cart, progress, phrase):
    with pytest.raises(InputError, match=phrase):
        agvshop.replan(one_cart, 5, progress=progress)


def test_a_stored_report_opens_whole_and_is_still_fact():
    result = assert_opens_whole(FORMATS / "result-2-reported.json")
    assert spans(agvshop.replan(result, 15, **QUICK))["J", 1] == ("A", 2, 8)


def test_a_stored_running_shop_opens_whole_and_goes_on():
    path = FORMATS / "result-4.json"
    result = agvshop.read_result(path)
    assert json.loads(json.dumps(result.to_document())) == json.loads(path.read_text())
    instance = agvshop.read(FORMATS / "instance-4.json")
    assert (instance, instance.history) == (result.shop, result.history)
    assert spans(agvshop.replan(result, result.now + 1, **QUICK)) == spans(result)


def test_running_work_needs_no_set_up_though_its_family_does_after_itself():
    oven = Machine("A", setups={"red": {"red": 4}})
    old = planned([Job(name, [{"A": 5}], family="red") for name in "JK"], machines=[oven])
    first = old.schedule.queues()["A"][0].job
    new = replan(old, 2, (first, 1, "A", 0))
    assert [(o.start, o.end) for o in new.schedule.queues()["A"]] == [(2, 5), (9, 14)]
