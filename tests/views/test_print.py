import io
from dataclasses import replace

import matplotlib.image
import numpy as np
import pytest

import agvshop


def saved(figure, form):
    figure.savefig(file := io.BytesIO(), format=form, dpi=50)
    return file.getvalue()


@pytest.mark.slow
def test_a_chart_takes_a_size_a_title_and_labels_and_its_battery_has_a_scale(result):
    figure = agvshop.gantt(result, size=(9, 3.5), title="$5 a trip", labels="operation")
    machines, vehicles = figure.axes
    assert (tuple(figure.get_size_inches()), machines.get_title("left")) == ((9, 3.5), "$5 a trip")
    number = {job.name: position for position, job in enumerate(result.shop.jobs, 1)}
    assert {text.get_text() for text in machines.texts} == {
        f"O{number[o.job]},{o.operation}" for o in result.schedule.operations
    }
    assert [label.get_text() for label in vehicles.get_yticklabels(minor=True)] == [
        str(result.shop.fleet.battery),
        "0",
    ] * 2
    assert b"/Type3" not in (pdf := saved(figure, "pdf")) and b"/FontFile2" in pdf


@pytest.mark.slow
def test_greyscale_leaves_no_colour():
    result = agvshop.solve(agvshop.generate(4, 3, 2, rules=["all", "plant"]), "dispatch")
    pixels = matplotlib.image.imread(io.BytesIO(saved(agvshop.gantt(result, size=(6, 6), greyscale=True), "png")))
    assert np.ptp(pixels[..., :3], axis=2).max() < 0.01


@pytest.mark.parametrize("options", [{"size": (0, 3)}, {"size": 7}, {"size": ("a", 3)}, {"labels": "O3"}])
def test_a_bad_option_is_named(result, options):
    with pytest.raises(agvshop.InputError, match=next(iter(options))):
        agvshop.gantt(result, **options)


def test_the_table_of_moves_has_the_battery_and_the_epoch(tmp_path):
    layout = {"coordinates": {"Z": (0, 0), "C": (1, 0), "A": (2, 0), "B": (4, 0)}, "load": "Z", "charger": "C"}
    shop = agvshop.Shop([[{"A": 1}, {"B": 1}]], layout=layout, fleet={"vehicles": 1, "battery": 6, "charge_time": 5})
    agvshop.solve(shop, "dispatch").save(tmp_path / "plan.json")
    schedule = agvshop.read_result(tmp_path / "plan.json").schedule
    table = schedule.moves_table()
    assert (list(table["battery"]), list(table["epoch"])) == ([4, 3, 6, 5, 3], [1, 1, 2, 2, 2])
    assert replace(schedule, shop=None).moves_table()["battery"].isna().all()
    assert list(replace(schedule, moves=()).moves_table()) == list(table)
