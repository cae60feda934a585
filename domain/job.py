"""A job: its operations, and rule (12), its dates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.limits import MAX_WEIGHT
from agvshop.domain.rules import Rule, Rules, rules_of_fields
from agvshop.domain.values import settle, valid_factor, valid_name, valid_time

Operations = Sequence[Mapping[str, float]]
RULE_OF = {"name": None, "operations": None, "family": Rule.SETUPS} | dict.fromkeys(
    ("release", "due", "weight", "at"), Rule.DATES
)


@dataclass(frozen=True)
class Job:
    """A chain of operations. Each maps its eligible machines to its time on them.

    It waits at `at`, by default the load station, until `release`. `family` decides its set-ups, and is
    one name or a list with one for each operation.
    """

    name: str
    operations: Operations
    release: float = 0
    due: float | None = None
    weight: float = 1
    family: str | Sequence[str | None] | None = None
    at: str | None = None

    def __post_init__(self) -> None:
        valid_name(self.name, "a job's name")
        if not isinstance(self.operations, Sequence) or not self.operations:
            raise InputError(f"job {self.name} needs a list of one or more operations")
        operations = []
        for number, times in enumerate(self.operations, 1):
            with located(f"job {self.name}, operation {number}"):
                operations.append(_valid_operation(times))
        with located(f"job {self.name}"):
            settle(
                self,
                operations=tuple(operations),
                release=valid_time(self.release, "the release"),
                due=None if self.due is None else valid_time(self.due, "the due date", signed=True),
                weight=valid_factor(self.weight, "the weight", MAX_WEIGHT),
                family=_valid_family(self.family, len(operations)),
                at=None if self.at is None else valid_name(self.at, "the place where it waits"),
            )

    @property
    def rules(self) -> Rules:
        return rules_of_fields(self, RULE_OF)

    def family_of(self, operation: int) -> str | None:
        """Operations count from 1."""
        return self.family if self.family is None or isinstance(self.family, str) else self.family[operation - 1]


def _valid_operation(times: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(times, Mapping) or not times:
        raise InputError(f"expected one or more machines with their times, not {quoted(times)}")
    return {
        valid_name(machine, "a machine's name"): valid_time(time, f"the time on {machine}")
        for machine, time in times.items()
    }


def _valid_family(family: object, operations: int) -> str | tuple[str | None, ...] | None:
    if isinstance(family, str) or not isinstance(family, Sequence):
        return None if family is None else valid_name(family, "the family")
    if len(family) != operations:
        raise InputError(f"it has {operations} operations, but a list of {len(family)} families")
    names = tuple(None if name is None else valid_name(name, "a family") for name in family)
    return names[0] if len(set(names)) == 1 else names
