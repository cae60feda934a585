"""The shops with assemblies and crews that the full pass solves."""

from collections.abc import Iterator

from shop_sets import Case, from_catalogue

import agvshop

# A star marks a name that was set aside.
ASSEMBLY = (
    "YFJS03 YFJS09* YFJS13 YFJS14* YFJS17 YFJS19 DAFJS01 DAFJS05* DAFJS07 DAFJS09 DAFJS11* DAFJS19 DAFJS21 DAFJS28*"
)
CREWS = "ft10_p7 la21_p7 la25_p7* la29_p7 la38_p7* orb01_p7 abz7_p7*"


def assembly() -> Iterator[Case]:
    return from_catalogue(ASSEMBLY, 10)


def crews() -> Iterator[Case]:
    return from_catalogue(CREWS, 10)


def large_plants() -> Iterator[Case]:
    """5,000 operations in assemblies, with crews, each for 10 s and for 60 s."""
    size = {"jobs": 1000, "operations": 5, "machines": 30, "vehicles": 20, "battery": 120}
    kinds = {"makespan": "assemblies,crews", "tardiness": "dates,assemblies,crews,waits"}
    for objective, rules in kinds.items():
        for seconds in (10, 60):
            yield Case(
                agvshop.generate(**size, rules=rules, objective=objective, name=f"{objective}-{seconds}"), seconds
            )
