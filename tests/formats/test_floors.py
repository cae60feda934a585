"""Networks of lanes, and matrices with no names."""

import json
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import agvshop
from agvshop import InputError
from support import FIELD

PHYSICAL = {"speed": 1, "unit": "second"}
XML = (FIELD / "loop.xml").read_text()


def layout(folder, text, **options):
    (folder / "floor").write_text(text if isinstance(text, str) else json.dumps(text), encoding="utf-8")
    return agvshop.read(FIELD / "on_lanes.csv", layout=folder / "floor", **options).layout


def lif_with(**properties):
    """The loop, with these on its edge from Z to M1."""
    document = json.loads((FIELD / "loop.lif").read_text())
    document["layouts"][0]["edges"][0]["vehicleTypeEdgeProperties"][0] |= properties
    return document


@pytest.mark.parametrize(
    ("text", "options", "there", "back"),
    [
        ("Von;Nach;Länge\nZ;M1;4,5\nZ;m1 ;9\nM1;M2;0", {}, 4.5, 4.5),
        ("from,to,time\nZ,M1,4\nM1,Z,7\nM1,M2,1", {}, 4, 7),
        ("from,to,time (s)\nZ,M1,30\nM1,M2,1", {"unit": "minute"}, 0.5, 0.5),
        ("source,target,distance,direction\nZ,M1,1,->\nZ,M2,2,<-\nM1,M2,3,both", {"speed": 3}, 0.334, 1.667),
        (
            "from,to,length (mm),max speed (m/s),locked\nZ,M1,1,9,yes\nZ,M1,60000,2,\nM1,M2,1,1,no",
            {"unit": "minute"},
            0.5,
            0.5,
        ),
        ("0,3,5\n4,0,2\n5,2,0", {"load": "LU"}, 3, 4),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_table_of_lanes_in_its_own_words_and_units(tmp_path, text, options, there, back):
    floor = layout(tmp_path, text, **options)
    assert (floor.time(floor.load, "M1"), floor.time("M1", floor.load)) == (there, back)


def test_a_curve_is_followed(tmp_path):
    corners = [(0, 0, 1), (0, 6, 0.5**0.5), (6, 6, 1), (12, 6, 0.5**0.5), (12, 0, 1)]
    points = [{"x": x, "y": str(y), "weight": weight} for x, y, weight in corners]
    half_circle = {"degree": 2.0, "knotVector": [0, 0, 0, 0.5, 0.5, 1, 1, 1], "controlPoints": points}
    time = layout(tmp_path, lif_with(trajectory=half_circle), **PHYSICAL).time("Z", "M1")
    assert time == pytest.approx(6 * math.pi, abs=0.002)


def test_a_vehicle_type_is_asked_for(tmp_path):
    document = lif_with()
    document["layouts"][0]["edges"][0]["vehicleTypeEdgeProperties"].append({"vehicleTypeId": "tug"})
    with pytest.raises(InputError, match="--vehicle-type: 'cart', 'tug'"):
        layout(tmp_path, document, **PHYSICAL)
    floor = layout(tmp_path, document, vehicle_type="cart", speed=3, unit="minute")
    assert (floor.locations, floor.time("Z", "M1")) == (("Z", "M1", "M2"), 0.1)


def test_the_plan_keeps_off_a_lane_that_forbids_loads(tmp_path, caplog):
    with pytest.raises(InputError, match="M1 cannot be reached"):
        layout(tmp_path, lif_with(loadRestriction={"unloaded": True, "loaded": False}), **PHYSICAL)
    assert "The plan keeps off them" in caplog.text
    assert layout(tmp_path, lif_with(loadRestriction={"loadSetNames": ["EPAL"]}), **PHYSICAL).time("Z", "M1") == 12


@pytest.mark.parametrize(
    ("text", "options", "phrase"),
    [
        ("from,to,length,one-way\nZ,M1,1,no\nM2,M1,1,yes", {}, "station M2 cannot be reached from Z"),
        ("from,to,length\nZ,M1,1", {}, "machine M2 has no place"),
        ("from,to,length\nZ,M1,-1", {}, "line 2, column 3"),
        (",", {}, "there are none"),
        ("0 1\n1 0", {}, "each of the 2 machines, but has 2 by 2"),
        (lif_with(), {"speed": 1}, "--unit"),
        (lif_with(), {"unit": "second"}, "--speed"),
        (lif_with(maxSpeed="fast"), PHYSICAL, "edge 'n1n2': maxSpeed must be a number"),
        (XML.replace('destinationPoint="n3"', 'destinationPoint="n9"'), PHYSICAL, "no point 'n9'"),
        (XML.replace('<link point="n2"/>', ""), PHYSICAL, "station M1 cannot be reached"),
        (XML.replace("<model", '<!DOCTYPE m [<!ENTITY e SYSTEM "floor">]><model'), PHYSICAL, "entities"),
        ("<model>" + "<a>" * 100_000, PHYSICAL, "levels of XML is over the limit"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_faulty_floor_is_refused_with_its_cause(tmp_path, text, options, phrase):
    with pytest.raises(InputError, match=re.escape(phrase)):
        layout(tmp_path, text, **options)


NODES = ["Z", "M1", "M2", "a", "b"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("floors")


@pytest.mark.slow
@given(
    st.lists(st.tuples(*[st.sampled_from(NODES)] * 2, st.integers(0, 20), st.sampled_from([0.5, 1, 4])), max_size=12)
)
def test_any_network_gives_its_quickest_paths_in_each_form(folder, extra):
    lanes = [(a, b, 20, 1) for a, b in zip(NODES, NODES[1:] + NODES[:1], strict=True)] + extra
    times = {(a, b): 0 if a == b else math.inf for a in NODES for b in NODES}
    for _ in NODES:
        for start, (a, b, length, limit) in ((start, lane) for start in NODES for lane in lanes):
            times[start, b] = min(times[start, b], times[start, a] + length / min(2, limit))
    table = "from,to,length,speed,one-way\n" + "".join(
        f"{a},{b},{length},{limit},yes\n" for a, b, length, limit in lanes
    )
    paths = [
        f'<path sourcePoint="{a}" destinationPoint="{b}" length="{1000 * length}" maxVelocity="{1000 * limit}"/>'
        for a, b, length, limit in lanes
    ]
    model = "".join(["<model>", *(f'<point name="{node}"/>' for node in NODES), *paths, "</model>"])
    edges = [
        {
            "startNodeId": a,
            "endNodeId": b,
            "vehicleTypeEdgeProperties": [{"maxSpeed": limit, "trajectory": detour(length)}],
        }
        for a, b, length, limit in lanes
    ]
    lif = {
        "layouts": [{"nodes": [{"nodeId": node, "nodePosition": {"x": 0, "y": 0}} for node in NODES], "edges": edges}]
    }
    for text in (table, model, lif):
        floor = layout(folder, text, speed=2, unit="second")
        assert floor.travel == tuple(tuple(times[a, b] for b in NODES[:3]) for a in NODES[:3])


def detour(length):
    return {"knotVector": [0, 0, 0.5, 1, 1], "controlPoints": [{"x": x, "y": 0} for x in (0, length / 2, 0)]}


@pytest.mark.parametrize("text", ["from,to,time\nZ,M1,4\nM3,,\nM1,M2,1", "name,x,y\nZ,0,0\nM3,,\nM1,4,0\nM2,5,0"])
def test_an_unfinished_row_of_a_floor_is_refused_but_a_remark_is_not(tmp_path, text):
    with pytest.raises(InputError, match="line 3, column 1: 'M3' stands alone"):
        layout(tmp_path, text)
    assert layout(tmp_path, text.replace("M3", "Measured on foot")).time("Z", "M2") == 5
