"""What is a larger battery worth?"""

import agvshop

shop = agvshop.read("synth01_3")
schedule = None
for battery in (15, 30, 60, 120):
    # A schedule for a smaller battery is valid for a larger one, so each solve starts from the last.
    result = agvshop.solve(shop.with_fleet(battery=battery), time_limit=1, warm_start=schedule)
    schedule = result.schedule
    charges = sum(move.kind == "charge" for move in schedule.moves)
    print(f"battery {battery:3}: makespan {result.makespan:3}, at least {result.lower_bound}, {charges} charges")
