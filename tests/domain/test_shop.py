import json
import re

import pytest
from hypothesis import given

import agvshop
from agvshop import InputError, Layout, Shop
from agvshop.domain.storage.documents import to_json
from agvshop.domain.storage.shop_document import shop_from_document, shop_to_document
from support import shops

LINE = {"locations": ["Z", "A"], "travel": [[0, 2], [3, 0]], "load": "Z", "charger": "Z"}


def test_plain_lists_get_names_the_grid_and_its_fleet():
    shop = Shop([[{"M10": 1, "M2": 2}], [{"M1": 3}]])
    assert [job.name for job in shop.jobs] == ["J1", "J2"]
    assert shop.machines == ("M1", "M2", "M10")
    assert shop.fleet == agvshop.Fleet(2, 30, 20)


def test_the_grid_has_an_aisle_after_every_second_column():
    grid = Layout.grid([f"M{n}" for n in range(1, 16)])
    assert [grid.time("Z", place) for place in ("M1", "M3", "M4", "M7", "M15", "X", "C")] == [1, 3, 2, 4, 9, 2, 4]


def test_a_machine_may_have_a_stations_name():
    assert Shop([[{"C": 1}]]).layout.charger == "C'"


def test_coordinates_are_rounded_up_but_not_by_float_noise():
    points = {"Z": (0, 0), "A": (1, 1), "B": (0.1, 0.2)}
    assert Layout.from_coordinates(points, "Z", metric="euclidean").time("Z", "A") == 1.415
    assert Layout.from_coordinates(points, "Z").time("Z", "B") == 0.3
    assert Layout.from_coordinates(points, "Z", speed=4).time("Z", "A") == 0.5


@pytest.mark.parametrize(
    ("jobs", "arguments", "phrase"),
    [
        ([], {}, "at least one job"),
        ([[]], {}, "J1 needs a list"),
        ([[{}]], {}, "job J1, operation 1"),
        ([[{"A": -1}]], {}, "negative"),
        ([[{"A": 0.0005}]], {}, "three decimals"),
        ([[{"A": float("nan")}]], {}, "must be a number"),
        ([[{"A": True}]], {}, "must be a number"),
        ([[{"A": 1e8}]], {}, "over the limit"),
        ({"\x1b[31m": [{"A": 1}]}, {}, "control characters"),
        ([[{"A": 1}]], {"machines": ["B"]}, "no machine A"),
        ([[{"A": 1}]], {"machines": ["A", "A"]}, "listed 2 times"),
        ([[{"B": 1}]], {"layout": LINE}, "B has no place"),
        ([[{"A": 1}]], {"layout": LINE | {"travel": [[0, 1]]}}, "1 rows for 2"),
        ([[{"A": 1}]], {"fleet": {"vehicles": 0}}, "at least 1"),
        ([[{"A": 1}]], {"fleet": {"vehicles": 201}}, "limit of 200"),
        ([[{"A": 1}]], {"fleet": {"vehicles": 1, "batery": 3}}, "batery"),
        ([[{"A": 1}]], {"fleet": {"vehicles": 1, "battery": 30}}, "charge time"),
        ([[{"A": 1}] * 20_001], {}, "limit of 20,000"),
        (
            [[{"A": 1}]],
            {"layout": LINE, "fleet": {"vehicles": 1, "battery": 4, "charge_time": 1}},
            "trip from Z to A, from the charger and back, needs 5",
        ),
    ],
)
def test_an_invalid_shop_is_refused_with_its_cause(jobs, arguments, phrase):
    with pytest.raises(InputError, match=re.escape(phrase)):
        Shop(jobs, **arguments)


def test_only_trips_that_can_arise_need_battery():
    layout = {"coordinates": {"Z": (0, 0), "A": (1, 0), "far": (99, 0)}, "load": "Z", "charger": "Z"}
    fleet = {"vehicles": 1, "battery": 2, "charge_time": 1}
    assert Shop([[{"A": 1}]], machines=["A", "far"], layout=layout, fleet=fleet).fleet.battery == 2


@pytest.mark.slow
@given(shops())
def test_any_shop_survives_its_document(shop):
    assert shop_from_document(json.loads(to_json(shop_to_document(shop)))) == shop
