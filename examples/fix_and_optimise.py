"""Fix-and-optimise: hold all but a stretch of time to the best schedule so far, and let the solver redo it."""

import math

import agvshop

shop = agvshop.generate(4, 3, 3, vehicles=2, seed=3)
best = agvshop.solve(shop, "hgwoa", max_evaluations=60, workers=1)
print("HGWOA's first generation:", best.makespan)

model, width = agvshop.MilpModel(shop, horizon=best.makespan), best.makespan / 3
for start in (0, width, 2 * width):
    model.fix(best, during=[(0, start), (start + width, math.inf)])
    best = model.solve(time_limit=2)  # It starts from the schedule that it is fixed to, and returns nothing worse.
    print(f"With {start:.0f} to {start + width:.0f} free:", best.makespan)
