"""A plant is planned every morning, from its next export and from what the floor has clocked."""

import json
import random
import shlex
import shutil
from collections import defaultdict
from datetime import datetime, timedelta

import pytest
from floors import work_left
from typer.testing import CliRunner

import agvshop
from agvshop.cli import app
from support import MORNINGS
from tabular import write_tables

CASES = json.loads((MORNINGS / "expected.json").read_text("utf-8"))
QUICK = {"method": "hgwoa", "max_evaluations": 200, "workers": 1}


@pytest.mark.many_cases
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["run"][-1][:70])
def test_each_sample_gives_what_is_right(case, monkeypatch, tmp_path):
    monkeypatch.chdir(shutil.copytree(MORNINGS, tmp_path / "mornings"))
    for command in case["run"]:
        ran = CliRunner().invoke(app, [*shlex.split(command), "--json", "--max-evaluations", "20000"])
        assert ran.exit_code == 0, ran.exception
    (tmp_path / "last.json").write_text(ran.stdout)
    result = agvshop.read_result(tmp_path / "last.json")
    assert agvshop.check(result.shop, result.schedule) == []
    assert result.lower_bound <= result.objective
    for measure in case.keys() - {"run"}:
        least, most = case[measure] if isinstance(case[measure], list) else [case[measure]] * 2
        assert least <= result.measures[measure] <= most


def test_a_map_with_progress_is_solved_from_that_state():
    result = agvshop.solve(agvshop.read(MORNINGS / "next_morning" / "tue.toml", start="2027-03-02 06:00"), **QUICK)
    assert ("B", "10") not in work_left(result)
    assert [(o.job, o.operation, o.start, o.end) for o in result.history.operations] == [("B", "10", -1380, -780)]


def test_no_solve_or_replan_gives_work_to_a_stored_stand_in():
    stored = agvshop.read_result(MORNINGS / "stand_in" / "far_noon.json")
    names = [vehicle.name for vehicle in stored.shop.fleet.members]
    assert stored.replanning.stand_ins == (names[-1],)
    solved = agvshop.solve(MORNINGS / "stand_in" / "far_noon.json", **QUICK)
    assert len(names) not in {move.vehicle for move in solved.schedule.moves}
    assert [vehicle.name for vehicle in agvshop.replan(stored, 21, **QUICK).shop.fleet.members] == names[:-1]


DAY, FIRST_MORNING = 1440, datetime(2027, 3, 1, 6)
CENTRES = {"Saw": ["Saw"], "Mill": ["Mill 1", "Mill 2"], "Weld": ["Weld 1", "Weld 2"], "Paint": ["Paint"]}
ROUTINGS = {  # the minutes for each piece, by the operation's number
    "Gate": {10: ("Saw", 9), 20: ("Weld", 30), 30: ("Paint", 11)},
    "Hinge": {10: ("Saw", 4), 20: ("Mill", 25), 40: ("Mill", 12), 50: ("Paint", 5)},
    "Post": {10: ("Mill", 16), 20: ("Weld", 21)},
}
MAP = """format = "agvshop-map/1"
unit = "minute"
transport = {transport}
orders = {{ file = "orders.csv", order = "No", product = "Item", quantity = "Qty", due = "Due" }}
routings = {{ file = "routings.csv", product = "Item", sequence = "Op", centre = "Centre", piece_time = "Min" }}
centres = {{ file = "centres.csv", centre = "Centre", machine = "Machine" }}
progress = {{ file = "clockings.csv", job = "No", operation = "Op", machine = "At", start = "On", end = "Off" }}
"""


def date_of(minutes):
    return f"{FIRST_MORNING + timedelta(minutes=minutes):%Y-%m-%d %H:%M}"


class Plant:
    """It keeps to each plan's machines and orders, but not to its times. Minutes count from the first morning."""

    def __init__(self, folder, transport):
        self.folder, self.draw, self.orders = folder, random.Random(1), {}
        self.work = {}  # the machine, the start and the end of each operation that has begun
        (folder / "plant.toml").write_text(MAP.format(transport=str(transport).lower()))
        routings = [[item, number, *step] for item, steps in ROUTINGS.items() for number, step in steps.items()]
        centres = [[centre, machine] for centre, machines in CENTRES.items() for machine in machines]
        tables = {
            "routings": [["Item", "Op", "Centre", "Min"], *routings],
            "centres": [["Centre", "Machine"], *centres],
        }
        write_tables(folder, tables)

    def take_orders(self, now):
        for _ in range(4):
            order = self.draw.choice([*ROUTINGS]), self.draw.randint(5, 25), now + self.draw.randint(1, 3) * DAY
            self.orders[f"W{1001 + len(self.orders)}"] = order

    def open_work(self, now):
        keys = [(name, str(number)) for name, (item, *_) in self.orders.items() for number in ROUTINGS[item]]
        return {key for key in keys if key not in self.work or self.work[key][2] > now}

    def export(self, now):
        open_orders = {name for name, _ in self.open_work(now)}
        orders = [[name, item, count, date_of(due)] for name, (item, count, due) in self.orders.items()]
        clockings = [row for key, own in self.work.items() if own[2] > now - DAY for row in self._rows(key, now)]
        self.draw.shuffle(clockings)
        tables = {
            "orders": [["No", "Item", "Qty", "Due"], *(row for row in orders if row[0] in open_orders)],
            "clockings": [["No", "Op", "At", "On", "Off"], *clockings],
        }
        write_tables(self.folder, tables)

    def _rows(self, key, now):
        """People clock on early, name the centre or nothing, take breaks, and forget what a later row gives away."""
        (machine, start, end), chance = self.work[key], self.draw.random()
        later = [own for (name, number), own in self.work.items() if name == key[0] and int(number) > int(key[1])]
        if later and chance < 0.2:
            return []
        place = self.draw.choice([machine, machine, machine.split()[0], None])
        start -= self.draw.choice([0, 0, 1, 15])
        if end > now:
            return [[*key, place, date_of(start), None]]
        middle = (start + end) // 2
        spans = [(start, middle - 5), (middle, end)] if chance > 0.7 else [(start, end)]
        return [[key[0], key[1].zfill(4), place, date_of(on), date_of(off)] for on, off in spans]

    def work_a_day(self, plan, now):
        machines, jobs = defaultdict(lambda: now), defaultdict(lambda: now)
        for (name, _), (machine, _, end) in self.work.items():
            machines[machine], jobs[name] = max(machines[machine], end), max(jobs[name], end)
        for (name, number), planned in sorted(work_left(plan).items(), key=lambda pair: pair[1].start):
            if (name, number) not in self.work:
                item, count, _ = self.orders[name]
                start = max(machines[planned.machine], jobs[name])
                end = start + round(count * ROUTINGS[item][int(number)][1] * self.draw.uniform(0.7, 1.4))
                machines[planned.machine] = jobs[name] = end
                if start < now + DAY:
                    self.work[name, number] = planned.machine, start, end


@pytest.mark.slow
@pytest.mark.parametrize("transport", [False, True])
def test_thirty_mornings_plan_all_open_work_and_nothing_else(tmp_path, transport):
    plant, path, sizes = Plant(tmp_path, transport), None, []
    for now in range(0, 31 * DAY, DAY):
        plant.take_orders(now)
        plant.export(now)
        arguments = (
            ["replan", path, "--at", date_of(now), "--unreported", "not-begun", "--instance"] if path else ["solve"]
        )
        path = tmp_path / f"plan {now}.json"
        arguments += [tmp_path / "plant.toml", "--start", date_of(now), "--output", path]
        ran = CliRunner().invoke(app, [*map(str, arguments), "--method", "hgwoa", "--max-evaluations", "200"])
        assert ran.exit_code == 0, ran.exception
        plan = agvshop.read_result(path)
        assert agvshop.check(plan.shop, plan.schedule) == []
        assert work_left(plan).keys() == plant.open_work(now)
        sizes.append((len(plan.history.operations), path.stat().st_size))
        plant.work_a_day(plan, now)
    assert len(plant.work) > 300
    assert max(count for count, _ in sizes) < 40
    assert max(size for _, size in sizes[20:]) < 1.5 * max(size for _, size in sizes[:10])
