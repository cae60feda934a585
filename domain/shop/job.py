"""A job: its operations, its dates (12), its parts (17), and the crews (18), waits (19) and power (22) of each step."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, ClassVar, NamedTuple, TypeVar

from agvshop.domain.errors import InputError, located, quoted, suggestion
from agvshop.domain.shop.rules import Rule, Rules, rules_of_fields
from agvshop.domain.values import (
    MAX_CREW_MEMBERS,
    MAX_CREW_SIZE,
    MAX_CREWS,
    MAX_NEEDS,
    MAX_POWER,
    MAX_WEIGHT,
    built,
    distinct_names,
    require_at_most,
    settle,
    valid_count,
    valid_factor,
    valid_name,
    valid_number,
    valid_time,
)

# Rule (18): crews are people, tools or fixtures, of which an operation holds one each.


def valid_crews(names: object) -> tuple[str, ...]:
    """Those that a machine or an operation uses."""
    if isinstance(names, str) or not isinstance(names, Sequence):
        raise InputError(f'expected a list of crews, such as ["fitters"], not {quoted(names)}')
    return tuple(dict.fromkeys(valid_name(name, "a crew's name") for name in names))


def valid_crew_sizes(crews: object, machines: int) -> dict[str, int]:
    if not isinstance(crews, Mapping):
        raise InputError(f'crews must be like {{"fitters": 2}}, not {quoted(crews)}')
    require_at_most(len(crews), MAX_CREWS, "crews")
    sizes = {
        valid_name(name, "a crew's name"): valid_count(size, f"the size of crew {name}", most=MAX_CREW_SIZE)
        for name, size in crews.items()
    }
    require_at_most(sum(min(size, machines) for size in sizes.values()), MAX_CREW_MEMBERS, "members of crews")
    return sizes


# A job: its operations, its dates (12), its parts (17), and the crews (18), waits (19) and power (22) of each step.

Operations = Sequence[Mapping[str, float]]
RULE_OF: dict[str, Rule | None] = {
    **dict.fromkeys(("name", "operations", "numbers", "names", "product", "quantity")),
    **dict.fromkeys(("release", "due", "weight", "at"), Rule.DATES),
    "family": Rule.SETUPS,
    "needs": Rule.ASSEMBLIES,
    "uses": Rule.CREWS,
    "waits": Rule.WAITS,
    "power": Rule.ENERGY,
}
T = TypeVar("T")


@dataclass(frozen=True)
class Need:
    """Another `job` must be complete before an `operation` of this one, counted from 1, and before the trip to it.

    If it is `carried`, its last trip goes to that operation's machine, and only the operation waits for it.
    """

    job: str
    operation: int = 1
    carried: bool = False

    def __post_init__(self) -> None:
        valid_name(self.job, "the job that is needed")
        settle(self, operation=valid_count(self.operation, f"the operation that needs {self.job}"))
        if not isinstance(self.carried, bool):
            raise InputError(f"carried must be true or false, not {quoted(self.carried)}")


@dataclass(frozen=True)
class Job:
    """A chain of operations. Each maps its eligible machines to its time on them.

    It waits at `at`, by default the load station, until `release`. `family` decides its set-ups, and is
    one name or a list with one for each operation. It `needs` other jobs: each a name, a `Need` or its fields.

    The other lists have an entry for each operation: the crews that it `uses`, how long the job `waits` after it,
    and its `power` by machine, where that is not the machine's own.

    The rest changes no rule: the plant's own `numbers` and `names` of the operations, the `product` and its `quantity`.
    """

    LEAST_OPERATIONS: ClassVar[int] = 1

    name: str
    operations: Operations
    release: float = 0
    due: float | None = None
    weight: float = 1
    family: str | Sequence[str | None] | None = None
    at: str | None = None
    needs: Sequence[Need] = ()
    uses: Sequence[Sequence[str]] = ()
    waits: Sequence[float] = ()
    power: Sequence[Mapping[str, float]] = ()
    numbers: Sequence[str] = field(default=(), compare=False)
    names: Sequence[str] = field(default=(), compare=False)
    product: str | None = field(default=None, compare=False)
    quantity: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        valid_name(self.name, "a job's name")
        if not isinstance(self.operations, Sequence) or len(self.operations) < self.LEAST_OPERATIONS:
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
                needs=_valid_needs(self.needs, len(operations)),
                uses=_for_each(operations, self.uses, "uses", lambda crews, _: valid_crews(crews)),
                waits=_for_each(operations, self.waits, "waits", lambda wait, _: valid_time(wait, "the wait")),
                power=_for_each(operations, self.power, "power", _valid_powers),
            )
            if self.numbers or self.names or self.product is not None or self.quantity is not None:
                self._settle_labels()

    def _settle_labels(self) -> None:
        """A copy with other operations loses their numbers and names."""
        numbers, names = (own if len(own) == len(self.operations) else () for own in (self.numbers, self.names))
        is_counted = all(number == str(position) for position, number in enumerate(numbers, 1))
        settle(
            self,
            numbers=() if is_counted else distinct_names(numbers, "operation"),
            names=tuple(name and valid_name(name, "an operation's name") for name in names) if any(names) else (),
            product=None if self.product is None else valid_name(self.product, "the product"),
        )
        if self.quantity is not None and valid_number(self.quantity, "the quantity") <= 0:
            raise InputError(f"the quantity must be above zero, but is {self.quantity}")

    @property
    def rules(self) -> Rules:
        return rules_of_fields(self, RULE_OF)

    @property
    def families(self) -> list[str]:
        """Those of its operations, each once."""
        return [*filter(None, [self.family] if isinstance(self.family, str) else dict.fromkeys(self.family or ()))]

    def family_of(self, operation: int) -> str | None:
        """Operations count from 1."""
        return self.family if self.family is None or isinstance(self.family, str) else self.family[operation - 1]

    def wait_after(self, operation: int) -> float:
        return self.waits[operation - 1] if 0 < operation <= len(self.waits) else 0

    def number_of(self, operation: int) -> str:
        """What the plant calls it. Of a job that has begun, the first that is left need not be 1."""
        return self.numbers[operation - 1] if 0 < operation <= len(self.numbers) else str(operation)

    def name_of(self, operation: int) -> str:
        return self.names[operation - 1] if 0 < operation <= len(self.names) else ""

    @property
    def all_numbers(self) -> Sequence[str]:
        return self.numbers or [str(number) for number in range(1, len(self.operations) + 1)]

    def only(self, kept: Sequence[int], **changes: Any) -> "Job":
        """With just these of its operations, counted from 1. Its needs stay with those that they are for."""
        position = {number: new for new, number in enumerate(kept, 1)}
        lists: dict[str, Any] = {
            "operations": self.operations,
            "family": [self.family_of(number) for number in range(1, len(self.operations) + 1)],
            "numbers": self.all_numbers,
        } | {name: getattr(self, name) for name in ("uses", "waits", "power", "names")}
        fields = dict(vars(self))
        fields.update((name, [own[n - 1] for n in kept] if own else ()) for name, own in lists.items())
        needs = [need for need in changes.pop("needs", self.needs) if need.operation in position]
        fields |= {"needs": [replace(need, operation=position[need.operation]) for need in needs], **changes}
        powers = zip(fields["power"], fields["operations"], strict=False)
        fields["power"] = [{name: own[name] for name in own if name in times} for own, times in powers]
        fields["family"] = fields["family"] or None
        return Job(**fields) if kept else ProcessedJob(**fields)


class ProcessedJob(Job):
    """In a running shop, one whose operations are all behind it. Only its last trip, or a wait, may be left."""

    LEAST_OPERATIONS = 0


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


def _valid_needs(needs: object, operations: int) -> tuple[Need, ...]:
    if isinstance(needs, str) or not isinstance(needs, Sequence):
        raise InputError(f"needs must be a list of jobs, not {quoted(needs)}")
    valid = [
        need if isinstance(need, Need) else built(Need, need) if isinstance(need, Mapping) else Need(need)
        for need in needs
    ]
    for need in (need for need in valid if need.operation > operations):
        raise InputError(f"it needs {need.job} for operation {need.operation}, but has only {operations}")
    return tuple(dict.fromkeys(valid))


def _for_each(
    operations: Operations, entries: object, key: str, valid: Callable[[Any, Mapping[str, float]], T]
) -> tuple[T, ...]:
    """An entry for each operation, or none at all if every one is empty."""
    if isinstance(entries, str) or not isinstance(entries, Sequence):
        raise InputError(f"{key} must be a list with an entry for each operation, not {quoted(entries)}")
    if entries and len(entries) != len(operations):
        raise InputError(f"it has {len(operations)} operations, but {len(entries)} entries in {key}")
    values = []
    for number, (entry, times) in enumerate(zip(entries, operations, strict=False), 1):
        with located(f"operation {number}"):
            values.append(valid(entry, times))
    return tuple(values) if any(values) else ()


def _valid_powers(powers: object, times: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(powers, Mapping):
        raise InputError(f'expected powers by machine, such as {{"laser": 12}}, not {quoted(powers)}')
    for machine in (machine for machine in powers if machine not in times):
        raise InputError(f"it has a power on {quoted(machine)}, but cannot run there{suggestion(str(machine), times)}")
    return {machine: valid_factor(power, f"the power on {machine}", MAX_POWER) for machine, power in powers.items()}


# Rule (17): the graph of which jobs need which. A job that is needed is called a part.

NAMES_SHOWN = 20


class Destination(NamedTuple):
    """The operation to whose machine a part is carried."""

    job: str
    operation: int


def needs_of(jobs: Iterable[Job]) -> Iterator[tuple[Job, Need]]:
    return ((job, need) for job in jobs for need in job.needs)


def parts_first(jobs: Sequence[Job]) -> tuple[Job, ...]:
    """Each job after all that it needs. Raises `InputError` if there is no such order."""
    if not any(job.needs for job in jobs):
        return tuple(jobs)
    require_at_most(sum(len(job.needs) for job in jobs), MAX_NEEDS, "needs")
    by_name = {job.name: job for job in jobs}
    for job, need in needs_of(jobs):
        if need.job not in by_name:
            raise InputError(f"job {job.name} needs {quoted(need.job)}, which is no job{suggestion(need.job, by_name)}")
    sorter = TopologicalSorter({job.name: [need.job for need in job.needs] for job in jobs})
    try:
        return tuple(by_name[name] for name in sorter.static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        shown = (
            circle if len(circle) <= NAMES_SHOWN else [*circle[:NAMES_SHOWN], f"... ({len(circle) - 1:,} jobs in all)"]
        )
        raise InputError(f"the jobs need each other in a circle: {' needs '.join(shown)}") from None


def products_of(jobs: Sequence[Job]) -> dict[str, str]:
    """For each part, a job that it ends up in and that no other needs. The jobs must have parts first."""
    products: dict[str, str] = {}
    for job, need in needs_of(reversed(jobs)):
        products[need.job] = products.get(job.name, job.name)
    return products


def destinations(jobs: Sequence[Job]) -> dict[str, Destination]:
    """For each part that is carried. Raises `InputError` if one has two."""
    found: dict[str, Destination] = {}
    for job, need in needs_of(jobs):
        if not need.carried:
            continue
        if (other := found.get(need.job)) is not None:
            raise InputError(
                f"job {need.job} is carried into both operation {other.operation} of job {other.job} and "
                f"operation {need.operation} of job {job.name}, but can go only to one"
            )
        found[need.job] = Destination(job.name, need.operation)
    return found
