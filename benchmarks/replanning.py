"""Replans the workshop after twenty random events, each a rush order and a breakdown. It takes two minutes."""

import random
import time
from dataclasses import replace
from statistics import mean, median

import agvshop

plan = agvshop.solve("workshop", time_limit=10, workers=2)
shop, gains, moved, waits = plan.shop, [], [], []
print(f"The plan: {plan.objective}\nat,machine,delayed,replanned,moved,seconds")
for seed in range(20):
    draw = random.Random(seed)
    at, machine = 1440 * draw.randrange(3) + draw.randrange(900), draw.choice(shop.machines)
    rush = replace(draw.choice(shop.jobs), name="Rush", release=at, due=at + 1440, weight=3)
    down, started = (machine, at, at + draw.randint(60, 480)), time.monotonic()
    result = agvshop.replan(plan, at, replace(shop, jobs=(*shop.jobs, rush)), down=down, time_limit=5, workers=2)
    waits.append(time.monotonic() - started)
    gains.append(1 - result.objective / result.replanning.delayed_objective)
    moved.append(result.replanning.moved)
    print(at, machine, result.replanning.delayed_objective, result.objective, moved[-1], f"{waits[-1]:.2f}", sep=",")
print(f"Gain over delaying: median {median(gains):.0%}, from {min(gains):.0%} to {max(gains):.0%}")
print(f"Operations moved: {mean(moved):.0f} on average. Longest wait: {max(waits):.2f} s")
