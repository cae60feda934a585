"""The hybrid's phases in order, and the shares of time between them."""

from collections.abc import Iterator
from dataclasses import dataclass

from agvshop.heuristics.annealing.annealer import MOVES_PER_SLICE
from agvshop.heuristics.hybrid.bounds import Bounds
from agvshop.heuristics.incumbent import Incumbent, Subproblem
from agvshop.heuristics.memetic import MemeticSearch, ScheduleBreeder, children_in, suits_breeding
from agvshop.heuristics.population_annealing import Cooling, PopulationAnnealing, PopulationParameters, given, round_of
from agvshop.heuristics.ranking.search import rank_orders
from agvshop.heuristics.rolling_horizon import HorizonParameters, RollingHorizon
from agvshop.heuristics.rule_fitting import RuleFitting
from agvshop.heuristics.tabu.search import TabuParameters, TabuSearch, has_tabu
from agvshop.heuristics.team import Budget, Phases, SoloTask, Team
from agvshop.runtime.plans.plan import Sketch


@dataclass(frozen=True)
class OutlineParameters:
    """Each share is of the time that is left when its phase begins."""

    first_pilots_share: float = 0.03  # before the bounds,
    first_pilots_seconds: float = 0.25  # but no longer than this
    quick_sweep_share: float = 0.06
    least_sweep_moves: float = 30  # for each event; with fewer, there is no quick sweep
    # Once the objective is proven, some time goes to the makespan: "nothing is late" should not mean a slack plan.
    shortening_share: float = 0.25
    shortening_moves_per_pair: float = 40
    shortening_slices: int = 40
    shortening_level: float = 0.6


def outline(team: Team, incumbent: Incumbent, bounds: Bounds, sketches: list[Sketch], recombination: bool) -> Phases:
    """All the workers of the team share each phase, except that one of them is away while it proves the bounds."""
    run, tuned = team.run, team.run.tuning[OutlineParameters]
    yield RuleFitting(incumbent)
    if is_brief := _is_brief(incumbent.whole()):  # Many shops reach an instant bound before a solver could start.
        share = min(tuned.first_pilots_share, tuned.first_pilots_seconds / run.time_limit)
        yield from PopulationAnnealing(incumbent.whole(), team, sketches).pilots(Budget(run, share), share=1)

    yield SoloTask(bounds.prove)

    if has_tabu(run.problem) and run.tuning[TabuParameters].trial_share:
        yield TabuSearch(incumbent, sketches, recombination=recombination)
    if not is_brief:  # A quick sweep gives a good answer early, and shows the pace and where the plant runs empty.
        yield from _quick_sweeps(team, incumbent, bounds)
    yield from rank_orders(team, incumbent, recombination=recombination)

    for subproblem, budget in _subproblems(team, incumbent):
        if not _is_annealed_whole(team, subproblem, budget):
            yield from RollingHorizon(subproblem, team).sweep(budget)
            continue
        annealing = PopulationAnnealing(subproblem, team, sketches)
        yield from annealing.pilots(budget, lambda: bounds.is_sketching)
        if recombination and suits_breeding(subproblem, team, budget):
            breeder = ScheduleBreeder(subproblem, annealing.new_schedule, budget)
            yield MemeticSearch(breeder, budget.part(1), children_in(subproblem, team, budget))
        else:
            yield from annealing.rounds(budget)
    yield from _anneal_ending(team, incumbent)


def rule_only(incumbent: Incumbent, bounds: Bounds) -> Phases:
    """The outline without any local search."""
    yield SoloTask(bounds.prove)
    yield RuleFitting(incumbent, is_endless=True)


def _is_brief(subproblem: Subproblem) -> bool:
    """Whether a move is as cheap as in a window. Tails keep the moves of the paper's shop local in any list."""
    return subproblem.simulator.has_tails or subproblem.event_count <= subproblem.run.tuning[HorizonParameters].events


def _is_annealed_whole(team: Team, subproblem: Subproblem, budget: Budget) -> bool:
    tuned, events = team.run.tuning[PopulationParameters], subproblem.event_count
    has_moves = team.pace * team.run.workers * budget.left >= tuned.least_moves_per_pair * events**2
    return _is_brief(subproblem) or (events <= tuned.most_events and has_moves)


def _quick_sweeps(team: Team, incumbent: Incumbent, bounds: Bounds) -> Phases:
    """More follow while small subproblems wait for the relaxations' sketches."""
    run, tuned = team.run, team.run.tuning[OutlineParameters]
    if team.pace * tuned.quick_sweep_share > tuned.least_sweep_moves * incumbent.simulator.event_count:
        yield from RollingHorizon(incumbent.whole(), team).sweep(Budget(run, tuned.quick_sweep_share))
        while bounds.is_sketching and len(incumbent.independent_jobs()) > 1:
            yield from RollingHorizon(incumbent.whole(), team).sweep(Budget(run, tuned.quick_sweep_share / 2))


def _subproblems(team: Team, incumbent: Incumbent) -> Iterator[tuple[Subproblem, Budget]]:
    """A long list is cut wherever the shop runs empty. Each piece that can gain has its jobs' share of the time."""
    run, whole = team.run, incumbent.whole()
    if _is_annealed_whole(team, whole, Budget(run)):
        yield whole, Budget(run)
        return
    groups = [jobs for jobs in incumbent.independent_jobs() if incumbent.could_gain(jobs)]
    jobs_left, through = sum(map(len, groups)), run.tuning[HorizonParameters].through_share
    for jobs in groups:
        yield Subproblem(incumbent, jobs), Budget(run, through * len(jobs) / jobs_left)
        jobs_left -= len(jobs)


def _anneal_ending(team: Team, incumbent: Incumbent) -> Phases:
    """It takes whatever time is still left, at the lowest temperature."""
    ending = incumbent.whole().stretch(last=int(team.run.tuning[HorizonParameters].events))
    yield round_of(ending, Cooling(Budget(team.run), team.pace, 0, 1), [given(ending.best.events)])


def shorten(team: Team, incumbent: Incumbent) -> None:
    """For a run whose objective is proven. Of a long schedule, only the end is annealed."""
    run, tuned = team.run, team.run.tuning[OutlineParameters]
    seconds, started = tuned.shortening_share * run.seconds_left, run.seconds
    run.polish(seconds)
    if run.finished:
        return
    stretch = incumbent.whole().stretch(last=run.tuning[PopulationParameters].most_events)
    chain, first = stretch.chain_from(stretch.best.events), run.evaluations
    moves = tuned.shortening_moves_per_pair * max(60, len(chain.now.events)) ** 2
    if run.max_evaluations is not None:
        moves = min(moves, run.max_evaluations - first)
    while not run.finished and (done := (run.evaluations - first) / moves) < 1:
        if run.max_evaluations is None:  # Otherwise the result must repeat.
            done = max(done, (run.seconds - started) / seconds)
        in_slice = min(MOVES_PER_SLICE, 1 + int(moves / tuned.shortening_slices))
        team.annealers[0].anneal(stretch, chain, tuned.shortening_level * (1 - done), 0.5, in_slice)
