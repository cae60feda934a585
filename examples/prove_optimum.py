"""Build a shop in code, and prove its optimum."""

import agvshop

shop = agvshop.Shop(
    {
        "shaft": [{"lathe": 6}, {"mill": 4, "grinder": 7}],
        "gear": [{"mill": 5, "lathe": 8}, {"grinder": 3}],
        "cover": [{"mill": 4}],
    },
    layout={
        "coordinates": {"store": (0, 0), "lathe": (2, 0), "mill": (2, 2), "grinder": (4, 1), "socket": (1, 1)},
        "load": "store",
        "unload": "store",
        "charger": "socket",
    },
    fleet={"vehicles": 2, "battery": 16, "charge_time": 5},
)
result = agvshop.solve(shop, "cpsat", time_limit=60)
print(agvshop.summary(result))
print(result.schedule.operations_table())
