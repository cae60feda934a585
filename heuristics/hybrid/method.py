"""The default method."""

import math
import threading
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from agvshop.heuristics.annealing.annealer import Annealer
from agvshop.heuristics.hybrid import assistance
from agvshop.heuristics.hybrid.in_traffic import search_in_traffic
from agvshop.heuristics.hybrid.incumbent import Incumbent
from agvshop.heuristics.hybrid.kernels import annealing_kernels
from agvshop.heuristics.hybrid.path_relinking import PathRelinking
from agvshop.heuristics.hybrid.portfolio import Portfolio
from agvshop.heuristics.hybrid.search import Search
from agvshop.heuristics.hybrid.shortening import shorten
from agvshop.heuristics.tabu.searcher import has_tabu, tabu_kernels
from agvshop.model.bounds.lagrangian.proving import lagrangian_kernels
from agvshop.model.cpsat.method import is_provable
from agvshop.runtime.child import Child
from agvshop.runtime.compiling import ensure_compiled
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run

FIRST_ANSWER_SECONDS = 0.25


@dataclass(frozen=True)
class Hybrid:
    """The settings only switch parts off or on, to show what each is worth."""

    name: ClassVar[str] = "hybrid"
    flow: bool = True  # the bounds that know the fleet: its flow, and the prices on drives
    seeding: bool = True  # first individuals from the relaxations
    recombination: bool = True  # the memetic search, and the tabu search's path relinking
    local_search: bool = True  # Without it, only the dispatching rule is fitted.
    cpsat: bool = True  # proofs of small shops, and the bound with unlimited vehicles
    windows: bool = False  # accepted, with a note that it does nothing

    def prepare(self) -> None:
        self.prepare_for(None)

    def prepare_for(self, problem: Problem | None) -> None:
        kernels = annealing_kernels(problem) | (lagrangian_kernels(problem.shop) if problem else {})
        free = problem and problem.without_traffic
        ensure_compiled(kernels | (tabu_kernels(free) if free is None or has_tabu(free) else {}))

    def solve(self, run: Run) -> None:
        if run.problem.has_traffic:
            search_in_traffic(run, self._search)
        else:
            self._search(run)

    def _search(self, run: Run) -> None:
        if self.windows:
            run.note("The setting windows has no effect: solving stretches by CP-SAT gained nothing.")
        incumbent = Incumbent(run)
        if run.objective == math.inf or not run.finished:
            incumbent.dispatch()  # There is a schedule from now on, however short the time.
        search = self._portfolio(incumbent)
        lead, *others = (Annealer(run, incumbent.simulator, worker) for worker in range(run.workers))
        if run.max_evaluations is not None and run.workers == 1:
            search.work(lead)  # The exact solvers run by the clock, so with them the result would not repeat.
        else:
            self._work_together(run, search, lead, others)
        if run.is_proven and set(run.shop.objective) != {"makespan"}:
            shorten(incumbent, lead)

    def _portfolio(self, incumbent: Incumbent) -> Portfolio:
        run, parts = incumbent.run, {"seeding": self.seeding, "recombination": self.recombination}
        uses_tabu = self.local_search and has_tabu(run.problem)
        annealing = Search(incumbent, **parts, local_search=self.local_search)
        return Portfolio(run, annealing, PathRelinking(incumbent, **parts) if uses_tabu else None)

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
        small = is_provable(run.problem)
        relaxes_fleet = self.flow and not (small and self.cpsat)
        search.annealing.awaits_seeds = not small
        # Many shops reach an instant bound before a solver could even start, and CP-SAT needs a good horizon.
        search.work(annealer, until=lambda: run.seconds > min(FIRST_ANSWER_SECONDS, 0.1 * run.time_limit))
        assistance.consult_machine_prices(run)
        with Child() as child:
            if relaxes_fleet:
                assistance.consult_flow(run, child)
            search.annealing.awaits_seeds = False
            if relaxes_fleet:
                assistance.consult_drive_prices(run)
            if self.cpsat:
                returned.clear()
                (assistance.consult_whole_model if small else assistance.consult_relaxation)(run, child, cpsat_workers)
                returned.set()
        search.work(annealer)
