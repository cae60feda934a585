"""Orders for a fleet, by VDA 5050."""

import csv
import json
import os
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest
from networks import corridor

import agvshop
from support import DEFAULTS, FIELD, FORMATS, cli

SAMPLE = FORMATS / "result-3-traffic.json"
SCHEMA = Path(os.environ.get("AGVSHOP_DATA", "."), "..", "field", "public", "vda5050-2.1.0-order.schema")
ON_DOORS = {"layout": DEFAULTS / "doors.lif", "unit": "second", "speed": 1, "vehicles": 1}


def by_rule(shop):
    return agvshop.solve(shop, "dispatch", time_limit=600)


@pytest.fixture(scope="module")
def charging():
    """One vehicle takes two jobs to the end of a corridor, and charges in between, from 6 to 8."""
    fleet = [{"name": "Rüde 1", "battery": 6, "charge_time": 2}]
    return by_rule(corridor(jobs=[[{"M": 4}]] * 2, fleet=fleet, layout={"charger": "Z", "unload": None}))


def messages_of(result, folder, **options):
    """In the order in which they are sent: an instant action follows the order that has its number."""
    agvshop.write_vda5050(result, folder, **options)
    files = sorted(folder.glob("*.json"), key=lambda file: (file.name.split("-")[1::2], "instant" in file.name))
    return [json.loads(file.read_text(encoding="utf-8")) for file in files]


def actions_in(message):
    return message.get("actions") or [action for node in message["nodes"] for action in node["actions"]]


def parameters_of(action):
    return {pair["key"]: pair["value"] for pair in action["actionParameters"]}


def require_accepted(messages):
    """What the virtual vehicle of vda-5050-lib requires of the messages that it gets."""
    place, load, is_charging, ids = None, None, False, set()
    for message in messages:
        if "nodes" in message:
            first, *others = message["nodes"]
            assert not is_charging
            assert message["orderId"] not in ids
            assert place in (None, (first["nodeId"], *map(first["nodePosition"].get, ("mapId", "x", "y"))))
            assert "theta" not in first["nodePosition"]  # It would have to face that way already.
            assert [(edge["startNodeId"], edge["endNodeId"]) for edge in message["edges"]] == [
                (a["nodeId"], b["nodeId"]) for a, b in zip(message["nodes"], others, strict=False)
            ]
            last = message["nodes"][-1]
            place = last["nodeId"], *map(last["nodePosition"].get, ("mapId", "x", "y"))
            ids.add(message["orderId"])
        for action in actions_in(message):
            kind, given = action["actionType"], parameters_of(action)
            assert action["actionId"] not in ids
            ids.add(action["actionId"])
            if kind in ("pick", "drop"):
                assert (given["stationType"], given["loadType"]) == ("floor", "EPAL")
                assert load == (None if kind == "pick" else given["loadId"])
                load = given["loadId"] if kind == "pick" else None
            elif kind.endswith("Charging"):
                assert is_charging == (kind == "stopCharging") == ("nodes" not in message)
                is_charging = not is_charging


def test_orders_pick_drop_and_charge_along_the_paths(charging, tmp_path):
    require_accepted(messages := messages_of(charging, tmp_path))
    kinds = [[action["actionType"] for action in actions_in(message)] for message in messages]
    assert kinds == [["pick", "drop"], [], ["startCharging"], ["stopCharging"], ["pick", "drop"]]
    assert [(n["nodeId"], n["sequenceId"]) for n in messages[1]["nodes"]] == [
        ("n3", 0),
        ("n2", 2),
        ("n1", 4),
        ("n0", 6),
    ]
    assert {message["serialNumber"] for message in messages} == {"R_de_1"}


@pytest.mark.slow
def test_each_vehicle_of_the_workshop_would_accept_its_orders(tmp_path):
    messages = messages_of(by_rule(agvshop.read("workshop_lanes")), tmp_path)
    assert any("nodes" not in message for message in messages)
    for serial in {message["serialNumber"] for message in messages}:
        require_accepted([message for message in messages if message["serialNumber"] == serial])


@pytest.mark.slow
def test_options_name_the_types_of_stations_and_loads(tmp_path):
    ran = cli("plot", SAMPLE, "--vda5050", tmp_path, "--station-type", "rack", "--load-type", "KLT")
    orders = [json.loads(file.read_text("utf-8")) for file in tmp_path.glob("*order-*.json")]
    handled = [parameters_of(a) for order in orders for a in actions_in(order) if a["actionType"] in ("pick", "drop")]
    assert (ran.returncode, {(own["stationType"], own["loadType"]) for own in handled}) == (0, {("rack", "KLT")})


@pytest.mark.parametrize(("traffic", "stored_as"), [(None, None), (True, None), (True, "json"), (True, "xlsx")])
def test_orders_have_all_that_the_layout_says(tmp_path, traffic, stored_as):
    shop = agvshop.read(DEFAULTS / "on_lif.csv", traffic=traffic, **ON_DOORS)
    if stored_as:
        agvshop.write(shop, tmp_path / f"shop.{stored_as}")
        shop = agvshop.read(tmp_path / f"shop.{stored_as}")
    by_rule(shop).save(tmp_path / "plan.json")
    require_accepted(orders := messages_of(agvshop.read_result(tmp_path / "plan.json"), tmp_path / "orders"))
    edges = [edge for order in orders for edge in order["edges"]]
    assert edges
    for edge in edges:
        assert edge["edgeId"] == edge["startNodeId"] + edge["endNodeId"] in ("n1n2", "n2n3", "n3n4", "n4n1", "n1n4")
        assert (edge["maxSpeed"], edge["orientation"], edge["rotationAllowed"]) == (0.3, 3.14159, False)
        assert [action["actionType"] for action in edge["actions"]] == ["openDoor"]
    reached = {node["nodeId"]: node["nodePosition"] for order in orders for node in order["nodes"][1:]}
    assert reached["n3"] == {"mapId": "floor", "x": 12, "y": 9, "theta": 1.57}


def test_the_paths_of_opentcs_keep_their_names(tmp_path):
    shop = agvshop.read(FIELD / "on_opentcs.csv", layout=FIELD / "loop.xml", unit="second", speed=1)
    edges = {edge["edgeId"] for order in messages_of(by_rule(shop), tmp_path) for edge in order["edges"]}
    assert edges
    assert all(f'<path name="{edge}"' in (FIELD / "loop.xml").read_text("utf-8") for edge in edges)


@pytest.mark.parametrize("keep_lanes", [False, True])
def test_positions_are_in_metres(tmp_path, keep_lanes):
    orders = messages_of(
        by_rule(agvshop.read(DEFAULTS / "millimetres", unit="second", keep_lanes=keep_lanes)), tmp_path
    )
    assert {(n["nodePosition"]["x"], n["nodePosition"]["y"]) for o in orders for n in o["nodes"]} == {
        (0, 0),
        (12, 0),
        (12, 9),
    }


def test_a_floor_with_no_lanes_gets_no_orders(result, tmp_path):
    with pytest.raises(agvshop.InputError, match=r"orders need lanes: .*--layout"):
        agvshop.write_vda5050(result, tmp_path)


def test_a_replan_orders_only_what_is_left_under_new_ids(charging, tmp_path):
    old = messages_of(charging, tmp_path)
    new = messages_of(agvshop.replan(charging, 7, method="dispatch"), tmp_path)
    assert [[action["actionType"] for action in actions_in(own)] for own in new] == [["stopCharging"], ["pick", "drop"]]
    assert new[1]["orderId"] not in {message.get("orderId") for message in old}
    require_accepted([*old[:3], *new])
    assert [*map(actions_in, messages_of(agvshop.replan(charging, 9, method="dispatch"), tmp_path))] == []


@pytest.mark.skipif(not SCHEMA.exists(), reason="needs the schema of VDA 5050 beside the benchmark files")
def test_orders_are_valid_by_the_schema(charging, tmp_path):
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text(encoding="utf-8")))
    for own in (charging, agvshop.read_result(SAMPLE), by_rule(agvshop.read(DEFAULTS / "on_lif.csv", **ON_DOORS))):
        orders = [message for message in messages_of(own, tmp_path) if "nodes" in message]
        assert len(orders) == len(own.schedule.moves)
        assert [error.message for order in orders for error in validator.iter_errors(order)] == []


@pytest.mark.slow
def test_new_orders_replace_the_old_and_come_with_the_order_at_each_node(charging, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert [cli("plot", SAMPLE, "--vda5050", tmp_path).returncode for _ in range(2)] == [0, 0]
    table = csv.DictReader((tmp_path / "passing-order.csv").read_text().splitlines())
    rows = [row for row in table if row["Node"] == "n1"]
    assert [float(row["Arrival"]) for row in rows] == sorted(float(row["Arrival"]) for row in rows)
    assert {row["Vehicle"] for row in rows if row["Turn"] in "12"} == {"1", "2"}
    assert (len(messages_of(charging, tmp_path)), (tmp_path / "notes.txt").read_text()) == (5, "mine")


def test_an_invalid_schedule_is_drawn_but_gets_no_orders(charging, tmp_path):
    broken = replace(charging, schedule=replace(charging.schedule, moves=charging.schedule.moves[1:]))
    agvshop.export(broken, tmp_path / "plan.html")
    with pytest.raises(agvshop.InputError, match="no orders are written for an invalid schedule"):
        agvshop.write_vda5050(broken, tmp_path)
