"""The shop as a Gymnasium environment."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from agvshop.domain.errors import InputError
from agvshop.domain.results.result import Result
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike
from agvshop.heuristics.dispatching.stepwise.episode import EPISODES, DispatchRule, DispatchSetting, Episode
from agvshop.heuristics.dispatching.stepwise.methods import valid_rules, valid_sizes
from agvshop.heuristics.dispatching.stepwise.observer import COLUMNS, Observation, Observer, Sizes
from agvshop.reading import as_shop
from agvshop.runtime.plans.plan import Plan
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.run.compiling import ensure_compiled
from agvshop.runtime.run.run import Run
from agvshop.solving import solve

try:
    from gymnasium import Env, spaces
except ImportError:  # `from agvshop import *` must work without the extra.
    if not TYPE_CHECKING:
        Env, spaces = object, None

LARGEST_NUMBER = 1e30
Draw = Callable[[np.random.Generator], Shop]


class ShopEnv(Env):
    """A Gymnasium environment in which an agent makes the dispatcher's decisions.

    The manual's page Rules and learning describes the actions, the rewards and the observations.

    Args:
        shop: A shop, a name or a path; a list of them to draw from; or a function that draws a shop with the
            generator that it is given.
        job: A rule that chooses a queue's next job in the agent's place, as for `Dispatch`.
        machine: The same for an operation's machine.
        vehicle: The same for a trip's vehicle.
        may_wait: Also offer the jobs that are still on their way, and the vehicles that are still busy.
        graph: Add the operations and the edges to each observation.
        sizes: The most jobs, machines, vehicles and operations of any shop. By default they are those of the shops
            given, or of one that is drawn.
    """

    columns: ClassVar[Mapping[str, Sequence[str]]] = COLUMNS
    """For each array of an observation, the names of its columns."""

    def __init__(
        self,
        shop: Shop | PathLike | Sequence[Shop | PathLike] | Draw,
        *,
        job: DispatchRule | None = None,
        machine: DispatchRule | None = None,
        vehicle: DispatchRule | None = None,
        may_wait: bool = False,
        graph: bool = False,
        sizes: Sequence[int] | None = None,
    ) -> None:
        if spaces is None:
            raise ImportError('ShopEnv needs Gymnasium: install agvshop with its extra, pip install ".[learning]"')
        self._rules, self._may_wait, self._graph = valid_rules(job, machine, vehicle), may_wait, graph
        self._draw = shop if callable(shop) else None
        is_several = isinstance(shop, Sequence) and not isinstance(shop, str | os.PathLike)
        given: Any = [self._draw(np.random.default_rng(0))] if self._draw else shop if is_several else [shop]
        if not (shops := [as_shop(item) for item in given]):
            raise InputError("the list of shops is empty")
        self.sizes = valid_sizes(sizes) or Sizes(*map(max, zip(*map(Sizes.of, shops), strict=True)))
        ensure_compiled(EPISODES)
        self._observers = [self._observer_of(each) for each in shops]
        self._observer, self._paid = self._observers[0], 0
        self._episode: Episode | None = None

        def numbers(shape: tuple[int, ...]) -> spaces.Box:
            return spaces.Box(-LARGEST_NUMBER, LARGEST_NUMBER, shape, np.float32)

        arrays: dict[str, Any] = {name: numbers(shape) for name, shape in self.sizes.shapes(graph).items()}
        arrays |= {"edges": spaces.Sequence(numbers((len(COLUMNS["edges"]),)), stack=True)} if graph else {}
        self.observation_space = spaces.Dict(arrays | {"action_mask": spaces.MultiBinary(self.sizes.actions)})
        self.action_space = spaces.Discrete(self.sizes.actions)

    @property
    def shop(self) -> Shop:
        """That of the present episode."""
        return self._observer.scene.problem.shop

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. `options={"shop": shop}` plays that shop in place of a drawn one."""
        super().reset(seed=seed)
        if unknown := (options or {}).keys() - {"shop"}:
            raise InputError(f"reset has no option {min(unknown)!r}; its only one is 'shop'")
        if options:
            self._observer = self._observer_of(options["shop"])
        elif self._draw is not None:
            self._observer = self._observer_of(self._draw(self.np_random))
        else:
            self._observer = self._observers[self.np_random.integers(len(self._observers))]
        self._episode = Episode(self._observer.scene, self._rules, int(self.np_random.integers(2**63)), self._may_wait)
        self._episode.go_on()
        self._paid = 0
        return self._observer.observe(self._episode), {}

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are allowed now."""
        return self._observer.mask(self._begun())

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """A masked action takes the candidate that would start first, and sets `info["masked"]`.

        The reward is minus what the step adds to the objective of the schedule so far.
        """
        episode = self._begun()
        row, was_masked = self._observer.row_of(episode, action)
        episode.go_on(row)
        unit, added, self._paid = episode.scene.problem.costs.unit, episode.cost - self._paid, episode.cost
        reward = -added * unit.numerator / unit.denominator
        return self._observer.observe(episode), reward, not episode.count, False, {"masked": was_masked}

    def result(self) -> Result:
        """The schedule of the episode that has just ended, checked, and with the instant lower bounds."""
        if (episode := self._begun()).count:
            raise InputError("the episode has not ended yet, so there is no whole schedule")
        return replace(solve(self.shop, _Played(episode.plan()), workers=1), seed=None, seconds=None, settings={})

    def _observer_of(self, shop: Shop | PathLike) -> Observer:
        return Observer(DispatchSetting(problem_of(as_shop(shop))), self.sizes, self._graph)

    def _begun(self) -> Episode:
        if self._episode is None:
            raise InputError("call reset() to begin an episode")
        return self._episode


@dataclass
class _Played:
    name: ClassVar[str] = "policy"
    _plan: Plan

    def solve(self, run: Run) -> None:
        run.count()
        run.offer_plan(self._plan)
