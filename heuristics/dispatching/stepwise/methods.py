"""The methods that build a schedule decision by decision: by rules, or by a learned policy."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.shop.rules import NEED_DUE_DATES
from agvshop.domain.shop.shop import Shop
from agvshop.domain.values import valid_count, valid_name
from agvshop.heuristics.dispatching.stepwise.candidates import DECISIONS
from agvshop.heuristics.dispatching.stepwise.episode import EPISODES, DispatchRule, DispatchSetting, Episode, valid_rule
from agvshop.heuristics.dispatching.stepwise.observer import Observation, Observer, Sizes
from agvshop.heuristics.traffic.solving import router_kernels, search_and_route
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles, Compiled
from agvshop.runtime.run.run import Run


class _Stepwise(Compiled):
    """With traffic, it plays as if there were none, and its schedule is then routed."""

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return router_kernels(problem) | EPISODES

    def solve(self, run: Run) -> None:
        search_and_route(run, self._play)

    def _play(self, run: Run) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class Dispatch(_Stepwise):
    """One schedule by dispatching rules: for a queue's next job, an operation's machine, and a trip's vehicle.

    A rule is a name, or a function that gives a `Candidate` a number. The lowest wins. By default the rule for the
    job suits the objective: `atc` if due dates count, otherwise `spt` if the flow time does, and otherwise `mwkr`.
    """

    name: ClassVar[str] = "dispatch"
    job: DispatchRule | None = None
    machine: DispatchRule = "earliest"
    vehicle: DispatchRule = "earliest"

    def __post_init__(self) -> None:
        valid_rules(self.job, None, None)
        valid_rule(self.machine, "machine")
        valid_rule(self.vehicle, "vehicle")

    def settings_for(self, shops: Iterable[Shop]) -> dict[str, Any]:
        """As results record them: with the job's rule by name, if it is the same in all these shops."""
        rules = [self._job_rule(shop) for shop in shops]
        return vars(self) | ({"job": rules[0]} if rules and rules.count(rules[0]) == len(rules) else {})

    def _job_rule(self, shop: Shop) -> DispatchRule:
        if self.job is not None:
            return self.job
        if not set(shop.objective).isdisjoint(NEED_DUE_DATES):
            return "atc"
        return "spt" if "flow_time" in shop.objective else "mwkr"

    def _play(self, run: Run) -> None:
        if str(self.job).lower() in ("edd", "atc") and all(job.due is None for job in run.shop.jobs):
            run.note(f"No job has a due date, so for the rule {self.job} all are due at the same time.")
        episode = Episode(
            DispatchSetting(run.problem), (self._job_rule(run.shop), self.machine, self.vehicle), run.seed
        )
        _hand_in(run, episode, episode.go_on(should_stop=lambda: run.is_over))


@dataclass(frozen=True)
class Policy(_Stepwise):
    """A policy for `ShopEnv` as a method. `act(observation, rng)` returns an action.

    It plays so many `episodes`, as far as the limits allow, and keeps the best. The other settings are the
    environment's, and should be those that the policy was trained with.
    """

    act: Callable[[Observation, np.random.Generator], int]
    name: str = "policy"
    _: KW_ONLY
    episodes: int = 1
    job: DispatchRule | None = None
    machine: DispatchRule | None = None
    vehicle: DispatchRule | None = None
    may_wait: bool = False
    graph: bool = False
    sizes: Sequence[int] | None = None

    def __post_init__(self) -> None:
        if not callable(self.act):
            raise InputError(f"a policy is a function of an observation and a generator, not {quoted(self.act)}")
        valid_name(self.name, "the policy's name")
        valid_count(self.episodes, "episodes")
        valid_rules(self.job, self.machine, self.vehicle)
        valid_sizes(self.sizes)

    def _play(self, run: Run) -> None:
        scene, rng = DispatchSetting(run.problem), np.random.default_rng(run.seed)
        observer = Observer(scene, valid_sizes(self.sizes) or Sizes.of(run.shop), self.graph)
        for _ in range(self.episodes):
            episode = Episode(scene, (self.job, self.machine, self.vehicle), int(rng.integers(2**63)), self.may_wait)
            goes_on = episode.go_on(should_stop=lambda: run.is_over)
            while goes_on and episode.count:
                row, was_masked = observer.row_of(episode, self.act(observer.observe(episode), rng))
                if was_masked:
                    run.note("The policy chose masked actions. Each time, the candidate that starts first was taken.")
                goes_on = episode.go_on(row, lambda: run.is_over)
            _hand_in(run, episode, goes_on)
            if run.finished:
                return


def valid_rules(*rules: DispatchRule | None) -> tuple[DispatchRule | None, ...]:
    for rule, decision in zip(rules, DECISIONS, strict=True):
        if rule is not None:
            valid_rule(rule, decision)
    return rules


def valid_sizes(sizes: Sequence[int] | None) -> Sizes | None:
    if sizes is None:
        return None
    if not isinstance(sizes, Sequence) or len(sizes) != len(Sizes._fields):
        raise InputError(f"sizes must be the most jobs, machines, vehicles and operations, not {quoted(sizes)}")
    return Sizes(*(valid_count(n, f"the most {name}", least=0) for name, n in zip(Sizes._fields, sizes, strict=True)))


def _hand_in(run: Run, episode: Episode, is_complete: bool) -> None:
    if is_complete:
        run.count()
        run.offer_lazily(episode.cost, episode.makespan, episode.plan)
    elif run.best is None:
        run.note("The time ran out before the first schedule was complete.")
