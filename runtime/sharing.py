"""Plugs and crews are both pools of members that are alike. A plan gives each member a queue, as it does a machine."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter

from agvshop.runtime.plan import Plan, trips_of
from agvshop.runtime.problem import Problem

Use = tuple[int, int, int]  # a step, and from when until when it wants a member


def _queues(free: Sequence[int], uses: Iterable[Use], best_fit: bool = False) -> list[list[int]]:
    """Each use in turn gets the member that is free first; with `best_fit`, the one that is free last by its start."""
    queues: list[list[int]] = [[] for _ in free]
    members = sorted((since, member) for member, since in enumerate(free))
    for step, start, end in uses:
        since, member = members.pop(max(0, bisect_right(members, start, key=itemgetter(0)) - 1) if best_fit else 0)
        queues[member].append(step)
        insort(members, (end + max(0, since - start), member))
    return queues


def with_crews(problem: Problem, plan: Plan, starts: Sequence[int], order: Iterable[int] | None = None) -> Plan:
    """The plan with its operations put on the crews' members, in the order of these starts.

    A search serves them in an `order` of its own, and keeps early members for what may come later in that.
    """
    if not problem.crews:
        return plan
    steps = sorted(range(len(starts)), key=lambda s: (starts[s], problem.ranks[s])) if order is None else order
    turn = {step: number for number, step in enumerate(steps)}

    def uses(holders: Mapping[int, Sequence[int]]) -> Iterator[Use]:
        for step in sorted((s for s, machines in holders.items() if plan.places[s] in machines), key=turn.__getitem__):
            yield step, starts[step], problem.end_of(step, plan.places[step], starts[step])

    pools = (_queues(crew.free, uses(crew.holders), best_fit=order is not None) for crew in problem.crews)
    return plan._replace(members=[queue for pool in pools for queue in pool])


def with_plugs(problem: Problem, plan: Plan, charge_starts: Sequence[int] | Mapping[int, int]) -> Plan:
    """The plan with its charges put on plugs, in the order of the given times."""
    if not any(problem.plugs):
        return plan._replace(plugs=())
    charges = sorted(
        (trip for trip in trips_of(problem, plan) if trip.charge), key=lambda trip: charge_starts[trip.step]
    )
    plugs: list[list[int]] = []
    for charger, free in enumerate(problem.plugs_free):
        own = ((trip.step, charge_starts[trip.step], trip.charge) for trip in charges if trip.charger == charger)
        plugs += _queues(free, ((step, start, start + length) for step, start, length in own)) if free else []
    return plan._replace(plugs=plugs)
