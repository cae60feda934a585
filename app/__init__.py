"""Schedules a flexible job shop together with its battery-powered vehicles.

The names here are the public interface. The modules behind them may change.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from agvshop.benchmarking import bench as bench
    from agvshop.benchmarking import gap as gap
    from agvshop.domain.checker import Violation as Violation
    from agvshop.domain.checker import check as check
    from agvshop.domain.errors import InputError as InputError
    from agvshop.domain.errors import SolverError as SolverError
    from agvshop.domain.layout import Layout as Layout
    from agvshop.domain.result import Result as Result
    from agvshop.domain.result import read_result as read_result
    from agvshop.domain.schedule import Move as Move
    from agvshop.domain.schedule import Operation as Operation
    from agvshop.domain.schedule import Schedule as Schedule
    from agvshop.domain.shop import Fleet as Fleet
    from agvshop.domain.shop import Job as Job
    from agvshop.domain.shop import Shop as Shop
    from agvshop.experiments.campaign import Method as Method
    from agvshop.experiments.fleet import FleetStudy as FleetStudy
    from agvshop.experiments.fleet_views import fleet_chart as fleet_chart
    from agvshop.experiments.reporting import report as report
    from agvshop.heuristics.evolution.de import De as De
    from agvshop.heuristics.evolution.ga import Ga as Ga
    from agvshop.heuristics.evolution.hgwoa import Hgwoa as Hgwoa
    from agvshop.heuristics.evolution.pso import Pso as Pso
    from agvshop.heuristics.evolution.public_decoder import Decoder as Decoder
    from agvshop.heuristics.exact import CpSat as CpSat
    from agvshop.heuristics.exact import Milp as Milp
    from agvshop.heuristics.hybrid.method import Hybrid as Hybrid
    from agvshop.instances.catalogue import CatalogueEntry as CatalogueEntry
    from agvshop.instances.catalogue import catalogue as catalogue
    from agvshop.instances.generator import generate as generate
    from agvshop.instances.reading import read as read
    from agvshop.instances.writing import write as write
    from agvshop.model.bounds.report import Bound as Bound
    from agvshop.model.bounds.report import bound as bound
    from agvshop.model.milp.open_model import MilpModel as MilpModel
    from agvshop.records import best_known_result as best_known_result
    from agvshop.runtime.run import Run as Run
    from agvshop.runtime.run import Solver as Solver
    from agvshop.runtime.runner import Interrupted as Interrupted
    from agvshop.sizing import size_fleet as size_fleet
    from agvshop.solving import solve as solve
    from agvshop.views.gantt import gantt as gantt
    from agvshop.views.saving import export as export
    from agvshop.views.summary import summary as summary

    __version__: str

# Each name is imported on first use, so a command pays only for the libraries that it needs.
_HOMES = {
    "benchmarking": ("bench", "gap"),
    "experiments.campaign": ("Method",),
    "experiments.fleet": ("FleetStudy",),
    "experiments.fleet_views": ("fleet_chart",),
    "experiments.reporting": ("report",),
    "heuristics.evolution.de": ("De",),
    "heuristics.evolution.ga": ("Ga",),
    "heuristics.evolution.hgwoa": ("Hgwoa",),
    "heuristics.evolution.pso": ("Pso",),
    "heuristics.evolution.public_decoder": ("Decoder",),
    "heuristics.exact": ("CpSat", "Milp"),
    "heuristics.hybrid.method": ("Hybrid",),
    "instances.catalogue": ("CatalogueEntry", "catalogue"),
    "instances.generator": ("generate",),
    "instances.reading": ("read",),
    "records": ("best_known_result",),
    "instances.writing": ("write",),
    "model.bounds.report": ("Bound", "bound"),
    "domain.checker": ("Violation", "check"),
    "domain.errors": ("InputError", "SolverError"),
    "domain.layout": ("Layout",),
    "model.milp.open_model": ("MilpModel",),
    "domain.result": ("Result", "read_result"),
    "runtime.run": ("Run", "Solver"),
    "runtime.runner": ("Interrupted",),
    "domain.schedule": ("Move", "Operation", "Schedule"),
    "domain.shop": ("Fleet", "Job", "Shop"),
    "sizing": ("size_fleet",),
    "solving": ("solve",),
    "views.gantt": ("gantt",),
    "views.saving": ("export",),
    "views.summary": ("summary",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

logging.getLogger(__name__).addHandler(logging.NullHandler())

if not TYPE_CHECKING:  # A type checker would take `__getattr__` to mean that any name exists.
    __all__ = sorted(_HOME_OF)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _HOME_OF:
            raise AttributeError(f"module 'agvshop' has no attribute {name!r}")
        return getattr(import_module(f"agvshop.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
