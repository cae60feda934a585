"""What the exact models do for the hybrid, and how much of one worker's time each may have."""

from dataclasses import dataclass

from agvshop.heuristics.team import Team
from agvshop.model import sources
from agvshop.model.bounds.instant import shortest_routes
from agvshop.model.bounds.lagrangian.proving import has_sums, price_drives, price_machines
from agvshop.model.bounds.opening import price_first
from agvshop.model.bounds.relaxations import START_UP_SECONDS, Relaxations, machine_bound
from agvshop.model.cpsat.method import is_provable, prove_optimum
from agvshop.runtime.run.child import Child


@dataclass(frozen=True)
class BoundParameters:
    least_time_limit: float = 3 * START_UP_SECONDS  # In less, the relaxations would cost more than they give.
    # Shares of the time that is left.
    lagrangian_share: float = 0.15
    balance_share: float = 0.03
    flow_share: float = 0.1
    # With a short fleet the flow also gives the best starts, so it has these seconds, up to this share.
    short_fleet_seconds: float = 3
    short_fleet_share: float = 0.3
    drives_share: float = 0.25
    unlimited_fleet_shares: tuple[float, float] = 0.12, 0.6  # at least, and for as long as the bound rises well
    # The search by cores proves little in fewer seconds, so a short run gives it up to this share.
    core_seconds: float = 4
    core_share: float = 0.4
    proof_share: float = 0.9
    # When a relaxation is worth its time.
    busy_fleet_share: float = 0.12  # of the fleet's time, which the jobs' shortest routes take
    near_machine_bound: float = 1.2  # Up to this factor above the machines' bound, it is they that are short.
    overtaking: float = 1.3  # The bound with unlimited vehicles may rise by this factor over the machines' bound.
    hopeless: float = 1.6  # the objective over the bound
    clear_gain: float = 1.025  # of the prices on drives over all other bounds
    most_core_steps: int = 600
    most_steps_for_sums: int = 120  # Beyond these, CP-SAT proves far less of a sum than the Lagrangian relaxation.


class Bounds:
    """`flow` and `cpsat` are the hybrid's settings."""

    def __init__(self, team: Team, *, flow: bool, cpsat: bool) -> None:
        self._team, self._run, self._tuned = team, team.run, team.run.tuning[BoundParameters]
        self._is_small = is_provable(team.run.problem)
        self._has_time = team.run.time_limit > self._tuned.least_time_limit
        self._uses_cpsat, self._relaxes_fleet = cpsat, flow and not (self._is_small and cpsat)
        self.is_sketching = False  # whether the relaxations are about to suggest schedules

    def prove(self) -> None:
        run = self._run
        if run.max_evaluations is not None and run.workers == 1:
            return  # The exact solvers run by the clock, so with them the result would not repeat.
        self.is_sketching = not self._is_small
        price_machines(run, self._tuned.lagrangian_share * run.seconds_left)
        with Child() as child:
            if self._relaxes_fleet:
                self._by_flow(child)
            self.is_sketching = False
            # Prices on drives seldom prove more of a fleet that is mostly idle.
            if self._relaxes_fleet and self._has_time and self._is_fleet_busy():
                price_drives(run, self._tuned.drives_share * run.time_limit, is_hurried=True)
            if self._uses_cpsat:
                workers = max(1, run.workers // 2)
                with self._team.lending(workers - 1):
                    (self._by_whole_model if self._is_small else self._with_unlimited_fleet)(child, workers)

    def _by_flow(self, child: Child) -> None:
        tuned, relaxations = self._tuned, Relaxations(self._run, child)
        if self._has_time and self._machines_look_short():
            relaxations.balance_machines(tuned.balance_share)
            relaxations.route_fleet(tuned.flow_share)
        elif self._has_time:
            for_starts = min(tuned.short_fleet_share, tuned.short_fleet_seconds / self._run.time_limit)
            relaxations.route_fleet(max(tuned.flow_share, for_starts))

    def _with_unlimited_fleet(self, child: Child, workers: int) -> None:
        run, tuned = self._run, self._tuned
        if has_sums(run.shop) and len(run.problem.steps) > tuned.most_steps_for_sums:
            return
        if self._has_time and (self._machines_look_short() or self._machines_may_prove_more()):
            least, most = tuned.unlimited_fleet_shares
            if run.problem.transport and run.shop.minimises_makespan:
                least = max(least, min(tuned.core_share, tuned.core_seconds / run.time_limit))
            Relaxations(run, child).drop_fleet(most, workers, least)

    def _by_whole_model(self, child: Child, workers: int) -> None:
        """With one worker, the search waits meanwhile. So the proof gets less, and none that it could not start in."""
        run = self._run
        price_first(run)
        seconds = self._tuned.proof_share / (1 if run.workers > 1 else 2) * run.seconds_left
        if run.workers > 1 or seconds > START_UP_SECONDS:
            prove_optimum(run, child, seconds, workers)

    def _machines_look_short(self) -> bool:
        """With a short fleet, a bound that ignores it is of no use."""
        run, factor = self._run, self._tuned.near_machine_bound
        return not run.problem.transport or run.objective <= factor * machine_bound(dict(run.bounds))

    def _is_fleet_busy(self) -> bool:
        problem = self._run.problem
        if not problem.transport or len(problem.steps) > self._tuned.most_core_steps:
            return False
        carrying = problem.to_time(sum(shortest_routes(problem, problem.carry)))
        return carrying >= self._tuned.busy_fleet_share * problem.vehicles * self._run.makespan

    def _machines_may_prove_more(self) -> bool:
        """Whether the bound with unlimited vehicles could overtake the best, in a gap that is not hopeless."""
        run, tuned, bounds = self._run, self._tuned, dict(self._run.bounds)
        is_near = run.own_bound <= tuned.overtaking * machine_bound(bounds)
        # The prices know the machines too, so a clear gain of theirs shows that it is the fleet that is short.
        if bounds.pop(sources.TIMED_DRIVES, 0) > tuned.clear_gain * max(bounds.values(), default=0):
            return False
        is_affordable = run.shop.minimises_makespan and len(run.problem.steps) <= tuned.most_core_steps
        return is_affordable and is_near and run.objective <= tuned.hopeless * run.own_bound
