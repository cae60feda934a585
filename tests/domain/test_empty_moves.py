from dataclasses import replace

import pytest

import agvshop
from real_shops import any_shop
from support import INPUTS, changed, cli, quick_result

PUBLISHED = INPUTS.parent / "plant-files" / "replans" / "loaded_trips_only.json"


@pytest.mark.parametrize("seed", range(12))
def test_a_valid_schedule_stays_so_with_its_empty_moves_implied(seed):
    schedule = quick_result(shop := any_shop(seed, (3, 2, 2), 3, 2)).schedule
    bare = replace(schedule, moves=[move for move in schedule.moves if move.kind != "empty"])
    assert (
        agvshop.check(shop, bare, imply_empty_moves=True) == agvshop.check(shop, schedule, imply_empty_moves=True) == []
    )


def test_trips_may_be_listed_in_any_order_but_must_leave_time_for_the_empty_drive():
    result = agvshop.read_result(PUBLISHED)
    moves = result.schedule.moves
    for listed, rules in ((moves[::-1], []), (changed(moves, 1, start=3, end=5), [7])):
        violations = agvshop.check(result.shop, replace(result.schedule, moves=listed), imply_empty_moves=True)
        assert [violation.rule for violation in violations] == rules


@pytest.mark.slow
def test_the_command_points_to_its_option():
    refused = cli("check", PUBLISHED)
    assert (refused.returncode, "--imply-empty-moves" in refused.stdout) == (1, True)
    assert cli("check", PUBLISHED, "--imply-empty-moves").returncode == 0
