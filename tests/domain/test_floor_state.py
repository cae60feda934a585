"""No schedule passes that ignores the state of its floor."""

from dataclasses import replace

import pytest

import agvshop
from agvshop import FloorState, Job, Operation, Shop, Vehicle
from agvshop.domain.shop.state import Breakdown

LINE = {"coordinates": {"Z": (0, 0), "A": (2, 0), "B": (5, 0)}, "load": "Z", "charger": "Z"}


@pytest.fixture(scope="module")
def plan():
    """The cart charges until 7, and takes J to A for 9 to 14. K is on B from 0 to 3."""
    jobs = [Job("J", [{"A": 5}], uses=[["fitter"]]), Job("K", [{"B": 3, "A": 30}], at="B")]
    shop = Shop(jobs, layout=LINE, fleet=[Vehicle("Cart", battery=20, charge_time=7, level=0)], crews={"fitter": 1})
    return agvshop.solve(shop, "dispatch")


@pytest.mark.parametrize(
    ("state", "phrase"),
    [
        (FloorState(at=1), "its move begins before the state's moment, 1"),
        (FloorState(running=(Operation("K", 1, "A", 0, 30),)), "is running, so it goes on at 0 on A"),
        (FloorState(setting_up={"A": 10}), "starts, but it is not free until 10"),
        (FloorState(retired=("Cart",)), "it gets work, but is retired"),
        (FloorState(stranded=("Cart",)), "it gets work, but has too little battery"),
        (FloorState(down=(Breakdown("Cart", 0, 4),)), "its move begins, but it is down until 4"),
        (FloorState(down=(Breakdown("Z", 0, 4),)), "begins to charge, but it is down until 4"),
        (FloorState(down=(Breakdown("fitter", 0, 12),)), "starts, but it is down until 12"),
    ],
)
def test_each_part_of_the_state_is_checked(plan, state, phrase):
    violations = agvshop.check(replace(plan.shop, state=state), plan.schedule)
    assert any(violation.rule == 23 and phrase in violation.message for violation in violations), violations
