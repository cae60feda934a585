"""The Python side of the ranking: a shop's resources, and the annealing of priority lists on one network of it."""

import math
import threading
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.annealing.pricing import Loads, loads_of
from agvshop.heuristics.annealing.stretch import Chain
from agvshop.heuristics.dispatching.rule import DispatcherParameters, option_costs_in_ticks
from agvshop.heuristics.incumbent import Incumbent
from agvshop.heuristics.kernel.arrays import Flags, Floats, Indices, Records, Ticks, indices, steps_of_options
from agvshop.heuristics.kernel.events import TRIP
from agvshop.heuristics.kernel.randomness import Random, new_random
from agvshop.heuristics.kernel.simulator import Simulator
from agvshop.heuristics.kernel.state import FREE, MACHINE_FIELDS, TOTALS, VEHICLE_FIELDS
from agvshop.heuristics.kernel.timing import Score
from agvshop.heuristics.ranking.loop import BEST, MOVES, NOW, Ranking, RankingSlice, anneal_ranking, new_ranking
from agvshop.heuristics.ranking.network import network_of
from agvshop.heuristics.ranking.open_time import open_shares, open_time_of
from agvshop.heuristics.ranking.serial import PLACEMENT, Board, new_gaps
from agvshop.runtime.run.run import Run

PLACED_PER_SLICE = 300_000  # Compiled code sees neither Ctrl-C nor the clock.


@dataclass(frozen=True)
class RankingParameters:
    """Temperatures are in units: what it costs an order to wait for one operation of a short machine."""

    # The shares of the time, each of what is left.
    trial_share: float = 0.05
    all_trials_share: float = 0.12  # After this, no further trial begins.
    lags: tuple[float, float] = 0.5, 0.1  # It gives up if it is this far behind after its trial, or after the products,
    model_error: float = 0.15  # or if it is behind at all, and the real cost exceeds the model's by this much.
    queuing_share: float = 0.7  # If more of the steps than this queue, it must not be behind at all.
    products_share: float = 0.35
    tasks_share: float = 0.9
    fine_share: float = 0.9  # The rest is for making a schedule of the last list.
    reports: int = 20  # So many times in a run at most, a better list is made a schedule while its phase goes on.
    # Which resources are short.
    short_share: float = 0.5  # of the busiest one's load
    tolerated_share: float = 0.02  # If the others add more than this to the cost, more count as short:
    blamed_share: float = 0.6  # those that cause this much of the delays.
    # Annealing lists of whole products.
    product_temperatures: tuple[float, float] = 2, 0.17
    swap_share: float = 0.5  # of the moves of products
    # The memetic search on those. Its moves are for each product.
    pool_size: float = 14
    founder_moves: float = 30
    child_moves: float = 12
    child_temperatures: tuple[float, float] = 0.7, 0.17
    slices: int = 5
    least_children: int = 20
    hurry: tuple[float, float] = 0.3, 1.3  # the range of the way back to its due date that a late product is moved
    adopted: int = 2  # the products that take the father's places
    # The memetic search on lists of single tasks. Its moves are for each task that queues.
    task_breeding_share: float = 0.8  # of the time for those lists. In the rest, the best is annealed.
    task_pool_size: float = 10
    task_founder_moves: float = 150
    task_child_moves: float = 25
    task_child_temperatures: tuple[float, float] = 0.2, 0.04
    # Annealing single tasks.
    task_temperatures: tuple[float, float] = 0.35, 0.025
    polish_temperatures: tuple[float, float] = 0.1, 0.025  # after that search
    fine_temperatures: tuple[float, float] = 0.07, 0.01  # where all resources count
    product_share: float = 0.08  # of the draws
    rival_share: float = 0.5  # the chance that the next rival is the one taken
    rival_reach: int = 300  # positions of the list
    round_slices: int = 40
    # A trial may cost this much more than it is allowed, since the rest of the list may save it. That hope fades.
    hope: float = 1.5
    hope_share: float = 0.8  # of it, which is left after each check
    # An operation takes the machine with the least end, plus these times its processing, set-up and drive.
    time_price: float = 1
    setup_price: float = 0.7
    drive_price: float = 1
    # A list is made a schedule in several ways. In each, the steps that queued may use one of these shares of their
    # slack to let others go first.
    slack_shares: tuple[float, float] = 0.2, 1
    # With vehicles, two more hold work back until so many typical operations before it is needed, and let an empty
    # drive take so many times as long as in the best schedule. And two follow the rule, with these `trip_urgency`s.
    look_aheads: tuple[float, float] = 10, 30
    caution: tuple[float, float] = 1.6, 1.3
    trip_urgencies: tuple[float, float] = 0.003, 0.012


class Ranked(NamedTuple):
    order: Indices
    score: Score  # as the network has it; its makespan is not kept


class Heat(NamedTuple):
    """How a list is annealed."""

    temperatures: tuple[float, float]  # the first and the last
    product_share: float  # of the draws, which move a whole product and not a single task

    def temperature(self, done: float) -> float:
        hot, cold = self.temperatures
        return hot * math.pow(cold / hot, min(1, done))


class Resources:
    """What all networks of a shop share.

    A schedule of it takes about the time `span`, has these `loads`, and its vehicles need `approach` between trips.
    """

    def __init__(self, run: Run, simulator: Simulator, span: int, loads: Loads, approach: float) -> None:
        self.run, self.simulator, self.span, self.approach = run, simulator, span, approach
        self.tuned, self.hours = run.tuning[RankingParameters], open_time_of(simulator.problem, 2 * span)
        self.step_of_option = steps_of_options(simulator.shop)
        shares = open_shares(self.hours, span)
        self.busiest = self._on_busiest(shares, loads)
        self.unit = self._unit(shares)

    @classmethod
    def of(cls, incumbent: Incumbent) -> Self:
        simulator, best = incumbent.simulator, incumbent.best()
        loads, trips = loads_of(simulator, best, simulator.first_state), best.events[best.events["kind"] == TRIP]
        busy = loads.fleet * simulator.shop.vehicles * np.ptp(best.events["start"])
        approach = max(0.0, busy - trips["duration"].sum()) / max(1, len(trips))
        return cls(incumbent.run, simulator, max(1, best.score.makespan), loads, approach)

    def on_machines(self, is_short: Flags) -> Flags:
        """For each step, whether it can run on any of these machines."""
        return np.bincount(self.step_of_option, np.append(is_short, False)[self.simulator.shop.option_machine]) > 0

    def _on_busiest(self, open_shares: Floats, loads: Loads) -> Flags:
        """Whether each step can use a short machine, or must use a short crew. Its work is spread over its machines."""
        shop, rules = self.simulator.shop, self.simulator.all_rules
        work = (self.simulator.quickest / np.diff(shop.first_option))[self.step_of_option]
        machines = (np.bincount(shop.option_machine, work, shop.machines + 1) / open_shares / self.span)[:-1]
        members = loads.members / open_shares[:-1].mean()
        least = self.tuned.short_share * max(machines.max(), members.max(initial=0))
        holders, is_free = np.repeat(np.arange(len(work)), np.diff(rules.first_hold)), np.ones(len(work))
        is_free[holders[members[rules.holds["first"] - rules.first_member] >= least]] = 0
        steps = self.on_machines(machines >= least) | (np.bincount(self.step_of_option, is_free) == 0)
        return steps if steps.any() else self.on_machines(machines == machines.max())

    def _unit(self, open_shares: Floats) -> float:
        """The cost in which temperatures are counted."""
        simulator, shop, jobs = self.simulator, self.simulator.shop, self.simulator.objective.jobs
        times = simulator.quickest / open_shares[shop.option_machine[shop.first_option[:-1]]]
        wait = max(1.0, times[self.busiest].mean())
        late_time = self.run.tuning[DispatcherParameters].late_units * wait
        weights = jobs["tardiness"] + jobs["peak"] + jobs["flow"] + jobs["late"] / late_time
        return float(wait * weights[weights > 0].mean())


class Ranker:
    """`queues` tells of each step. With None it is the fine network, in which all steps queue, and for vehicles too.

    Threads may share it. Each has a board of its own.
    """

    def __init__(self, resources: Resources, queues: Flags | None = None) -> None:
        self.resources, self._tuned, self._is_fine = resources, resources.tuned, queues is None
        everywhere = np.ones(resources.simulator.shop.machines, bool)
        self.queues = resources.on_machines(everywhere) if queues is None else queues
        self.network = network_of(resources.simulator, self.queues, resources.hours, self._is_fine)
        self.tasks, self.products = self.network.tasks, np.unique(self.network.tasks["product"])
        self._local = threading.local()

    def in_order_of(self, keys: Floats | Ticks) -> Indices:
        """The list with the least keys first, except that each task comes as early as any that waits for it."""
        own, first_arc, arcs = keys.tolist(), self.network.first_arc.tolist(), self.network.arcs.tolist()
        for task in reversed(range(len(own))):
            for other in arcs[first_arc[2 * task] : first_arc[2 * task + 1]]:
                own[other] = min(own[other], own[task])
        return indices(np.argsort(own, kind="stable"))

    def by_dates(self, dates: Floats | Ticks) -> Indices:
        """Product by product. `dates` has one for each job. The tasks with the longest way to go come first."""
        products, work_left = self.tasks["product"], self.resources.simulator.work_left[2 * self.tasks["step"]]
        return self.in_order_of(np.argsort(np.lexsort((-work_left, products, dates[products]))))

    def by_due_dates(self) -> Indices:
        """Where the flow time counts, a product is in effect due once it could be done."""
        simulator, jobs = self.resources.simulator, self.resources.simulator.objective.jobs
        work = np.bincount(simulator.products[simulator.shop.job_of], simulator.quickest, len(jobs))
        return self.by_dates(np.where(jobs["flow"] > 0, simulator.releases + work, jobs["due"]))

    def carried_over(self, other: "Ranker", order: Indices) -> Indices:
        """A list of a coarser network. A step that had no task there goes last among those of its product,
        unless one that waits for it comes sooner.
        """
        shop, positions = self.resources.simulator.shop, np.argsort(order)
        lasts = np.zeros(shop.jobs)
        np.maximum.at(lasts, other.tasks["product"], positions)
        by_step = lasts[self.resources.simulator.products[shop.job_of]]
        by_step[other.tasks["step"]] = positions
        return self.in_order_of(by_step[self.tasks["step"]])

    def placements(
        self, order: Indices, releases: Floats | int = 0, caution: float = 1, *, waits_for_vehicles: bool = True
    ) -> tuple[int, Records]:
        """The cost of a list, and where its tasks lie. They may be held back, and the empty drives lengthened."""
        ranking, tasks = self._own_ranking(), self.tasks.copy()
        tasks["release"] = np.maximum(tasks["release"], releases)
        network, approach = self.network._replace(tasks=tasks), round(caution * self.resources.approach)
        first_vehicle = ranking.board.first_vehicle if waits_for_vehicles else len(ranking.board.gaps.resources)
        board = ranking.board._replace(network=network, approach=approach, first_vehicle=first_vehicle)
        ranking = ranking._replace(board=board)
        self._call(ranking, order, 0, 1, 1, new_random(0))
        return int(ranking.tally[NOW]), ranking.placements.copy()

    def ranked(self, order: Indices) -> Ranked:
        return Ranked(order, Score(self.placements(order)[0], 0))

    def anneal(self, annealer: Annealer, chain: Chain[Ranked], heat: Heat, done: float, moves: int) -> int:
        """One slice, when that share of the cooling is `done`. Returns the moves that it made."""
        run, ranking = self.resources.run, self._own_ranking()
        moves = min(moves + 1, (run.max_evaluations or 2**62) - run.evaluations)
        self._call(ranking, chain.now.order, heat.temperature(done), heat.product_share, moves, annealer.random)
        chain.now = Ranked(ranking.order.copy(), Score(int(ranking.tally[NOW]), 0))
        if ranking.tally[BEST] < chain.best.score.cost:
            chain.best = Ranked(ranking.best.copy(), Score(int(ranking.tally[BEST]), 0))
        run.count(int(ranking.tally[MOVES]))
        return int(ranking.tally[MOVES])

    def _call(self, ranking: Ranking, order: Indices, heat: float, products: float, moves: int, random: Random) -> None:
        tuned, ranking.order[:] = self._tuned, order
        settings = RankingSlice(
            float(heat * self.resources.unit),
            float(products),
            float(tuned.swap_share),
            float(tuned.rival_share),
            tuned.rival_reach,
            float(tuned.hope * self.resources.unit),
            float(tuned.hope_share),
            len(self.tasks) / len(self.products),
        )
        anneal_ranking(ranking, settings, moves, PLACED_PER_SLICE, random)

    def _own_ranking(self) -> Ranking:
        if not hasattr(self._local, "ranking"):
            self._local.ranking = new_ranking(self._new_board())
        ranking: Ranking = self._local.ranking
        return ranking

    def _new_board(self) -> Board:
        resources, tuned, simulator = self.resources, self._tuned, self.resources.simulator
        shop, rules, state = simulator.shop, simulator.all_rules, simulator.all_rules.first_state
        machines = np.zeros(shop.machines, np.int64)
        members, vehicles = state[rules.first_member : rules.first_job], shop.vehicles * self._is_fine
        free = np.concatenate([machines, members, state[TOTALS + FREE :: VEHICLE_FIELDS][:vehicles]])
        families = np.append(state[rules.extras :: MACHINE_FIELDS][: shop.machines], 0 * free[shop.machines :])
        is_queued = self.queues[resources.step_of_option]
        queued, shortest = shop.option_machine[is_queued], np.full(len(free), shop.option_time.max())
        np.minimum.at(shortest, queued, shop.option_time[is_queued])
        shortest[shop.machines :] = shortest.min()
        shortest[len(free) - vehicles :] = resources.approach
        holders = [len(crew.holders) for crew in simulator.problem.crews for _ in crew.free]
        most = np.concatenate([np.bincount(queued, minlength=shop.machines), holders, [shop.steps] * vehicles])
        bookings = 2 * shop.steps + sum(len(crew.holders) for crew in simulator.problem.crews)
        return Board(
            shop,
            rules,
            self.network,
            resources.hours,
            new_gaps(free, families, np.maximum(1, shortest), most.astype(np.int64), bookings),
            np.zeros(len(self.tasks), PLACEMENT),
            option_prices=float(tuned.time_price) * shop.option_time + option_costs_in_ticks(simulator),
            setup_price=float(tuned.setup_price),
            drive_price=float(tuned.drive_price),
            first_vehicle=len(free) - vehicles,
            approach=round(resources.approach),
            handling=int(rules.vehicles["handling"].mean()) if shop.vehicles else 0,
        )
