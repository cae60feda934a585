"""Dates, shifts, set-ups and vehicles in workbooks, and in generated shops."""

import datetime
from dataclasses import replace

import openpyxl
import pytest

import agvshop
from agvshop import InputError
from agvshop.formats.plant.calendars import read_days
from agvshop.formats.tables.dates import read_date, read_time_of_day
from real_shops import PLANT_RULES, RULES, any_shop
from support import FIELD


def week_with(tmp_path, edit, **options):
    workbook = openpyxl.load_workbook(FIELD / "week.xlsx")
    edit(workbook)
    workbook.save(tmp_path / "week.xlsx")
    return agvshop.read(tmp_path / "week.xlsx", **options)


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(40))
def test_any_shop_comes_back_from_its_workbook(tmp_path, seed):
    shop = any_shop(seed, lengths=(2, 3, 1), most_machines=3)
    shop = replace(
        shop,
        clock=[None, agvshop.Clock("2027-01-04T23:50", ["second", "minute", "hour", "day"][seed % 4])][seed % 3 > 0],
    )
    agvshop.write(shop, tmp_path / "shop.xlsx")
    assert agvshop.read(tmp_path / "shop.xlsx") == shop


def test_a_weeks_shifts_are_written_as_people_would_type_them(tmp_path):
    for source, first_row in (
        ("workshop", ("Saw", "Mon-Fri", 6, 22)),
        (FIELD / "week.xlsx", ("M1", "Mon-Fri", 6, 14)),
    ):
        agvshop.write(shop := agvshop.read(source), tmp_path / "shop.xlsx")
        workbook = openpyxl.load_workbook(tmp_path / "shop.xlsx")
        machine, days, start, end = list(workbook["Shifts"].values)[1]
        assert (machine, days, start.hour, end.hour) == first_row
        assert isinstance(workbook["Jobs"]["C2"].value, datetime.datetime)
        assert agvshop.read(tmp_path / "shop.xlsx") == shop


def test_a_due_date_with_no_time_of_day_is_the_end_of_that_day(tmp_path):
    def edit(workbook):
        workbook["Jobs"]["C2"], workbook["Jobs"]["C3"] = datetime.date(2027, 1, 5), datetime.datetime(2027, 1, 5)
        workbook["Jobs"]["C2"].number_format = "dd/mm/yyyy"

    assert [job.due for job in week_with(tmp_path, edit).jobs] == [42 * 60, 18 * 60]


def test_set_ups_may_be_a_matrix_in_another_unit(tmp_path):
    def as_matrix(workbook):
        del workbook["Set-ups"]
        sheet = workbook.create_sheet("Changeovers")
        for row in ((None, "red", "blue"), ("red", "-", 15), ("blue", 45, None)):
            sheet.append(row)

    assert week_with(tmp_path, as_matrix).machine("M1").setups == {"red": {"blue": 15}, "blue": {"red": 45}}
    in_hours = week_with(tmp_path, lambda workbook: workbook["Set-ups"].__setitem__("D1", "Time (h)"))
    assert in_hours.machine("M1").setups == {"red": {"blue": 900}}


@pytest.mark.many_cases
@pytest.mark.parametrize(
    ("sheet", "cell", "value", "phrase"),
    [
        ("Vehicles", "H3", 301, "sheet Vehicles, row 3: vehicle old: the level of 301 is above"),
        ("Chargers", "A2", "D", "the charger 'D' is not among"),
        ("Chargers", "B2", 0.5, "cell B2: the number of plugs"),
        ("Shifts", "A2", "M11", "cell A2: there is no machine 'M11'"),
        ("Shifts", "B2", "Mon-Fry", "cell B2: expected days"),
        ("Shifts", "C2", "25:00", "cell C2: expected a time of day"),
        ("Shifts", "D3", "23:00", "whose longest shift is 60"),
        ("Machines", "B2", "perhaps", "cell B2: expected yes or no"),
        ("Jobs", "C2", "2027-02-30", "cell C2: expected a number, or a date"),
        ("Jobs", "C2", "01/02/2027", "cell C2: '01/02/2027' can be read in two ways; give --dates"),
        ("Closed", "C2", "2027-01-01", "sheet Closed, row 2: closed period 1 ends"),
        ("Settings", "B4", "lateness", "cell B4: there is no measure"),
        ("Settings", "B2", "hours", "says minutes, but the unit is given as hours"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, sheet, cell, value, phrase):
    with pytest.raises(InputError, match=phrase):
        week_with(tmp_path, lambda workbook: workbook[sheet].__setitem__(cell, value))


@pytest.mark.parametrize(
    "text",
    [
        "2027-03-04 14:30",
        "2027/3/4 2:30 PM",
        "04.03.2027 14:30",
        "4/3/27 14:30",
        "Thu, 4 Mar 2027 14:30",
        "4. März 2027 14:30 Uhr",
        "2027年3月4日14:30",
    ],
)
def test_the_usual_spellings_of_a_date(text):
    assert read_date(text, day_first=True) == (datetime.datetime(2027, 3, 4, 14, 30), False)


def test_the_usual_spellings_of_days_and_hours():
    assert {tuple(read_days(text)) for text in ("Mon-Fri", "Mo - Fr", "weekdays", "周一至周五", "1-5")} == {
        (0, 1, 2, 3, 4)
    }
    assert (read_days("Sat to Mon"), read_days("Tue & Thu"), len(read_days(""))) == ([0, 5, 6], [1, 3], 7)
    assert {read_time_of_day(cell) for cell in ("18:00", "6 pm", "18.00", 18.0, 0.75, "18:00:00")} == {18 * 3600}


def test_options_complete_any_instance():
    shop = agvshop.read("workshop", no_transport=True, objective="late_jobs")
    assert (shop.transport, shop.objective, shop.machine_rules) == (
        False,
        {"late_jobs": 1},
        agvshop.read("workshop").machine_rules,
    )
    assert not agvshop.read("workshop", no_battery=True).fleet.has_battery
    with pytest.raises(InputError, match="contradicts"):
        agvshop.read("toy01", no_transport=True, vehicles=2)


@pytest.mark.parametrize("rule", RULES + PLANT_RULES)
def test_the_generator_adds_each_rule_by_its_seed(rule):
    plain, shop = agvshop.generate(seed=4), agvshop.generate(seed=4, rules=rule)
    assert plain != shop == agvshop.generate(seed=4, rules=[rule])
    assert [job.operations for job in shop.jobs] == [job.operations for job in plain.jobs]
    assert agvshop.generate(30, 40, rules="all", seed=4).rules
