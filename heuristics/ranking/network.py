"""The shop as the ranking sees it: only the short resources have queues, and all other work is a delay."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.kernel.arrays import (
    Flags,
    Indices,
    Records,
    links_between,
    records,
    unsigned,
)
from agvshop.heuristics.kernel.simulator import Simulator
from agvshop.heuristics.ranking.open_time import OpenTime
from agvshop.runtime.jit.kernels import view

NONE = -1


@dataclass
class Task:
    """A step that queues, or a run of one job's steps that do not."""

    step: int  # its first
    queues: bool
    first_option: int
    stop_option: int
    delay: int  # the rest of its run, in the open time of its first machine
    wait: int  # by the clock, after that
    release: int
    previous: int  # its job's task before it
    origin: int  # where its job is fetched, if there is none
    place: int  # where it leaves its job, unless it queues
    completes: int  # the job, if that costs anything
    product: int


class TaskNetwork(NamedTuple):
    tasks: Records  # each after all that it waits for
    first_arc: Indices
    arcs: Indices


def network_of(simulator: Simulator, queues: Flags, hours: OpenTime, is_fine: bool) -> TaskNetwork:
    """`queues` tells of each step. In a fine network, every step is a task of its own."""
    problem, shop = simulator.problem, simulator.shop
    options, is_costly = _quickest_options(simulator), _costly_jobs(simulator)
    # A run of steps is one delay only if their machines keep the same hours, and may pause.
    calendars = [own["first"] if own["pauses"] else None for own in hours.machines]
    tasks, arcs, task_of = list[Task](), list[tuple[int, int]](), dict[int | None, int]()
    done_at: dict[int, int] = {}  # Nothing can delay these steps, so they need no task.
    for job in problem.parts_first:
        place = int(shop.job_place[job])
        calendar: int | None = None
        for index in problem.jobs[job]:
            step, option, origin, earlier_calendar = problem.steps[index], options[index], place, calendar
            machine, place, time = (
                int(own[option]) for own in (shop.option_machine, shop.option_place, shop.option_time)
            )
            before, drive = [arc.before for arc in problem.arcs_into[index]], problem.travel[origin][place]
            release = max([problem.releases[job], *(done_at.get(other, 0) for other in before)])
            completes, is_delay = job if step.is_last and is_costly[job] else NONE, not (queues[index] or is_fine)
            calendar = calendars[machine] if is_delay and not step.wait else None
            if is_delay and completes == NONE and all(other in done_at for other in before):
                own_hours, start = problem.calendars.get(machine), release + drive
                end = own_hours.after(own_hours.earliest(start, time), time) if own_hours else start + time
                done_at[index] = end + step.wait
            elif calendar is not None and calendar == earlier_calendar and len(before) == 1 and before[0] in task_of:
                task, task_of[index] = tasks[-1], len(tasks) - 1
                task.delay, task.place, task.completes = task.delay + drive + time, place, completes
            else:
                first, stop = shop.first_option[index : index + 2] if queues[index] else (option, option + 1)
                arcs += [(task_of[other], len(tasks)) for other in before if other in task_of]
                task_of[index], previous = len(tasks), task_of.get(step.previous, NONE)
                rest = release, previous, origin, place, completes, simulator.products[job]
                tasks.append(Task(index, queues[index], first, stop, 0, step.wait, *rest))
    rows = records(" ".join(Task.__annotations__), (vars(task).values() for task in tasks))
    earlier, later = np.array(arcs, np.int64).reshape(-1, 2).T
    return TaskNetwork(rows, *links_between(earlier, later, len(tasks)))


def _quickest_options(simulator: Simulator) -> list[int]:
    shop = simulator.shop
    quickest = np.flatnonzero(shop.option_time == np.repeat(simulator.quickest, np.diff(shop.first_option)))
    return [*quickest[np.searchsorted(quickest, shop.first_option[:-1])].tolist()]


def _costly_jobs(simulator: Simulator) -> Flags:
    """Those with costs of their own, and all products if the makespan has a weight."""
    jobs, is_product = simulator.objective.jobs, simulator.products == np.arange(simulator.shop.jobs)
    weights = jobs["tardiness"] + jobs["peak"] + jobs["late"] + jobs["flow"] + simulator.objective.makespan * is_product
    return np.array(weights > 0)


@view
def neighbours(network: TaskNetwork, task: int, direction: int) -> Indices:
    """The tasks that must be EARLIER than this one, or LATER."""
    key = unsigned(2 * task + (direction > 0))
    return network.arcs[network.first_arc[key] : network.first_arc[key + unsigned(1)]]
