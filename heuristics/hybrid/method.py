"""The default method."""

import threading
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from agvshop.heuristics.annealing.annealer import Annealer, annealing_kernels
from agvshop.heuristics.hybrid import assistance
from agvshop.heuristics.hybrid.breeding import Breeding
from agvshop.heuristics.hybrid.portfolio import Portfolio
from agvshop.heuristics.hybrid.search import Search
from agvshop.heuristics.hybrid.shortening import shorten
from agvshop.heuristics.kernel.compiling import ensure_compiled
from agvshop.heuristics.kernel.rules import rules_of
from agvshop.heuristics.tabu.searcher import suits_tabu, tabu_kernels
from agvshop.model.size import is_small
from agvshop.runtime.child import Child
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

FIRST_ANSWER_SECONDS = 0.25
WINDOWS_FROM = 0.8


@dataclass(frozen=True)
class Hybrid:
    """The settings only switch parts off or on, to show what each is worth."""

    name: ClassVar[str] = "hybrid"
    flow: bool = True  # the flow relaxation's bound
    seeding: bool = True  # first individuals from the relaxations
    recombination: bool = True
    local_search: bool = True
    cpsat: bool = True  # proofs of small shops, and the bound with unlimited vehicles
    windows: bool = False  # CP-SAT re-solves stretches of a large shop

    def prepare(self) -> None:
        self.prepare_for(None)

    def prepare_for(self, problem: Problem | None) -> None:
        kernels = annealing_kernels(problem is None or problem.is_plain)
        ensure_compiled(kernels | (tabu_kernels() if problem is None or suits_tabu(problem) else {}))

    def solve(self, run: Run) -> None:
        lead = Annealer(run, worker=0)
        search = self._portfolio(run, lead)
        others = [Annealer(run, worker, lead) for worker in range(1, run.workers)]
        if run.makespan == float("inf"):
            lead.from_rule()  # There is a schedule from now on, however short the time.
        if run.max_evaluations is not None and run.workers == 1:
            search.work(lead)  # The exact solvers run by the clock, so with them the result would not repeat.
        else:
            self._work_together(run, search, lead, others)
        if run.is_proven and set(run.shop.objective) != {"makespan"}:
            shorten(run, lead)

    def _portfolio(self, run: Run, lead: Annealer) -> Portfolio:
        parts = {"seeding": self.seeding, "recombination": self.recombination}
        annealing = Search(run, **parts, local_search=self.local_search)
        if not (self.local_search and suits_tabu(run.problem)):
            return Portfolio(run, annealing, None)
        return Portfolio(run, annealing, Breeding(run, lead.rules or rules_of(run.problem, lead.shop), **parts))

    def _work_together(self, run: Run, search: Portfolio, lead: Annealer, others: list[Annealer]) -> None:
        # Up to half of the workers are lent to CP-SAT while it runs.
        lent, returned = others[: max(0, run.workers // 2 - 1)], threading.Event()
        returned.set()

        def help_when_free(annealer: Annealer) -> None:
            while not run.finished:
                if returned.wait(0.02):
                    search.work(annealer, until=lambda: not returned.is_set())

        run.in_parallel(
            partial(self._lead, run, search, lead, returned, 1 + len(lent)),
            *(partial(help_when_free if annealer in lent else search.work, annealer) for annealer in others),
        )

    def _lead(
        self, run: Run, search: Portfolio, annealer: Annealer, returned: threading.Event, cpsat_workers: int
    ) -> None:
        """One worker divides its time between the exact models and the search."""
        small = is_small(run.problem)
        search.annealing.awaits_seeds = self.flow and not small
        # Many shops reach an instant bound before a solver could even start, and CP-SAT needs a good horizon.
        search.work(annealer, until=lambda: run.seconds > min(FIRST_ANSWER_SECONDS, 0.1 * run.time_limit))
        with Child() as child:
            if self.flow and not (small and self.cpsat):
                assistance.consult_flow(run, child)
            search.annealing.awaits_seeds = False
            if self.cpsat:
                returned.clear()
                (assistance.consult_whole_model if small else assistance.consult_relaxation)(run, child, cpsat_workers)
                returned.set()
            if self.windows and not small:
                search.work(annealer, until=lambda: run.progress > WINDOWS_FROM)
                assistance.improve_windows(run, child, run.seconds_left)
        search.work(annealer)
