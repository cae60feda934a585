"""Rule (18) in ticks: the crews that an operation may have to wait for."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from agvshop.domain.shop import Shop
from agvshop.runtime.steps import Step


class Crew(NamedTuple):
    name: str
    free: Sequence[int]  # for each member, from when
    holders: Mapping[int, Sequence[int]]  # for each step that may hold one, on which machines


def scarce_crews(shop: Shop, steps: Sequence[Step], to_ticks: Callable[[float], int]) -> Iterator[Crew]:
    """One that has a member for each of its machines, or for each of its operations, keeps nothing waiting."""
    holders: dict[str, dict[int, list[int]]] = {name: defaultdict(list) for name in shop.crews}
    for index, step in enumerate(steps if shop.crews else ()):
        for machine in filter(step.times.get, step.times):
            for name in shop.crews_of(shop.jobs[step.job].name, step.number, shop.machines[machine]):
                holders[name][index].append(machine)
    for name, size in shop.crews.items():
        busy, machines = [*map(to_ticks, shop.in_use.crews.get(name, ()))], set[int]().union(*holders[name].values())
        if machines and size < min(len(machines), len(holders[name])) + len(busy):
            yield Crew(name, sorted((busy + [0] * size)[:size]), dict(holders[name]))
