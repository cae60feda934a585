"""Makes a real schedule of a ranking. The steps that did not queue are fitted in, the most urgent first."""

from collections.abc import Iterator

import numpy as np

from agvshop.heuristics.dispatching.dispatcher import Dispatcher
from agvshop.heuristics.kernel.arrays import FAR_AWAY, Flags, Indices, Records, Ticks, indices, records, signed
from agvshop.heuristics.kernel.events import Events
from agvshop.heuristics.kernel.needs import LATER
from agvshop.heuristics.ranking.network import NONE, TaskNetwork, neighbours
from agvshop.heuristics.ranking.open_time import OpenTime, moment_of, open_time_at
from agvshop.heuristics.ranking.ranker import Ranker, Resources
from agvshop.runtime.jit.kernels import entry_point


class Expander:
    """`fine` ranks the network in which every step is a task, and queues."""

    def __init__(self, resources: Resources) -> None:
        self._simulator, self._tuned, self.fine = resources.simulator, resources.tuned, Ranker(resources)
        self._task_of = np.argsort(self.fine.tasks["step"])

    def schedules(self, ranker: Ranker, order: Indices, dispatcher: Dispatcher) -> Iterator[tuple[Indices, Events]]:
        """Several for one list, each with the fine list that it came from."""
        fine, tuned, simulator = self.fine, self._tuned, self._simulator
        all_latest = [self.latest_starts(ranker, order, share) for share in tuned.slack_shares]
        latest, by_urgency = all_latest[-1], [] if ranker is fine else [*map(fine.in_order_of, all_latest)]
        for fine_order in [fine.carried_over(ranker, order), *by_urgency]:
            yield fine_order, self._events(dispatcher, fine.placements(fine_order)[1])
        if not simulator.shop.vehicles:
            return
        # Work for a distant date would keep the vehicles busy, and the real ones lose time that these do not.
        for look_ahead, caution in zip(tuned.look_aheads, tuned.caution, strict=True):
            releases = np.minimum(latest, fine.resources.span) - look_ahead * simulator.unit
            yield fine_order, self._events(dispatcher, fine.placements(fine_order, releases, caution)[1])
        # A busy fleet must also drive little empty, which the dispatching rule sees to.
        due = np.repeat(latest[self._task_of], 2).astype(float)
        guidance = dispatcher.guidance._replace(due=due, work_left=np.zeros(len(due), np.int64))
        for urgency in tuned.trip_urgencies:
            weights = dispatcher.weights._replace(lateness=0.0, slack=1.0, trip_urgency=float(urgency))
            yield fine_order, dispatcher.extend(dispatcher.beginning(), weights=weights, guidance=guidance)

    def _events(self, dispatcher: Dispatcher, placements: Records) -> Events:
        shop, own = self._simulator.shop, placements[self._task_of]
        times = np.column_stack([own["pickup"], own["start"]])[:, shop.stride - 1 :]
        jobs = shop.job_of[np.argsort(times.ravel(), kind="stable") * shop.stride >> 1]
        return dispatcher.from_turns(jobs, indices(own["option"]))

    def latest_starts(self, ranker: Ranker, order: Indices, slack_share: float) -> Ticks:
        """For each fine task, if no job is to end later than it did or is due.

        The steps that queued keep their orders on their machines, and may use only that share of their slack.
        """
        fine, shop, jobs, tasks = self.fine, self._simulator.shop, self._simulator.objective.jobs, ranker.tasks
        placements, steps = ranker.placements(order)[1], fine.tasks["step"]
        options, (starts, ends) = shop.first_option[steps], np.full((2, len(steps)), FAR_AWAY)
        queues, completes = tasks["queues"] > 0, tasks["completes"] != NONE
        queued, job = self._task_of[tasks["step"][queues]], tasks["completes"][completes]
        times = self._simulator.quickest[steps]
        starts[queued], options[queued] = placements["start"][queues], placements["option"][queues]
        times[queued] = shop.option_time[options[queued]]
        due = np.where(jobs["flow"][job] > 0, 0, np.minimum(jobs["due"][job], fine.resources.span))
        ends[self._task_of[shop.first_step[job + 1] - 1]] = np.maximum(placements["done"][completes], due)
        own = records("machine time start end", np.column_stack([shop.option_machine[options], times, starts, ends]))
        next_starts, drive = np.full(shop.machines + 1, FAR_AWAY), round(self._simulator.usual_drive)
        in_time = fine.in_order_of(starts)
        push_back(fine.network, fine.resources.hours, in_time, own, next_starts, drive, float(slack_share))
        return own["start"].copy()

    def widened(self, ranker: Ranker, order: Indices) -> Flags | None:
        """If the other machines add much to a list's cost, the steps that queue once the worst of those count too."""
        fine, shop, tuned, queues = self.fine, self._simulator.shop, self._tuned, ranker.queues
        latest = self.latest_starts(ranker, order, tuned.slack_shares[-1])
        cost, own = fine.placements(fine.in_order_of(latest), waits_for_vehicles=False)
        waits = np.maximum(0, own["start"] - np.maximum(own["ready"], latest)) * ~queues[fine.tasks["step"]]
        if cost <= (1 + tuned.tolerated_share) * ranker.placements(order)[0] or not waits.any():
            return None
        delays = np.bincount(shop.option_machine[own["option"]], waits, shop.machines + 1)[:-1]
        ranked = np.sort(delays)[::-1]
        least = ranked[np.searchsorted(np.cumsum(ranked), tuned.blamed_share * np.cumsum(ranked)[-1])]
        return queues | fine.resources.on_machines(delays >= least)


@entry_point
def push_back(
    network: TaskNetwork, hours: OpenTime, order: Indices, tasks: Records, next_starts: Ticks, drive: int, share: float
) -> None:
    """Gives each task its latest `start`, last first. One that has a start already queues, and moves that share."""
    for position in range(len(order) - 1, -1, -1):
        own, number = tasks[order[position]], signed(order[position])
        queues = own.start != FAR_AWAY
        end = own.end
        for other in neighbours(network, number, LATER):
            end = min(end, tasks[other].start - drive)
        end = min(end - network.tasks[number].wait, next_starts[own.machine] if queues else FAR_AWAY)
        start = moment_of(hours, own.machine, max(0, open_time_at(hours, own.machine, max(0, end)) - own.time))
        own.start = own.start + int(share * max(0, start - own.start)) if queues else start
        if queues:
            next_starts[own.machine] = own.start
