import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from msgspec.structs import replace

from agvshop import Move, Operation, Schedule, Shop, check
from support import changed, quick_result, shops

SHOP = Shop(
    {"J": [{"A": 3, "B": 4}], "K": [{"A": 2}]},
    layout={
        "coordinates": {"Z": (0, 0), "A": (1, 0), "B": (1, 1), "X": (2, 0), "C": (0, 1)},
        "load": "Z",
        "unload": "X",
        "charger": "C",
    },
    fleet={"vehicles": 1, "battery": 8, "charge_time": 5},
)
OPERATIONS = [Operation("J", 1, "A", 1, 4), Operation("K", 1, "A", 4, 6)]


def move(kind, origin, target, start, end, job=None, operation=None):
    return Move(vehicle=1, kind=kind, job=job, operation=operation, origin=origin, target=target, start=start, end=end)


MOVES = [
    move("loaded", "Z", "A", 0, 1, "J", 1),
    move("empty", "A", "Z", 1, 2),
    move("loaded", "Z", "A", 2, 3, "K", 1),
    move("loaded", "A", "X", 4, 5, "J", 2),
    move("empty", "X", "C", 5, 8),
    move("charge", "C", "C", 8, 13),
    move("empty", "C", "A", 13, 15),
    move("loaded", "A", "X", 15, 16, "K", 2),
]


def test_a_schedule_made_on_paper_is_valid():
    assert check(SHOP, Schedule(OPERATIONS, MOVES, 16)) == []


@pytest.mark.parametrize(
    ("operations", "moves", "makespan", "expected"),
    [
        (OPERATIONS, MOVES, 15, (1, "all jobs", 16)),
        (OPERATIONS, MOVES[:4], 6, (2, "job K", 6)),
        (OPERATIONS, changed(MOVES, 3, start=3, end=4), 16, (3, "job J", 3)),
        (changed(OPERATIONS, 1, end=7), MOVES, 16, (4, "job K", 4)),
        (changed(OPERATIONS, 0, start=0, end=3), MOVES, 16, (5, "job J", 0)),
        (changed(OPERATIONS, 1, start=3, end=5), MOVES, 16, (6, "machine A", 3)),
        (OPERATIONS, MOVES[:1] + MOVES[2:], 16, (7, "vehicle 1", 2)),
        (OPERATIONS, MOVES[:5] + MOVES[6:], 16, (7, "vehicle 1", 13)),
        (OPERATIONS, changed(MOVES, 1, target="nowhere"), 16, (7, "vehicle 1", 1)),
        (changed(OPERATIONS, 1, machine="B"), MOVES, 16, (8, "job K", 4)),
        (OPERATIONS[:1], MOVES, 16, (8, "job K", 0)),
        ([*OPERATIONS, Operation("L", 1, "B", 0, 1)], MOVES, 16, (8, "job L", 0)),
        (OPERATIONS, [replace(m, vehicle=2) for m in MOVES], 16, (9, "vehicle 2", 0)),
        (OPERATIONS, MOVES[:2] + MOVES[3:], 16, (9, "job K", 0)),
        (OPERATIONS, [*MOVES[:4], move("empty", "X", "A", 5, 6), MOVES[7]], 16, (10, "vehicle 1", 16)),
        (OPERATIONS, changed(MOVES, 5, end=12), 16, (11, "vehicle 1", 8)),
    ],
)
def test_each_violation_names_its_rule_subject_and_time(operations, moves, makespan, expected):
    found = check(SHOP, Schedule(operations, moves, makespan))
    assert expected in [(violation.rule, violation.subject, violation.time) for violation in found]


def test_an_operation_of_no_time_may_not_interrupt_another():
    shop = Shop([[{"A": 4}], [{"A": 0}]], layout={"locations": ["A"], "travel": [[0]], "load": "A"})

    def rules(start):
        operations = [Operation("J1", 1, "A", 0, 4), Operation("J2", 1, "A", start, start)]
        return [violation.rule for violation in check(shop, Schedule(operations, [], 4))]

    assert (rules(0), rules(2), rules(4)) == ([], [6], [])


def test_float_noise_from_another_program_is_forgiven():
    assert check(SHOP, Schedule(changed(OPERATIONS, 1, start=4 - 1e-9), MOVES, 16 + 1e-9)) == []


@pytest.mark.slow
@given(shops(), st.sampled_from(["drop", "double", "stretch", "hasten", "misplace"]), st.data())
def test_any_damage_to_any_schedule_is_caught(shop, damage, data):
    schedule = quick_result(shop).schedule
    items = [*schedule.operations, *schedule.moves]
    index = data.draw(st.integers(0, len(items) - 1))
    item = items[index]
    if damage in ("drop", "double"):
        assume(getattr(item, "kind", "") != "charge")  # One that was not needed would leave it valid.
        items[index : index + 1] = [] if damage == "drop" else [item, item]
    elif damage == "stretch":
        items[index] = replace(item, end=item.end + 0.001)
    elif damage == "hasten":
        items[index] = replace(item, start=-0.001, end=item.end - item.start - 0.001)
    else:
        items[index] = replace(item, **{"machine" if isinstance(item, Operation) else "origin": "elsewhere"})
    operations, moves = ([item for item in items if isinstance(item, kind)] for kind in (Operation, Move))
    assert check(shop, Schedule(operations, moves, schedule.makespan))
