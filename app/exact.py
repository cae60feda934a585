"""Hands the exact methods their quick start."""

from agvshop.heuristics.quick_start import QuickStart
from agvshop.heuristics.traffic.solving import router_kernels, search_and_route
from agvshop.model.bounds import opening, report
from agvshop.model.milp import method as milp
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.compiling import Bundles
from agvshop.runtime.run.run import Run


class Milp(milp.Milp):
    __doc__ = milp.Milp.__doc__
    starter = QuickStart()


class CpSat(opening.CpSat):
    __doc__ = opening.CpSat.__doc__
    starter = QuickStart()


class Relaxer(report.Relaxer):
    """What it proves without traffic holds with it too."""

    starter = QuickStart()

    def kernels_for(self, problem: Problem | None) -> Bundles:
        return router_kernels(problem) | super().kernels_for(problem)

    def solve(self, run: Run) -> None:
        search_and_route(run, super().solve)


class Certifier(Relaxer, report.Certifier):
    __doc__ = report.Certifier.__doc__
