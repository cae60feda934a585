"""Hands the exact methods their quick start."""

from agvshop.heuristics.hybrid.quick_start import QuickStart
from agvshop.model import certifier
from agvshop.model.cpsat import method as cpsat
from agvshop.model.milp import method as milp


class Milp(milp.Milp):
    __doc__ = milp.Milp.__doc__
    starter = QuickStart()


class CpSat(cpsat.CpSat):
    __doc__ = cpsat.CpSat.__doc__
    starter = QuickStart()


class Certifier(certifier.Certifier):
    starter = QuickStart()
