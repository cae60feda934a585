"""Layouts with lanes, and each way of breaking rule (20)."""

import json
from dataclasses import replace

import pytest
from networks import corridor

import agvshop
from agvshop import Move, Operation, Schedule
from support import FORMATS, TRAFFIC_TOYS

NODES = {"gate": (0, 0), "cross": (4, 0), "east": (9, 0), "north": None}
LANES = [
    ("gate", "cross", 2),
    ("cross", "gate", 2),
    ("cross", "east", 3),
    ("east", "north", 3),
    ("north", "cross", 1.5),
]
STATIONS = {"Z": "gate", "saw": "east"}


def layout(**changes):
    arguments = {"nodes": NODES, "lanes": LANES, "load": "Z", "stations": STATIONS, "traffic": {"headway": 1}}
    return agvshop.Layout.from_lanes(**arguments | changes)


def test_travel_times_are_the_quickest_paths_and_a_node_is_a_place():
    own = layout(lanes=[*LANES, ("cross", "east", 2.5), ("cross", "east", 9)])
    assert (own.time("Z", "saw"), own.time("saw", "Z"), own.time("north", "saw")) == (4.5, 6.5, 4)
    shop = agvshop.Shop([[{"north": 1}]], layout=own, fleet={"vehicles": 1, "at": "cross"})
    assert shop.layout.locations == ("Z", "saw", "north", "cross")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lanes": [*LANES, ("gate", "crass", 1)]}, "lane 6: there is no node 'crass' .did you mean 'cross'"),
        ({"lanes": [("gate", "cross", -1)]}, "lane 1: its time must not be negative"),
        ({"lanes": [("gate", "cross")]}, "lane 1: expected two nodes and a time"),
        ({"lanes": LANES[:2] + LANES[3:]}, "station saw cannot be reached from Z"),
        ({"lanes": LANES[:4]}, "station saw cannot be left"),
        ({"stations": {"Z": "door"}}, "station Z: there is no node 'door'"),
        ({"stations": {"Z": "gate", "east": "north"}}, "station east: .* another node has its name"),
        ({"load": "Y"}, "the load station 'Y' is not among"),
        ({"nodes": NODES | {"east": (1, 2, 3)}}, "the coordinates of 'east' must be two numbers"),
        ({"traffic": {"headway": 0}}, "the headway must be above zero"),
        ({"traffic": {"bays": ["Z"]}}, "headway"),
        ({"traffic": {"headway": 1, "bays": ["sew"]}}, "the bay 'sew' is neither a station nor a node .did you mean"),
    ],
)
def test_a_bad_network_is_refused_with_its_place(changes, message):
    with pytest.raises(agvshop.InputError, match=message):
        layout(**changes)


def test_two_vehicles_cannot_start_at_one_node_unless_it_is_a_bay():
    with pytest.raises(agvshop.InputError, match=r"vehicles 1 and 2 both start at the node n0, .*--bays"):
        corridor(bays=())
    assert corridor(bays=["n0"]).fleet.vehicles == 2


def test_lanes_are_read_under_any_format(tmp_path):
    document = json.loads((TRAFFIC_TOYS / "traffic1.json").read_text()) | {"format": "agvshop-instance/2"}
    (tmp_path / "old.json").write_text(json.dumps(document))
    assert agvshop.read(tmp_path / "old.json") == agvshop.read(TRAFFIC_TOYS / "traffic1.json")


def test_the_stored_sample_opens_whole():
    result = agvshop.read_result(FORMATS / "result-3-traffic.json")
    assert agvshop.check(result.shop, result.schedule) == []
    assert result.to_document()["moves"][0]["path"][0][0] == "n0"
    assert (result.makespan, result.without_traffic, result.shop.layout.traffic.headway) == (19, 16, 1)


def drive(vehicle, origin, target, *path, **load):
    span = {"start": path[0][1], "end": path[-1][2]}
    return Move(
        vehicle=vehicle, kind="loaded" if load else "empty", origin=origin, target=target, path=path, **span, **load
    )


def along(nodes, start, lane=1):
    return [(f"n{node}", start + lane * turn, start + lane * turn) for turn, node in enumerate(nodes)]


THERE = drive(1, "Z", "M", *along("0123", 0), job="J1", operation=1)
BACK = drive(1, "M", "Z", *along("3210", 5), job="J1", operation=2)


def faults(*moves, shop=None):
    schedule = Schedule([Operation("J1", 1, "M", 3, 5)], moves, 8)
    return [str(violation) for violation in agvshop.check(shop or corridor(), schedule)]


def test_a_vehicle_may_wait_dodge_and_drive_on_after_the_makespan():
    behind = drive(2, "Z", "n1", *along("01", 1)), drive(2, "n1", "Z", ("n1", 3, 6), ("n0", 7, 7))
    assert faults(THERE, BACK, *behind, drive(2, "Z", "n2", *along("012", 8))) == []


@pytest.mark.parametrize(
    ("path", "fault"),
    [
        (None, "its drive from Z to M has no path"),
        (along("123", 1), "its path begins at the node n1, but Z lies at n0"),
        ([*along("01", 0), ("n2", 2, 3)], "its path ends at the node n2, but M lies at n3"),
        ([*along("012", 0), ("n3", 3, 4)], "its path lasts from 0 to 4, but its move from 0 to 3"),
        ([("n0", 0, 0), ("n2", 2, 2), ("n3", 3, 3)], "no lane leads from n0 to n2"),
        ([("n0", 0, 0), ("nowhere", 2, 2), ("n3", 3, 3)], "no lane leads from n0 to nowhere"),
        ([("n0", 0, 0), ("n1", 0.5, 1), *along("23", 2)], "the lane from n0 to n1 takes 1, but it arrives at 0.5"),
        ([("n0", 0, 1), ("n1", 2, 1), *along("23", 2)], "it leaves n1 before it arrives there at 2"),
    ],
)
def test_each_fault_of_a_path_is_caught(path, fault):
    there = Move(vehicle=1, kind="loaded", job="J1", operation=1, origin="Z", target="M", start=0, end=3, path=path)
    assert any(found.startswith("rule (20), vehicle 1") and found.endswith(fault) for found in faults(there, BACK))


def test_a_one_way_lane_cannot_be_driven_backwards():
    lanes = [lane for lane in corridor().layout.network.lanes if lane[:2] != ("n2", "n1")] + [("n2", "n0", 2)]
    (fault,) = faults(THERE, BACK, shop=corridor(layout={"lanes": lanes}))
    assert fault == "rule (20), vehicle 1, time 6: no lane leads from n2 to n1"


def test_handling_is_spent_at_the_first_node():
    shop = corridor(fleet={"vehicles": 1, "handling": 1})
    assert "it leaves n0 before its handling time of 1 is over" in faults(THERE, BACK, shop=shop)[0]


@pytest.mark.parametrize(
    ("others", "fault"),
    [
        (
            [drive(2, "Z", "Z", *along("010", 0.5))],
            "it comes to the node n1, which vehicle 1 left at 1; the headway is 1",
        ),
        ([drive(2, "Z", "Z", *along("0123210", 1))], "it comes to the node n3, where vehicle 1 stands until 5"),
        ([drive(2, "Z", "n1", *along("01", 2))], "it comes to the node n1, where vehicle 2 stands for good"),
        ([drive(2, "Z", "n1", *along("01", 7.5))], "it meets vehicle 1 between n0 and n1"),
    ],
)
def test_each_clash_of_two_vehicles_is_caught(others, fault):
    assert faults(THERE, BACK, *others)[0].endswith(fault)


def test_a_vehicle_stands_at_its_first_node_from_time_0():
    shop = corridor(fleet=[{}, {"at": "n2", "ready": 50}])
    assert faults(THERE, BACK, shop=shop)[0].endswith("the node n2, where vehicle V2 stands for good")


def test_nobody_overtakes_even_between_bays():
    shop = corridor(bays=["n0", "n1"], fleet=[{}, {"speed": 4}])
    level, behind = (drive(2, "Z", "n1", *along("01", start, 0.25)) for start in (0, 0.5))
    assert faults(THERE, BACK, level, shop=shop) == []
    assert faults(THERE, BACK, behind, shop=shop) == [
        "rule (20), vehicle V2, time 0.5: it overtakes vehicle V1 between n0 and n1"
    ]


def test_each_lane_is_rounded_up_on_its_own():
    shop = corridor(fleet=[{}, {"speed": 3}])
    assert faults(THERE, BACK, drive(2, "Z", "n2", *along("012", 9, 0.334)), shop=shop) == []
    assert "takes 0.334" in faults(THERE, BACK, drive(2, "Z", "n1", *along("01", 9, 0.333)), shop=shop)[0]


def test_detours_use_battery_and_count_as_driving():
    shop = corridor(layout={"charger": "Z"}, fleet={"vehicles": 1, "battery": 7, "charge_time": 1})
    detour = drive(1, "M", "M", *along("323", 3))
    assert faults(THERE, BACK, shop=shop) == []
    assert faults(THERE, detour, BACK, shop=shop)[0].startswith("rule (10), vehicle 1, time 8: it has driven 8")
    schedule = Schedule([Operation("J1", 1, "M", 3, 5)], [THERE, detour, BACK], 8)
    result = agvshop.Result(corridor(), schedule)
    assert result.measures["driving"] == 8
    assert result.schedule.moves_table()["path"][1] == detour.path


def test_it_still_charges_at_most_once_between_trips():
    shop = corridor(layout={"charger": "Z"}, fleet={"vehicles": 2, "battery": 7, "charge_time": 1})
    charges = [Move(vehicle=2, kind="charge", origin="Z", target="Z", start=at, end=at + 1) for at in (10, 20)]
    steps = [drive(2, a, b, *along(nodes, at)) for a, b, nodes, at in [("Z", "n1", "01", 11), ("n1", "n2", "12", 12)]]
    back = drive(2, "n2", "Z", *along("210", 13))
    (fault,) = faults(THERE, BACK, charges[0], *steps, back, charges[1], shop=shop)
    assert fault.endswith("it charges twice between two trips")


def test_without_traffic_the_same_lanes_need_no_paths():
    plain = [
        Move(
            vehicle=1,
            kind="loaded",
            job="J1",
            operation=m.operation,
            origin=m.origin,
            target=m.target,
            start=m.start,
            end=m.end,
        )
        for m in (THERE, BACK)
    ]
    assert faults(*plain, shop=corridor().without_traffic()) == []
    assert corridor().without_traffic() == replace(corridor(), layout=replace(corridor().layout, traffic=None))
