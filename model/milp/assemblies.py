"""Rules (17) and (19) in the MILP. Each is a block, which a shop that does not need it lacks."""

import pyomo.environ as pyo

from agvshop.model.milp.terms import add_rows, assigned
from agvshop.model.milp.variables import Formulation


def add_assemblies(f: Formulation) -> None:
    """A carried part's last step is its unloading, at whichever machine the operation that needs it gets."""
    m, keys, problem = f.model, f.keys, f.problem
    if not problem.needs:
        return
    parts_first = {}
    for before, after, lag, holds_trip in problem.needs:
        waiting = m.pickup if holds_trip else m.start
        parts_first[(keys[before][0], *keys[after], int(not holds_trip))] = waiting[keys[after]] >= m.end[
            keys[before]
        ] + f.time(lag)
    same_machine = {
        (keys[index][0], f.names[place]): assigned(f, index, place) == assigned(f, step.joins, place)
        for index, step in enumerate(problem.steps)
        if step.joins is not None
        for place in step.times
    }
    m.eq17_assemblies = pyo.Block()
    add_rows(m.eq17_assemblies, "parts_first", parts_first)
    add_rows(m.eq17_assemblies, "same_machine", same_machine)


def add_waits(f: Formulation) -> None:
    m, keys, steps = f.model, f.keys, f.problem.steps
    over = {s: m.end[keys[s]] + f.time(step.wait) for s, step in enumerate(steps) if step.wait}
    if not over:
        return
    m.eq19_waits = pyo.Block()
    pickups = {
        keys[s]: m.pickup[keys[s]] >= over[step.previous] for s, step in enumerate(steps) if step.previous in over
    }
    add_rows(m.eq19_waits, "pickup", pickups)
    add_rows(m.eq19_waits, "completion", {keys[s][0]: m.makespan >= over[s] for s in over if steps[s].is_last})
