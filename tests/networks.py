"""Random shops with traffic: corridors, dead ends, one-way lanes, mixed speeds and tight batteries."""

import random
from contextlib import suppress
from dataclasses import replace

import agvshop
from real_shops import any_shop


def corridor(length=4, jobs=(({"M": 2},),), *, bays=("Z",), vehicles=2, headway=1, **more):
    """The nodes n0, n1, ... in a row, with Z at the first and M at the last."""
    nodes = {f"n{number}": (number, 0) for number in range(length)}
    lanes = [(f"n{a}", f"n{b}", 1) for n in range(length - 1) for a, b in ((n, n + 1), (n + 1, n))]
    layout = {
        "nodes": nodes,
        "lanes": lanes,
        "load": "Z",
        "unload": "Z",
        "stations": {"Z": "n0", "M": f"n{length - 1}"},
    }
    layout |= {"traffic": {"headway": headway, "bays": bays}} | more.pop("layout", {})
    return agvshop.Shop(jobs, layout=layout, **{"fleet": {"vehicles": vehicles}} | more)


def shop_in_traffic(seed, lengths=(2, 2, 1, 1), most_machines=4, most_vehicles=4, most_nodes=12):
    """Any mixture of rules, on a network in which every node can be reached. One in eight has no bay."""
    draw = random.Random(f"traffic {seed}")
    while True:
        with suppress(agvshop.InputError):
            if (shop := any_shop(draw.getrandbits(32), lengths, most_machines, most_vehicles)).transport:
                return _on_lanes(draw, shop, draw.randint(3, most_nodes))


def _on_lanes(draw, shop, count):
    unit = max(map(max, shop.layout.travel)) / 5
    nodes, lanes = [f"n{number}" for number in range(count)], []

    def add(a, b, is_two_way):
        time = round(unit * draw.choice([1, 1, 1, 2, 0.5, 0]), 3) if draw.random() < 0.3 else round(unit, 3)
        lanes.extend([(a, b, time), (b, a, time)][: 1 + is_two_way])

    ring = draw.choice([1, 1, draw.randint(3, count)])
    for number in range(ring if ring > 1 else 0):
        add(nodes[number], nodes[(number + 1) % ring], False)
    for number in range(ring, count):
        add(nodes[draw.choice([number - 1, draw.randrange(number)])], nodes[number], True)
    for _ in range(draw.randint(0, count // 3)):
        add(*draw.sample(nodes, 2), draw.random() < 0.5)
    old = shop.layout
    stations = {place: draw.choice(nodes) for place in old.locations}
    usual = list(dict.fromkeys(filter(None, [old.load, old.unload, *old.plugs])))
    bays = draw.choice([[], [old.load], [old.load], [draw.choice(nodes)], usual, usual, usual, list(stations)])
    layout = agvshop.Layout.from_lanes(
        {node: draw.choice([None, (draw.random() - 0.5, draw.random() - 0.5)]) for node in nodes},
        lanes,
        old.load,
        old.unload,
        stations=stations,
        chargers=old.plugs,
        traffic={"headway": round(unit * draw.choice([1, 0.5, 0.1, 2]), 3) or 0.001, "bays": bays},
    )
    starts, spare = draw.sample(nodes, count), draw.choice([1, 2, 3])
    fleet = [
        replace(
            vehicle,
            at=vehicle.at if old.load in bays else starts[number % count],
            battery=vehicle.battery and round(spare * vehicle.battery, 3),
            level=vehicle.level and round(spare * vehicle.level, 3),
        )
        for number, vehicle in enumerate(shop.fleet.members)
    ]
    return replace(shop, layout=layout, fleet=fleet)
