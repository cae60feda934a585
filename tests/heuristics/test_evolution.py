from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agvshop
from agvshop.heuristics.evolution.encoding import pox_rows, rpx_rows
from agvshop.heuristics.kernel.arrays import indices
from agvshop.heuristics.kernel.randomness import new_random
from support import shops

POPULATION_METHODS = ["hgwoa", "ga", "pso", "de"]


@given(shops(), st.data())
def test_any_chromosome_decodes_to_a_valid_schedule(shop, data):
    decoder = agvshop.Decoder(shop)
    order = data.draw(st.permutations(decoder.jobs))
    machines = [data.draw(st.sampled_from(names)) for names in decoder.eligible]
    schedule = decoder.schedule(order, machines)
    assert agvshop.check(shop, schedule) == []
    assert schedule.makespan == decoder.makespan(order, machines)


def on_a_line(jobs, **fleet):
    points = {"Z": (0, 0), "C": (1, 0), "A": (2, 0), "B": (4, 0)}
    return agvshop.Shop(
        jobs, machines=["A", "B"], layout={"coordinates": points, "load": "Z", "charger": "C"}, fleet=fleet
    )


def moves_of(shop, order, machines):
    return [(m.vehicle, m.kind, m.start) for m in agvshop.Decoder(shop).schedule(order, machines).moves]


def test_the_first_vehicle_to_arrive_is_taken_and_on_a_tie_the_lowest():
    shop = on_a_line([[{"A": 9}, {"B": 1}], [{"B": 1}]], vehicles=2)
    assert moves_of(shop, [0, 1, 0], "ABB") == [(1, "loaded", 0), (1, "loaded", 11), (2, "loaded", 0)]


def test_a_vehicle_below_the_reserve_charges_though_its_next_trip_would_fit():
    # After a trip from Z to C's neighbour A, 2 is left, below the reserve of 3 that B needs.
    points = {"Z": (0, 0), "C": (2, 0), "A": (2, 0), "B": (5, 0), "D": (2, 0)}
    layout = {"coordinates": points, "load": "Z", "charger": "C"}
    fleet = {"vehicles": 1, "battery": 4, "charge_time": 7}
    shop = agvshop.Shop([[{"A": 1}, {"D": 1}]], machines=["A", "B", "D"], layout=layout, fleet=fleet)
    assert (1, "charge", 2) in moves_of(shop, [0, 0], "AD")


@pytest.mark.parametrize("more", [{}, {"objective": "flow_time"}], ids=["paper", "rules"])
@pytest.mark.parametrize(("reserve", "charges"), [(None, 0), (18, 0), (18.001, 1), (99, 1)])
def test_the_reserve_is_the_level_below_which_a_vehicle_charges(more, reserve, charges):
    """The first trip leaves 18."""
    shop = replace(on_a_line([[{"A": 1}, {"B": 1}]], vehicles=1, battery=20, charge_time=5), **more)
    by_method = agvshop.solve(shop, agvshop.Ga(reserve=reserve), max_evaluations=1).schedule
    for schedule in (agvshop.Decoder(shop, reserve=reserve).schedule([0, 0], "AB"), by_method):
        assert [move.kind for move in schedule.moves].count("charge") == charges


def test_a_reserve_with_no_battery_gets_a_note_and_settings_keep_their_places():
    result = agvshop.solve(on_a_line([[{"A": 1}]], vehicles=1), agvshop.Hgwoa(8, 0.25, reserve=5), max_evaluations=1)
    assert (result.settings["mutation_rate"], "changes nothing" in result.notes[0]) == (0.25, True)


def test_a_vehicle_that_could_not_finish_charges_first():
    shop = on_a_line([[{"A": 1}, {"B": 1}]], vehicles=1, battery=6, charge_time=5)
    expected = [(1, "loaded", 0), (1, "empty", 2), (1, "charge", 3), (1, "empty", 8), (1, "loaded", 9)]
    assert moves_of(shop, [0, 0], "AB") == expected


@pytest.mark.parametrize(("order", "machines"), [([0, 1], "AB"), ([0, 0], "A"), ([0, 0], "BB")])
def test_the_decoder_refuses_what_is_no_chromosome(order, machines):
    with pytest.raises(agvshop.InputError):
        agvshop.Decoder(on_a_line([[{"A": 1}, {"B": 1}]], vehicles=1)).makespan(order, machines)


@given(st.permutations([0, 0, 1, 1, 1, 2, 3, 3]), st.permutations([0, 0, 1, 1, 1, 2, 3, 3]), st.integers(0, 999))
def test_pox_keeps_one_set_in_place_and_the_other_in_order(first, second, seed):
    orders, options, kept = *np.zeros((2, 2, 1, 8), np.uint32), np.zeros(4, np.uint32)
    pox_rows(indices([first]), indices([second]), orders, kept, np.zeros(9, np.uint32), new_random(seed))
    rpx_rows(indices([[5] * 8]), indices([[6] * 8]), options, new_random(seed))
    others = iter(job for job in second if not kept[job])
    assert orders[0, 0].tolist() == [job if kept[job] else next(others) for job in first]
    assert 0 < kept.sum() < 4
    assert set(options[0, 0]) <= {5, 6}


@pytest.mark.slow
@pytest.mark.parametrize("method", [*POPULATION_METHODS, "hybrid"])
def test_a_seed_and_an_evaluation_limit_fix_the_result(method):
    first, again, other = (
        agvshop.solve("synth04_2", method, max_evaluations=20_000, seed=seed, workers=1, time_limit=600)
        for seed in (1, 1, 2)
    )
    assert first.schedule == again.schedule != other.schedule
    assert first.evaluations == again.evaluations == 20_000
    makespans = [improvement.makespan for improvement in first.improvements]
    assert makespans == sorted(set(makespans), reverse=True)
    assert first.makespan == makespans[-1] < 0.92 * makespans[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", POPULATION_METHODS)
@given(shop=shops())
def test_each_method_copes_with_any_shop(method, shop):
    result = agvshop.solve(shop, method, max_evaluations=400, workers=2, time_limit=600)
    assert result.lower_bound <= result.makespan
    assert (result.evaluations <= 400, result.notes) == (True, ())


def test_the_whale_rule_is_a_setting():
    printed, textbook = (
        agvshop.solve("synth04_2", agvshop.Hgwoa(whale_rule=rule), max_evaluations=5000, workers=1)
        for rule in ("printed", "textbook")
    )
    assert printed.schedule != textbook.schedule
    with pytest.raises(agvshop.InputError, match="printed or textbook"):
        agvshop.Hgwoa(whale_rule="orca")
