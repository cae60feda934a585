# The public names. `lazy_loader` reads this file too, so it is their only list.

from .benchmarking import bench as bench
from .benchmarking import gap as gap
from .domain.checker import Violation as Violation
from .domain.checker import check as check
from .domain.errors import InputError as InputError
from .domain.errors import SolverError as SolverError
from .domain.layout import Layout as Layout
from .domain.result import Result as Result
from .domain.result import read_result as read_result
from .domain.schedule import Move as Move
from .domain.schedule import Operation as Operation
from .domain.schedule import Schedule as Schedule
from .domain.shop import Fleet as Fleet
from .domain.shop import Job as Job
from .domain.shop import Shop as Shop
from .exact import CpSat as CpSat
from .exact import Milp as Milp
from .experiments.campaign import Method as Method
from .experiments.fleet import FleetStudy as FleetStudy
from .experiments.fleet_views import fleet_chart as fleet_chart
from .experiments.reporting import report as report
from .heuristics.evolution.de import De as De
from .heuristics.evolution.ga import Ga as Ga
from .heuristics.evolution.hgwoa import Hgwoa as Hgwoa
from .heuristics.evolution.pso import Pso as Pso
from .heuristics.evolution.public_decoder import Decoder as Decoder
from .heuristics.hybrid.method import Hybrid as Hybrid
from .instances.catalogue import CatalogueEntry as CatalogueEntry
from .instances.catalogue import catalogue as catalogue
from .instances.generator import generate as generate
from .instances.reading import read as read
from .instances.writing import write as write
from .model.bounds.report import Bound as Bound
from .model.bounds.report import bound as bound
from .model.milp.open_model import MilpModel as MilpModel
from .records import best_known_result as best_known_result
from .runtime.run import Run as Run
from .runtime.run import Solver as Solver
from .runtime.runner import Interrupted as Interrupted
from .sizing import size_fleet as size_fleet
from .solving import solve as solve
from .views.gantt import gantt as gantt
from .views.saving import export as export
from .views.summary import summary as summary

__version__: str
