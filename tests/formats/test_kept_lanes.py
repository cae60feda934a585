"""Floors that keep their lanes, and the options of traffic."""

import json

import pandas as pd
import pytest
from networks import shop_in_traffic

import agvshop
from support import TRAFFIC_TOYS, cli, needs_benchmarks

TOY = TRAFFIC_TOYS / "traffic1.json"
JOBS = pd.DataFrame({"job": ["J1", "J1"], "operation": [1, 2], "machine": ["A", "B"], "time": [3, 4]})
LANES = pd.DataFrame({"from": ["Z", "k", "k", "k"], "to": ["k", "A", "B", "X"], "length": [4, 5, 7, 20]})


def test_lanes_are_kept_only_when_asked_for():
    plain, kept = (agvshop.read(JOBS, layout=LANES, **options) for options in ({}, {"keep_lanes": True}))
    assert (plain.rules, plain.layout.network) == (set(), None)
    assert (kept.layout.traffic, len(kept.layout.network.lanes)) == (None, 8)
    assert kept.layout.time("A", "B") == plain.layout.time("A", "B") == 12


def test_the_defaults_of_traffic_come_with_notices(caplog):
    traffic = agvshop.read(JOBS, layout=LANES, traffic=True).layout.traffic
    assert (traffic.headway, traffic.bays) == (0.6, ("Z", "X"))
    assert "The headway is taken as 0.6" in caplog.text
    assert "off the lane only at Z, X (--bays)" in caplog.text


@pytest.mark.parametrize(
    ("options", "traffic"),
    [
        ({}, (1, ("Z",))),
        ({"traffic": True}, (1, ("Z",))),
        ({"headway": 2.5}, (2.5, ("Z",))),
        ({"bays": "z, n3"}, (1, ("Z", "n3"))),
        ({"bays": ["all"]}, (1, ("Z", "M1", "M2", "M3"))),
        ({"no_traffic": True}, None),
        ({"traffic": False}, None),
    ],
)
def test_options_go_before_the_file(options, traffic):
    layout = agvshop.read(TOY, **options).layout
    assert (layout.traffic and (layout.traffic.headway, layout.traffic.bays)) == traffic
    assert layout.network == agvshop.read(TOY).layout.network


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("toy01", {"traffic": True}, "traffic needs a floor with lanes"),
        ("toy01", {"keep_lanes": True}, "--keep-lanes needs a floor with lanes"),
        (TOY, {"traffic": True, "no_traffic": True}, "contradict each other"),
        (TOY, {"headway": -1}, "the headway must not be negative"),
        (TOY, {"bays": ["M9"]}, "the bay 'M9' is neither"),
        (TOY, {"bays": ["none"]}, "both start at the node n0"),
    ],
)
def test_bad_options_are_refused(source, options, message):
    with pytest.raises(agvshop.InputError, match=message):
        agvshop.read(source, **options)


def test_a_headway_without_traffic_gets_a_notice(caplog):
    agvshop.read(JOBS, layout=LANES, headway=1)
    assert "have no effect, since traffic is off" in caplog.text


def test_tables_of_nodes_and_stations_go_with_the_lanes(caplog):
    lanes = pd.DataFrame({"from": ["p", "q"], "to": ["q", "r"], "time": [1, 2]})
    nodes = pd.DataFrame({"node": ["p", "q"], "x": [0, -3], "y": [0, 4]})
    stations = pd.DataFrame({"station": ["Z", "A", "B"], "node": ["p", "r", "R"]})
    tables = {"Operations": JOBS, "Lanes": lanes, "Nodes": nodes, "Stations": stations}
    network = agvshop.read(tables, keep_lanes=True).layout.network
    assert (network.nodes, network.stations) == ({"p": (0, 0), "q": (-3, 4), "r": None}, {"Z": "p", "A": "r", "B": "r"})
    with pytest.raises(agvshop.InputError, match="line 4, column 2: there is no node 's'"):
        agvshop.read(tables | {"Stations": stations.assign(node=["p", "r", "s"])})
    agvshop.read(tables | {"Nodes": nodes.assign(node=["p", "qq"])})
    assert "no lane leads to or from qq" in caplog.text


def test_a_lif_file_keeps_its_coordinates_and_stations(tmp_path):
    nodes = [{"nodeId": f"N{n}", "nodePosition": {"x": 2 * n, "y": 1}} for n in range(3)]
    edges = [{"startNodeId": f"N{n}", "endNodeId": f"N{(n + 1) % 3}"} for n in range(3)]
    stations = [{"stationId": name, "interactionNodeIds": [f"N{n}"]} for n, name in enumerate("ZAB")]
    (tmp_path / "hall.json").write_text(
        json.dumps({"layouts": [{"nodes": nodes, "edges": edges, "stations": stations}]})
    )
    network = agvshop.read(JOBS, layout=tmp_path / "hall.json", traffic=True, unit="second", speed=3).layout.network
    assert (network.nodes["N2"], network.stations["B"], network.lanes[0]) == ((4, 1), "N2", ("N0", "N1", 0.667))


@pytest.mark.many_cases
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_a_shop_with_lanes_is_read_back_unchanged(seed, suffix, tmp_path):
    shop = shop_in_traffic(seed) if seed % 3 else shop_in_traffic(seed).without_traffic()
    agvshop.write(shop, tmp_path / f"shop{suffix}")
    assert agvshop.read(tmp_path / f"shop{suffix}").layout == shop.layout


@pytest.mark.slow
def test_the_flags_reach_the_shop(tmp_path):
    assert cli("convert", TOY, "--headway", "2", "--bays", "Z,M1", "-o", tmp_path / "a.json").returncode == 0
    assert json.loads((tmp_path / "a.json").read_text())["layout"]["traffic"] == {"headway": 2, "bays": ["Z", "M1"]}
    assert cli("convert", TOY, "--no-traffic", "-o", tmp_path / "b.json").returncode == 0
    assert "traffic" not in json.loads((tmp_path / "b.json").read_text())["layout"]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_grid_in_van_oss_form(tmp_path, line_end):
    (tmp_path / "grid.data").write_text("1 1 2\n2 (1 (1 4)) (2 (1 3) (2 5))\n3x2d\n1 3 5 6\n(1 2)", newline=line_end)
    shop = agvshop.read(tmp_path / "grid.data")
    assert (shop.machines, shop.fleet.vehicles, shop.layout.traffic.bays) == (("M1", "M2"), 2, ("X", "Z"))
    assert [shop.layout.time("Z", place) for place in ("M1", "M2", "X", "n2")] == [2, 1, 2, 2]
    (tmp_path / "grid.data").write_text("1 1 2\n1 (1 (1 4))\n3x2\n1 3 7")
    with pytest.raises(agvshop.InputError, match="line 4: the grid has 6 nodes, so there is no node 7"):
        agvshop.read(tmp_path / "grid.data")


@needs_benchmarks
def test_a_published_shop_loads_from_the_catalogue():
    shop, (entry,) = agvshop.read("lyu74_2"), agvshop.catalogue("lyu74_2")
    assert (shop.operation_count, shop.fleet.vehicles, len(shop.layout.network.lanes), entry.best_known) == (
        19,
        2,
        76,
        73,
    )
