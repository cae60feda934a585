"""The Python side of the dispatcher. It can start a schedule, or go on with one. Threads may share it."""

import numpy as np

from agvshop.heuristics.dispatching.queues import (
    UNDECIDED,
    PartialSchedule,
    Queues,
    dispatch,
    follow_chromosome,
    new_queues,
)
from agvshop.heuristics.dispatching.rule import (
    DispatcherParameters,
    DispatchWeights,
    Guidance,
    first_weights,
    guidance_for,
)
from agvshop.heuristics.evolution.decoder import Chromosome
from agvshop.heuristics.kernel.arrays import Indices, Ticks, steps_of_options
from agvshop.heuristics.kernel.events import EVENT, IDLE, TRIP, Events
from agvshop.heuristics.kernel.needs import parts_first
from agvshop.heuristics.kernel.simulator import Simulator


class Dispatcher:
    def __init__(self, simulator: Simulator) -> None:
        self.simulator, self.guidance = simulator, guidance_for(simulator)
        self.weights = first_weights(simulator)  # Fitting replaces them.
        shop, guidance, weights = simulator.shop, self.guidance, self.weights
        tuned = self._tuned = simulator.tuning[DispatcherParameters]
        per_machine = 1 if shop.vehicles else tuned.open_jobs_per_machine
        self._most_open = min(tuned.most_open_jobs, tuned.least_open_jobs + per_machine * shop.machines)
        work, due = guidance.work_left[2 * shop.first_step[:-1]], guidance.due[2 * shop.first_step[:-1]]
        by_weight = (
            guidance.unit * work / (1e-3 + guidance.tardiness + guidance.late + guidance.flow) / max(1, work.mean())
        )
        pressing = weights.slack * (due - work) - weights.work_left * work + tuned.opening_by_weight * by_weight
        self._opening_order = np.lexsort((pressing, simulator.releases))

    def beginning(self) -> PartialSchedule:
        shop = self.simulator.shop
        first_events = 2 * shop.first_step[:-1].astype(np.int64) + shop.stride - 1
        return PartialSchedule(
            self.simulator.first_state, first_events, shop.job_place.astype(np.int64), np.full(shop.steps, UNDECIDED)
        )

    def after(self, progress: PartialSchedule, events: Events) -> PartialSchedule:
        """Also records the events' times."""
        jobs, next_event, place = self.simulator.jobs_of(events), progress.next_event.copy(), progress.place.copy()
        next_event[jobs], place[jobs] = events["number"] + self.simulator.shop.stride, events["target"]
        sites = progress.sites.copy()
        sites[self.simulator.shop.leader[events["number"] >> 1]] = events["target"]
        return PartialSchedule(self.simulator.time(events, progress.state).state, next_event, place, sites)

    def events_left(self, progress: PartialSchedule) -> Ticks:
        """How many events each job has yet to make."""
        shop = self.simulator.shop
        return np.array((2 * shop.first_step[1:] - progress.next_event + shop.stride - 1) // shop.stride)

    def extend(
        self,
        progress: PartialSchedule,
        count: int | None = None,
        *,
        jobs: Ticks | None = None,
        weights: DispatchWeights | None = None,
        guidance: Guidance | None = None,
    ) -> Events:
        """About `count` more events, or all the rest. They may be held to some `jobs`."""
        simulator, left = self.simulator, self.events_left(progress)
        if jobs is not None:
            left *= np.bincount(jobs, minlength=len(left))
        room = int(left.sum())
        queues = self.queues_at(progress, room, weights or self.weights, guidance or self.guidance)
        unfinished = self._opening_order[left[self._opening_order] > 0]
        made = dispatch(queues, simulator.rules, unfinished, self._most_open, room if count is None else count)
        return queues.events[:made]

    def queues_at(self, progress: PartialSchedule, room: int, weights: DispatchWeights, guidance: Guidance) -> Queues:
        """Empty ones, with room for so many events and a copy of the progress."""
        own = PartialSchedule(*(array.copy() for array in progress))
        queues = new_queues(self.simulator.shop, guidance, weights, own, room)
        if self.simulator.shop.has_needs:
            self._resume_assemblies(queues)
        return queues

    def _resume_assemblies(self, queues: Queues) -> None:
        """Count the parts that each event still lacks, and book the machines to which some have been carried."""
        simulator, shop, (_, next_event, _, sites) = self.simulator, self.simulator.shop, queues.progress
        np.add.at(queues.missing, simulator.needing, self.events_left(queues.progress)[simulator.parts] > 0)
        steps = steps_of_options(shop)
        is_booked = (sites[steps] == shop.option_place) & (next_event[shop.job_of[steps]] <= 2 * steps)
        np.add.at(queues.queued, shop.option_machine[is_booked], shop.option_time[is_booked])
        queues.queued[-1] += shop.option_time[is_booked].sum()

    def varied(
        self,
        progress: PartialSchedule,
        generator: np.random.Generator,
        jobs: Ticks | None = None,
        options: Indices | None = None,
    ) -> Events:
        """All the rest, with weights that are drawn around its own. Each step may be held to one option."""
        simulator, guidance = self.simulator, self.guidance
        if options is not None:
            guidance = guidance._replace(first_option=options, stop_option=options + 1)
        if simulator.shop.has_needs:  # No move of the annealer takes a product with all its parts past another.
            biases = generator.normal(0, self._tuned.product_variation * simulator.unit, simulator.shop.jobs)
            guidance = guidance._replace(job_bias=biases[simulator.products])
        weights = self.weights.varied(generator, self._tuned.variation)
        return self.extend(progress, jobs=jobs, weights=weights, guidance=guidance)

    def resumed(self, progress: PartialSchedule, events: Events) -> Events:
        """Events of an older schedule, with each job fetched from where it now is."""
        events, shop = events.copy(), self.simulator.shop
        jobs, firsts = np.unique(self.simulator.jobs_of(events), return_index=True)
        is_trip = events["number"][firsts] % 2 == 0
        trips, origins = firsts[is_trip], progress.place[jobs[is_trip]]
        targets = events["target"][trips]
        events["origin"][trips], events["duration"][trips] = origins, shop.travel[origins, targets]
        events["kind"][trips] = np.where(origins == targets, IDLE, TRIP)
        return events

    def from_chromosome(self, genes: Chromosome) -> Events:
        """In the paper's encoding, a job's turn is for a trip and its operation together."""
        shop = self.simulator.shop
        return self.from_turns(np.repeat(parts_first(shop, genes.order), 2 // shop.stride), genes.options)

    def from_turns(self, jobs: Indices, options: Indices) -> Events:
        """A job's k-th turn is for its k-th event."""
        simulator, progress = self.simulator, PartialSchedule(*(array.copy() for array in self.beginning()))
        events = np.zeros(simulator.event_count, EVENT)
        genes = Chromosome(parts_first(simulator.shop, jobs, per_turn=simulator.shop.stride), options)
        follow_chromosome(simulator.shop, simulator.rules, progress, genes, events)
        return events
