"""A small plant with every rule of format 3, and a schedule for it that was worked out on paper."""

from agvshop import Job, Machine, Move, Need, Operation, Schedule, Shop

SHOP = Shop(
    [
        Job("shaft", [{"oven": 6}], at="oven", waits=[10], power=[{"oven": 12}]),
        Job("pattern", [{"saw": 4}], at="saw"),
        Job("spare", [{"saw": 3}], at="saw"),
        Job("gearbox", [{"bench": 8}], due=20, needs=["pattern", Need("shaft", carried=True)], uses=[["jig"]]),
    ],
    machines=[
        Machine("saw", uses=["fitter"], power=4, idle_power=1),
        Machine("oven", power=9),
        Machine("bench", uses=["fitter"]),
    ],
    crews={"fitter": 1, "jig": 1},
    layout={"coordinates": {"Z": (0, 0), "saw": (1, 0), "oven": (2, 0), "bench": (3, 0)}, "load": "Z", "charger": "Z"},
    fleet={"vehicles": 1, "battery": 8, "level": 5, "charge_time": 1, "charge_ratio": 0.5, "power": 2},
)
OPERATIONS = [
    Operation("shaft", 1, "oven", 0, 6),
    Operation("pattern", 1, "saw", 0, 4),
    Operation("spare", 1, "saw", 4, 7),
    Operation("gearbox", 1, "bench", 17, 25),
]
MOVES = [
    Move(vehicle=1, kind="charge", origin="Z", target="Z", start=0, end=2.5),
    Move(vehicle=1, kind="loaded", job="gearbox", operation=1, origin="Z", target="bench", start=4, end=7),
    Move(vehicle=1, kind="empty", origin="bench", target="oven", start=7, end=8),
    Move(vehicle=1, kind="loaded", job="shaft", operation=2, origin="oven", target="bench", start=16, end=17),
]
SCHEDULE = Schedule(OPERATIONS, MOVES, 25)
