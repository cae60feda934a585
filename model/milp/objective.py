"""The paper's objective (1), or in its place a weighted sum of the measures."""

import pyomo.environ as pyo

from agvshop.model.milp import terms
from agvshop.model.milp.energy import energy_above_idling
from agvshop.model.milp.setups import setup_time
from agvshop.model.milp.terms import add_rows
from agvshop.model.milp.variables import Formulation
from agvshop.runtime.plan import Times


def add_objective(f: Formulation) -> None:
    m, costs = f.model, f.problem.costs
    if f.problem.shop.minimises_makespan:
        m.eq01_makespan = f.objective = pyo.Objective(expr=m.makespan, sense=pyo.minimize)
        return
    names = [job.name for job in f.problem.shop.jobs]
    ends = [m.end[f.keys[job[-1]]] + f.time(f.problem.steps[job[-1]].wait) for job in f.problem.jobs]
    room = {job: f.time(f.horizon - due) for job, due in enumerate(costs.due) if due < f.horizon}
    heaviest = max(costs.max_tardiness) or 1

    m.measures = block = pyo.Block()
    block.delay = pyo.Var([names[job] for job in room], bounds=lambda _, name: (0, room[names.index(name)]))
    block.is_late = pyo.Var([names[job] for job in room if costs.late[job]], domain=pyo.Binary)
    block.peak = pyo.Var(bounds=(0, heaviest * max(room.values(), default=0)))
    delay = {job: block.delay[names[job]] for job in room}
    is_late = {job: block.is_late[names[job]] for job in room if costs.late[job]}
    add_rows(block, "tardiness", {names[j]: delay[j] >= ends[j] - f.time(costs.due[j]) for j in room})
    add_rows(block, "late_jobs", {names[j]: delay[j] <= room[j] * is_late[j] for j in is_late})
    add_rows(block, "max_tardiness", {names[j]: block.peak >= costs.max_tardiness[j] * delay[j] for j in room})

    timed = (
        costs.makespan * m.makespan
        + sum(costs.tardiness[job] * delay[job] for job in room)
        + block.peak
        + sum(costs.flow[job] * (end - f.time(costs.flow_from[job])) for job, end in enumerate(ends))
        + (costs.driving and costs.driving * terms.driving(f))
        + (costs.setup_time and costs.setup_time * setup_time(f))
        + (costs.energy and costs.energy * energy_above_idling(f))
    )
    cost = timed / f.time(1) + sum(costs.late[job] * is_late[job] for job in is_late)
    m.eq01_objective = f.objective = pyo.Objective(expr=f.resolution * cost, sense=pyo.minimize)


def set_objective_values(f: Formulation, times: Times) -> None:
    if f.problem.shop.minimises_makespan:
        return
    block, costs = f.model.measures, f.problem.costs
    block.peak.value = f.time(max(costs.peak_of(*job) for job in enumerate(times.completions)))
    for job, end, due in zip(f.problem.shop.jobs, times.completions, costs.due, strict=True):
        if end > due:
            block.delay[job.name].value = f.time(end - due)
            if job.name in block.is_late:
                block.is_late[job.name].value = 1
