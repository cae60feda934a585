"""One worker's annealer: the Python side of the compiled loop."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agvshop.heuristics.annealing.loop import BEST, TIMED, AnnealingSlice, anneal, new_tally
from agvshop.heuristics.annealing.moves import WITH_ONLY_ORDERS, WITH_PRICES, WITH_TAILS, MoveFrequencies, menu_for
from agvshop.heuristics.annealing.parameters import AnnealingParameters
from agvshop.heuristics.annealing.prices import Estimates, new_estimates
from agvshop.heuristics.annealing.pricing import loads_of, weights_for
from agvshop.heuristics.annealing.stretch import Chain, Stretch
from agvshop.heuristics.annealing.tails import Tails, new_tails
from agvshop.heuristics.annealing.window import Weights, new_window
from agvshop.heuristics.kernel.arrays import NEVER, typical
from agvshop.heuristics.kernel.events import EVENT
from agvshop.heuristics.kernel.randomness import new_random
from agvshop.heuristics.kernel.simulator import Simulator, Timed
from agvshop.heuristics.kernel.state import state_size
from agvshop.runtime.run.run import Run

# Compiled code sees neither Ctrl-C nor the clock, so it runs in slices. Wide windows make a move dearer.
MOVES_PER_SLICE = 15_000
SLICE_RESOURCES, SLICE_EVENTS = 1_000_000, 10_000_000
LEAST_BITS = 3


class Quench(NamedTuple):
    level: float  # at first
    moves: int
    slices: int  # at least
    focus: float = 0.5


class Annealer:
    """The paper's makespan is annealed with tails, in windows that the loop opens. Any other stretch is one window."""

    def __init__(self, run: Run, simulator: Simulator, worker: int = 0) -> None:
        self.run, self.worker, self._simulator = run, worker, simulator
        self.generator, self.random = np.random.default_rng([run.seed, worker]), new_random(run.seed, worker)
        shop, self.parameters, moves = simulator.shop, run.tuning[AnnealingParameters], run.tuning[MoveFrequencies]
        self._has_only_orders = not (shop.vehicles or len(shop.flexible_steps) or simulator.problem.setups)
        self._tails: Tails | None = None
        self._estimates: Estimates | None = None
        if simulator.has_tails:
            widest = min(simulator.event_count, self.parameters.most_events)
            checkpoints = (widest >> LEAST_BITS) + 1, state_size(shop, min(shop.jobs, widest))
            self._window = new_window(shop, simulator.event_count, len(simulator.first_state), checkpoints)
            self._tails, self._menu = new_tails(shop), menu_for(shop, moves, WITH_TAILS)
        else:
            case = WITH_ONLY_ORDERS if self._has_only_orders else WITH_PRICES
            self._window, self._menu = new_window(shop, 0, 0, (0, 0)), menu_for(shop, moves, case)

    def anneal(
        self, stretch: Stretch, chain: Chain[Timed], level: float, focus: float, moves: int = MOVES_PER_SLICE
    ) -> int:
        """One slice, which returns the moves that it made.

        At a `level` of 1 little of a schedule lasts, and at 0 it is frozen.
        `focus` runs from 0 to 1, and shifts the weight from the surrogate's other terms to the makespan itself.
        """
        run, simulator, count = self.run, stretch.simulator, len(chain.now.events)
        moves = min(moves, SLICE_RESOURCES // (simulator.shop.machines + simulator.shop.vehicles))
        if run.max_evaluations is not None:
            moves = min(moves, run.max_evaluations - run.evaluations)
        if self._tails is None:
            (weights, prices), moves = stretch.edge, min(moves, SLICE_EVENTS // count)
            self._open(stretch, count)
        else:
            weights, prices = weights_for(simulator, loads_of(simulator, chain.now, stretch.start)), None
            self._window.span[0]["bits"] = LEAST_BITS
        window, best, tally = self._window, np.empty(count, EVENT), new_tally(chain.best.score)
        window.events[:count] = chain.now.events
        settings = self._settings(weights, level, focus, count, stretch.is_final)
        chain.surrogate = anneal(
            window,
            stretch.rules,
            self._tails,
            prices,
            self._estimates,
            settings,
            best,
            tally,
            moves,
            self.random,
        )
        run.count(int(tally[TIMED]))
        chain.now = stretch.time(window.events[:count].copy())
        if tuple(tally[BEST:]) < chain.best.score:
            chain.best = stretch.time(best)
            stretch.offer(chain.best)
        return int(tally[TIMED])

    def quench(
        self, stretch: Stretch, chain: Chain[Timed], quench: Quench, until: Callable[[], bool] = lambda: False
    ) -> None:
        """A short anneal, down to a level of 0."""
        slices = max(quench.slices, -(-quench.moves // MOVES_PER_SLICE))
        for left in reversed(range(slices)):
            if self.run.finished or until():
                return
            self.anneal(stretch, chain, quench.level * left / slices, quench.focus, max(1, quench.moves // slices))

    def _open(self, stretch: Stretch, count: int) -> None:
        shop, width = self._simulator.shop, len(stretch.window_start)
        bits = max(LEAST_BITS, int(width / self.parameters.state_per_event).bit_length())
        shape, room = ((count >> bits) + 1, width), self._window.checkpoints.shape
        if count > len(self._window.events) or shape[0] > room[0] or shape[1] > room[1]:
            room = shape[0] * 5 // 4, shape[1] * 5 // 4
            setups = self._simulator.all_rules.setups
            savings = (self.parameters.possible_saving * typical(times) for times in (setups[setups > 0], shop.travel))
            self._window = new_window(shop, count * 5 // 4, room[1], room)
            self._estimates = new_estimates(shop, room, *savings)
        span = self._window.span[0]
        span["stop"], span["width"], span["bits"] = count, width, bits
        self._window.checkpoints[0, :width] = stretch.window_start

    def _temperatures(self, is_final: bool) -> tuple[float, float]:
        tuned = self.parameters
        if self._tails is not None:
            return tuned.hot, tuned.cold
        if not is_final:
            return tuned.window_hot, tuned.window_cold
        if self._has_only_orders:
            return tuned.orders_hot, tuned.orders_cold
        return tuned.priced_hot, tuned.priced_cold

    def _settings(self, weights: Weights, level: float, focus: float, count: int, is_final: bool) -> AnnealingSlice:
        shop = self._simulator.shop
        unit = self._simulator.unit
        tuned = self.parameters
        has_tails = self._tails is not None
        hot, cold = self._temperatures(is_final)
        temperature = unit * cold * ((1 + focus) * hot / cold) ** level
        breadth = max(1.0, (shop.machines + shop.vehicles) / tuned.usual_resources)
        # A charge that only comes sooner looks like a delay, until the later one falls away.
        delay = tuned.tolerated_delay * unit + (0 if shop.battery == NEVER else shop.charge_time)
        penalty = 0 if has_tails else tuned.charge_penalty * min(1, count / tuned.events_for_charge_penalty)
        return AnnealingSlice(
            temperature=float(temperature),
            weights=weights._replace(
                makespan=weights.makespan * (1 + tuned.focus_on_makespan * focus),
                near_critical=weights.near_critical * (1 - tuned.focus_off_paths_share * focus),
                driving=weights.driving * (1 - tuned.focus_off_driving_share * focus * has_tails),
            ),
            menu=self._menu,
            moves_per_event=float(tuned.moves_per_event),
            near_critical_depth=tuned.near_critical_depth * unit,
            slide_reach=unit * (tuned.slide_reach if has_tails else tuned.priced_reach),
            free_work=unit * tuned.free_work,
            narrowest=min(tuned.most_events / 2, tuned.narrowest * breadth),
            widest=min(float(tuned.most_events), tuned.widest * breadth),
            tolerated_delay=float(delay if has_tails else tuned.tolerated_error * temperature),
            charge_penalty=float(penalty * temperature),
            retrace_every=int(tuned.retrace_every),
        )
