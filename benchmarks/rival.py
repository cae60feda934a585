"""A shop with no transport in PyJobShop, which only the benchmarks use: pip install pyjobshop.

It lets a set-up run during a break, and knows no first family. So a shop gets set-ups or breaks, and no such family.
Waits are not passed on.
"""

from itertools import pairwise, permutations

import pyjobshop

import agvshop
from agvshop.domain.results.measures import objective_value
from agvshop.domain.shop.job import needs_of


def solve_with_pyjobshop(shop: agvshop.Shop, seconds: float, workers: int) -> float:
    """Its objective, once its schedule has passed our checker."""
    model = pyjobshop.Model()
    horizon = sum(max(times.values()) for job in shop.jobs for times in job.operations)
    machines = {name: model.add_machine(_breaks(shop.machine(name), horizon), name=name) for name in shop.machines}
    crews = {name: model.add_renewable(size, name=name) for name, size in shop.crews.items()}
    steps, chains = [], {}
    for job in shop.jobs:
        own = model.add_job(int(job.weight), int(job.release), due_date=None if job.due is None else int(job.due))
        tasks = [model.add_task(own, allow_breaks=any(m.breaks for m in machines.values())) for _ in job.operations]
        for number, (task, times) in enumerate(zip(tasks, job.operations, strict=True), 1):
            steps.append((job, number, task, times))
            for name, time in times.items():
                held = [crews[crew] for crew in shop.crews_of(job.name, number, name)]
                model.add_mode(task, [machines[name], *held], int(time), [0] + [1] * len(held))
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
        chains[job.name] = tasks
    for job, need in needs_of(shop.jobs):
        model.add_end_before_start(chains[need.job][-1], chains[job.name][need.operation - 1])
    for name, machine in machines.items():
        eligible = [(job.family, task) for job, _, task, times in steps if name in times and job.family]
        for (family, before), (other, after) in permutations(eligible, 2):
            if time := shop.machine(name).setups.get(family, {}).get(other):
                model.add_setup_time(machine, before, after, int(time))
    weights = {name: int(weight) for name, weight in shop.objective.items()}
    model.set_objective(weights.get("makespan", 0), weight_total_tardiness=weights.get("tardiness", 0))

    found = model.solve(time_limit=seconds, display=False, num_workers=workers).best.tasks
    if not found:
        return float("inf")
    operations = [
        agvshop.Operation(job.name, number, shop.machines[min(task.resources)], task.start, task.end)
        for (job, number, _, _), task in zip(steps, found, strict=True)
    ]
    schedule = agvshop.Schedule(operations, [], max(operation.end for operation in operations))
    if violations := agvshop.check(shop, schedule):
        raise agvshop.SolverError(f"PyJobShop's schedule of {shop.name} is invalid: {violations[0]}")
    return objective_value(shop, schedule)


def _breaks(machine: agvshop.Machine, horizon: float) -> list[tuple[int, int]]:
    breaks = []
    for start, end, *every in machine.closed:
        offsets = range(0, int(horizon), int(every[0])) if every else [0]
        breaks += [(int(start) + offset, int(end) + offset) for offset in offsets]
    return sorted(breaks)
