"""An episode as a learner sees it: arrays of fixed shapes, and actions that are indices into a mask."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.shop.shop import Shop
from agvshop.heuristics.dispatching.stepwise.candidates import FEATURES
from agvshop.heuristics.dispatching.stepwise.episode import DispatchSetting, Episode
from agvshop.heuristics.dispatching.stepwise.loop import NO_ROW
from agvshop.heuristics.kernel.arrays import NEVER
from agvshop.heuristics.kernel.events import WORK
from agvshop.heuristics.kernel.state import BATTERY, FREE, TOTALS, VEHICLE_FIELDS

Observation = dict[str, NDArray[Any]]
COLUMNS = {
    "decision": ("now", "is_job", "is_machine", "is_vehicle"),
    "candidates": FEATURES,
    "jobs": ("ready", "work_left", "operations_left", "due", "weight"),
    "machines": ("free", "queued", "used"),
    "vehicles": ("free", "battery", "used"),
    "operations": ("job", "time", "has_started", "machine", "start"),
    "edges": ("kind", "source", "target", "time"),
}
PRECEDES, ELIGIBLE, NEXT_ON_MACHINE = range(3)


class Sizes(NamedTuple):
    """The most that a shop may have. Arrays are padded with zeros up to these."""

    jobs: int
    machines: int
    vehicles: int
    operations: int

    @classmethod
    def of(cls, shop: Shop) -> Self:
        return cls(len(shop.jobs), len(shop.machines), shop.fleet.vehicles, shop.operation_count)

    @property
    def actions(self) -> int:
        return self.jobs + self.machines + 2 * self.vehicles

    def shapes(self, graph: bool) -> dict[str, tuple[int, ...]]:
        """Of the arrays of numbers, but for the edges."""
        rows = {
            "candidates": self.actions,
            "jobs": self.jobs,
            "machines": self.machines,
            "vehicles": self.vehicles or 1,
        }
        rows |= {"operations": self.operations} if graph else {}
        return {"decision": (len(COLUMNS["decision"]),)} | {name: (n, len(COLUMNS[name])) for name, n in rows.items()}


class Observer:
    def __init__(self, scene: DispatchSetting, sizes: Sizes, graph: bool) -> None:
        shop, own = scene.shop, Sizes.of(scene.problem.shop)
        for name, count, most in zip(Sizes._fields, own, sizes, strict=True):
            if count > most:
                raise InputError(f"{scene.problem.shop.name} has {count} {name}, but `sizes` allows only {most}")
        self.scene, self._sizes, self._shapes = scene, sizes, sizes.shapes(graph)
        # For each action of this shop, its number among those of the largest.
        firsts, counts = np.cumsum([0, *sizes[:3]]), (*own[:3], own.vehicles)
        self._padded = np.concatenate([first + np.arange(count) for first, count in zip(firsts, counts, strict=True)])
        self._stops = 2 * shop.first_step[1:].astype(np.int64)
        batteries = scene.simulator.all_rules.vehicles["battery"]
        self._batteries = np.where(batteries == 0, NEVER, batteries)
        self._graph = _Graph(scene) if graph else None

    def actions(self, episode: Episode) -> NDArray[np.intp]:
        """The action that takes each candidate."""
        return self._padded[episode.rows["action"].astype(np.intp)]

    def mask(self, episode: Episode) -> NDArray[np.bool_]:
        """With nothing left to decide it allows action 0, since learners cannot draw from an empty mask."""
        mask = np.zeros(self._sizes.actions, bool)
        mask[self.actions(episode) if episode.count else 0] = True
        return mask

    def row_of(self, episode: Episode, action: object) -> tuple[int, bool]:
        """The candidate to take, and whether the action was masked. If so, it is the one that would start first."""
        number = np.asarray(action)
        if number.size != 1 or number.dtype.kind not in "iu" or not 0 <= number.item() < self._sizes.actions:
            raise InputError(f"an action is a whole number from 0 to {self._sizes.actions - 1}, not {quoted(action)}")
        if not episode.count:
            return NO_ROW, number.item() != 0
        actions = self.actions(episode).tolist()
        if number.item() in actions:
            return actions.index(number.item()), False
        return episode.best_row([0] * episode.count), True

    def observe(self, episode: Episode) -> Observation:
        seen = {name: np.zeros(shape, np.float32) for name, shape in self._shapes.items()}
        if episode.count:
            seen["decision"][0], seen["decision"][1 + episode.kind] = episode.now * self.scene.tick, 1
            seen["candidates"][self.actions(episode)] = episode.features()
        self._observe_jobs(episode, seen["jobs"][: self.scene.shop.jobs].T)
        self._observe_resources(episode, seen["machines"].T, seen["vehicles"].T)
        graph = {} if self._graph is None else {"edges": self._graph.observe(episode, seen["operations"])}
        return seen | graph | {"action_mask": self.mask(episode).view(np.int8)}

    def _observe_jobs(self, episode: Episode, columns: NDArray[np.float32]) -> None:
        scene, progress = self.scene, episode.stepper.queues.progress
        is_open = progress.next_event < self._stops
        numbers = progress.next_event * is_open
        columns[0] = progress.state[scene.simulator.first_job :] * scene.tick
        columns[1] = scene.simulator.work_left[numbers] * is_open * scene.tick
        columns[2] = scene.operations_left[numbers] * is_open
        columns[3], columns[4] = scene.due * scene.tick, scene.weight

    def _observe_resources(
        self, episode: Episode, machines: NDArray[np.float32], vehicles: NDArray[np.float32]
    ) -> None:
        queues, used, tick = episode.stepper.queues, episode.stepper.facts.used, self.scene.tick
        shop, state = queues.shop, queues.progress.state
        first_machine = TOTALS + VEHICLE_FIELDS * shop.vehicles
        machines[:, : shop.machines] = state[first_machine:][: shop.machines], queues.queued[:-1], used[: shop.machines]
        machines *= tick
        if shop.vehicles:
            fleet = state[TOTALS:first_machine].reshape(-1, VEHICLE_FIELDS).T
            share = np.where(self._batteries == NEVER, 1, fleet[BATTERY] / self._batteries)
            vehicles[:, : shop.vehicles] = fleet[FREE] * tick, share, used[shop.machines + 1 :] * tick


class _Graph:
    """Operations are numbered job by job, as in `Decoder.eligible`."""

    def __init__(self, scene: DispatchSetting) -> None:
        problem, shop, is_operation = scene.problem, scene.shop, scene.is_operation
        # An unloading has the number of its job's last operation, so a need leads from that.
        self._number, self._tick = np.cumsum(is_operation) - 1, scene.tick
        has_operation = scene.operations_left[2 * shop.first_step[shop.job_of]] > 0
        waits = scene.simulator.all_rules.waits[is_operation] * scene.tick
        arcs = [
            (PRECEDES, self._number[arc.before], self._number[arc.after], waits[self._number[arc.before]])
            for arc in problem.arcs
            if is_operation[arc.after] and has_operation[arc.before]
        ]
        options = [
            (ELIGIBLE, self._number[index], machine, time * scene.tick)
            for index, step in enumerate(problem.steps)
            for machine, time in ({} if step.is_unload else step.times).items()
        ]
        self._fixed = np.array(arcs + options, np.float32).reshape(-1, len(COLUMNS["edges"]))
        self._jobs, self._quickest = shop.job_of[is_operation], scene.simulator.quickest[is_operation] * scene.tick

    def observe(self, episode: Episode, operations: NDArray[np.float32]) -> NDArray[np.float32]:
        """Fills in the operations, and returns the edges."""
        events, columns = episode.events, operations[: len(self._jobs)].T
        works = np.flatnonzero(events["kind"] == WORK)
        works = works[np.argsort(events["resource"][works], kind="stable")]
        numbers, machines = self._number[events["number"][works] >> 1], events["resource"][works]
        columns[0], columns[1] = self._jobs, self._quickest
        columns[1, numbers] = events["duration"][works] * self._tick
        columns[4, numbers] = events["start"][works] * self._tick
        columns[2, numbers], columns[3, numbers] = 1, machines
        pairs = np.flatnonzero(machines[1:] == machines[:-1])
        orders = np.zeros((len(pairs), len(COLUMNS["edges"])), np.float32)
        orders[:, 0], orders[:, 1], orders[:, 2] = NEXT_ON_MACHINE, numbers[pairs], numbers[pairs + 1]
        return np.concatenate([self._fixed, orders])
