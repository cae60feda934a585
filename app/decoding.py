"""The paper's decoder for methods written in plain Python."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from agvshop.domain.errors import InputError, SolverError, quoted
from agvshop.domain.results.front import PopulationTimes, Values, own_values
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.heuristics.evolution.decoder import (
    ALL_GENES,
    CHARGES,
    IDLE_RESERVE,
    VEHICLES,
    Chromosome,
    decode_in_full,
    decoder_variant,
    likenesses,
    new_decisions,
    plan_of,
    valid_reserve,
    with_trip_genes,
)
from agvshop.heuristics.evolution.encoding import Encoding, decode_rows, encoding_kernels, require_pairs
from agvshop.heuristics.evolution.measuring import Meter, measuring_kernels, times_of, timing_kernels
from agvshop.heuristics.kernel.arrays import Indices
from agvshop.heuristics.kernel.timing import Score
from agvshop.heuristics.traffic.solving import PlanRouter, router_kernels
from agvshop.reading import as_shop
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.plans.schedules import to_plan, to_schedule
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.run.compiling import Bundles, ensure_compiled
from agvshop.runtime.run.front import FrontRun
from agvshop.runtime.run.run import Run
from agvshop.runtime.run.runner import require_valid_start

Order = Sequence[int] | NDArray[np.integer]
Machines = Sequence[str] | Sequence[int] | NDArray[np.integer]
Trips = ArrayLike | None
log = logging.getLogger(__name__)


class Individual(NamedTuple):
    """The arguments of a decoder's calls, in their order."""

    order: NDArray[np.int64]
    choice: NDArray[np.int64]
    vehicles: NDArray[np.int64]
    charges: NDArray[np.int64]


class Decoder:
    """Turns the paper's two vectors into values and schedules. Use one decoder for each thread.

    An order is any rearrangement of `jobs`: each job's number, from 0, once for each of its operations and
    once more for its trip to the unload station, or to the job that it is carried into. A turn that comes before
    its parts are complete is put off until they are. `machines` has one for each operation, job by job, out of
    those in `eligible`: its name, or as a *choice* its index there.

    A vehicle whose battery falls below `reserve` goes to charge. By default that is the paper's level, the longest
    drive from a machine to the charger. Whatever the level, a vehicle also charges when it must.

    `vehicles` and `charges` are two more genes, which every call may be given. Each has an entry for each of `jobs`
    as that list stands, so job by job: the vehicle that brings the job to this step, from 0, or -1 for the paper's
    rule; and whether the vehicle charges first. A vehicle that is named keeps no reserve.

    With traffic, the values are those without it, which are quick to find. `schedule` and `offer` route the plan.
    """

    def __init__(self, shop: Shop | PathLike, *, reserve: float | None = None) -> None:
        shop = as_shop(shop)
        if valid_reserve(reserve) is not None and not shop.fleet.has_battery:
            log.warning(IDLE_RESERVE)
        self.shop, problem = shop, problem_of(shop)
        ensure_compiled(encoding_kernels([decoder_variant(problem.without_traffic)]))
        self._encoding = Encoding(problem.without_traffic, reserve)
        self._route = PlanRouter(problem) if problem.has_traffic else None
        self._decisions, self._reserve = new_decisions(self._encoding.shop), reserve
        self._meters: dict[bool, Meter] = {}  # by whether they take all genes
        self.jobs = [step.job for step in self._encoding.problem.steps]
        self.eligible = [list(times) for job in shop.jobs for times in job.operations]
        self._choices = [{name: choice for choice, name in enumerate(names)} for names in self.eligible]

    @staticmethod
    def prepare(*, measures: bool = False) -> None:
        """Compile the decoder and the operators now. A method's own `prepare` can so keep that off its clock.

        A method for fronts also needs the `measures`, which include the times.
        """
        ensure_compiled(encoding_kernels() | (measuring_kernels() | timing_kernels() if measures else {}))

    def makespan(self, order: Order, machines: Machines, vehicles: Trips = None, charges: Trips = None) -> float:
        """The makespan of one individual."""
        score = self._score(self._chromosome(order, machines, vehicles, charges))
        return self._encoding.problem.to_time(score.makespan)

    def objective(self, order: Order, machines: Machines, vehicles: Trips = None, charges: Trips = None) -> float:
        """The value of the shop's objective for one individual."""
        score = self._score(self._chromosome(order, machines, vehicles, charges))
        return self._encoding.problem.costs.to_value(score.cost)

    def objectives(
        self, orders: ArrayLike, choices: ArrayLike, vehicles: Trips = None, charges: Trips = None
    ) -> NDArray[np.float64]:
        """The same for a whole population, in one compiled call. Each array has a row for each individual."""
        encoding, (orders, options) = self._encoding, self._population(orders, choices, vehicles, charges)
        costs, unit = np.empty(len(orders), np.int64), encoding.problem.costs.unit
        decode_rows(encoding.decoding_for(options), orders, options, costs)
        return costs * float(unit.numerator) / unit.denominator

    def measures(
        self, orders: ArrayLike, choices: ArrayLike, vehicles: Trips = None, charges: Trips = None
    ) -> dict[str, NDArray[np.float64]]:
        """All the measures of a whole population by name, whatever the shop's objective, in one compiled call."""
        return self._measures(*self._population(orders, choices, vehicles, charges))

    def times(
        self, orders: ArrayLike, choices: ArrayLike, vehicles: Trips = None, charges: Trips = None
    ) -> PopulationTimes:
        """The starts, ends and completions of a whole population, from which to compute a measure of one's own."""
        return self._times(*self._population(orders, choices, vehicles, charges))

    def schedule(self, order: Order, machines: Machines, vehicles: Trips = None, charges: Trips = None) -> Schedule:
        """The schedule of one individual. Raises `SolverError` if traffic blocks it."""
        problem, plan = self._encoding.problem, self._plan(self._chromosome(order, machines, vehicles, charges))
        schedule = self._route(plan) if self._route else to_schedule(problem, plan, renumbers=vehicles is None)
        if isinstance(schedule, str):
            raise SolverError(schedule)
        return schedule

    def offer(self, run: Run, order: Order, machines: Machines, vehicles: Trips = None, charges: Trips = None) -> None:
        """Like `run.offer(decoder.schedule(...))`, but much quicker: only the run's last schedule is built."""
        problem, shop = self._encoding.problem, self._encoding.shop
        self._require_shop_of(run)
        genes, decisions = self._chromosome(order, machines, vehicles, charges), new_decisions(shop)
        if isinstance(run, FrontRun):
            self._offer_points(run, genes.order[None], genes.options[None])
            return
        score = decode_in_full(self._encoding.decoding_for(genes.options), genes, decisions)
        if self._route is None:
            run.offer_lazily(*score, partial(plan_of, problem, shop, genes, decisions))
        elif (value := problem.costs.to_value(score.cost)) < run.objective:
            run.note_without_traffic(value)
            _offer_routed(run, self._route(plan_of(problem, shop, genes, decisions)))

    def offer_population(
        self, run: FrontRun, orders: ArrayLike, choices: ArrayLike, vehicles: Trips = None, charges: Trips = None
    ) -> NDArray[np.float64]:
        """Offer every individual to the run of a front. Returns a row for each, with the values of `run.objectives`."""
        self._require_shop_of(run)
        if not isinstance(run, FrontRun):
            raise InputError("a population is offered only to a front's run; give your method `finds_fronts = True`")
        return self._offer_points(run, *self._population(orders, choices, vehicles, charges))

    def encode(self, schedule: Schedule) -> Individual:
        """The individual that comes nearest to a schedule, such as an exact solver's.

        Its value may be worse: a chromosome has one order for trips and operations, and no gene for the charger.
        """
        encoding, problem = self._encoding, self._encoding.problem
        require_valid_start(self.shop, schedule)
        plan = to_plan(problem, schedule)
        candidates = [with_trip_genes(genes, plan) for genes in likenesses(problem, encoding.shop, plan)]
        best = min(candidates, key=self._score)
        parts = best.options.reshape(ALL_GENES, -1)
        vehicles, charges = parts[VEHICLES].astype(np.int64) - 1, parts[CHARGES].astype(np.int64)
        return Individual(best.order.astype(np.int64), encoding.choices(parts[:1])[0], vehicles, charges)

    def _require_shop_of(self, run: Run) -> None:
        if run.shop is not self.shop and run.shop != self.shop:
            raise InputError("this decoder is for another shop than the run's; make it with Decoder(run.shop)")

    def _offer_points(self, run: FrontRun, orders: Indices, options: Indices) -> Values:
        measures = self._measures(orders, options)
        if run.own_measures:
            times = self._times(orders, options)
            measures |= {name: own_values(name, measure, times) for name, measure in run.own_measures.items()}
        values = np.column_stack([measures[name] for name in run.objectives])
        new = np.flatnonzero(run.is_new(values))
        for row in new[np.lexsort(values[new].T)]:  # None then beats one before it.
            plan = partial(self._plan, Chromosome(orders[row].copy(), options[row].copy()))
            if self._route is None:
                run.offer_point(values[row].tolist(), plan)
            elif run.is_new(values[row]) and not (run.points and run.is_over):
                _offer_routed(run, self._route(plan()))
        return values

    def _population(
        self, orders: ArrayLike, choices: ArrayLike, vehicles: Trips, charges: Trips
    ) -> tuple[Indices, Indices]:
        orders, options = self._encoding.orders(orders), self._encoding.options(choices)
        require_pairs(orders, options, "orders and choices")
        return orders, self._encoding.with_trips(options, vehicles, charges)

    def _measures(self, orders: Indices, options: Indices) -> dict[str, Values]:
        if (has_all_genes := options.shape != orders.shape) not in self._meters:
            meter = Meter(self._encoding.problem, self._reserve, has_all_genes)
            ensure_compiled(measuring_kernels([meter.variant]))
            self._meters[has_all_genes] = meter
        return self._meters[has_all_genes].measures(orders, options)

    def _times(self, orders: Indices, options: Indices) -> PopulationTimes:
        ensure_compiled(timing_kernels([decoder_variant(self._encoding.problem, options.shape != orders.shape)]))
        return times_of(self._encoding, orders, options)

    def _plan(self, genes: Chromosome) -> Plan:
        self._score(genes)
        return plan_of(self._encoding.problem, self._encoding.shop, genes, self._decisions)

    def _score(self, genes: Chromosome) -> Score:
        return decode_in_full(self._encoding.decoding_for(genes.options), genes, self._decisions)

    def _chromosome(self, order: Order, machines: Machines, vehicles: Trips, charges: Trips) -> Chromosome:
        if len(order) != len(self.jobs):
            raise InputError("the order must be a rearrangement of the decoder's `jobs`")
        if len(machines) != len(self.eligible):
            raise InputError(f"expected a machine for each of {len(self.eligible)} operations, not {len(machines)}")
        choices = self._by_name(machines) if len(machines) and isinstance(machines[0], str) else machines
        encoding, trips = self._encoding, (None if genes is None else [genes] for genes in (vehicles, charges))
        return Chromosome(encoding.orders([order])[0], encoding.with_trips(encoding.options([choices]), *trips)[0])

    def _by_name(self, machines: Machines) -> list[int]:
        pairs = zip(machines, self._choices, strict=True)
        choices = [own.get(name, -1) if isinstance(name, str) else -1 for name, own in pairs]
        if -1 in choices:
            position = choices.index(-1)
            name, eligible = quoted(machines[position]), self.eligible[position]
            raise InputError(f"machines[{position}] is {name}, but must be one of {eligible}")
        return choices


def _offer_routed(run: Run, routed: Schedule | str) -> None:
    if isinstance(routed, str):
        run.blockage = routed
    else:
        run.offer(routed)


def decoder_kernels(problem: Problem, has_all_genes: bool, *, with_times: bool) -> Bundles:
    """All that a decoder needs to offer populations of this problem."""
    free = problem.without_traffic
    variant = decoder_variant(free, has_all_genes)
    return (
        router_kernels(problem)
        | encoding_kernels({decoder_variant(free), variant})
        | measuring_kernels([Meter(free, None, has_all_genes).variant])
        | timing_kernels([variant] if with_times else [])
    )


def encoding_of(decoder: Decoder) -> Encoding:
    if not isinstance(decoder, Decoder):
        raise InputError(f"an operator's first argument is a Decoder, not {quoted(decoder)}")
    return decoder._encoding
