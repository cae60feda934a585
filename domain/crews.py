"""Rule (18): crews are people, tools or fixtures, of which an operation holds one each."""

from collections.abc import Mapping, Sequence

from agvshop.domain.errors import InputError, quoted
from agvshop.domain.limits import MAX_CREW_MEMBERS, MAX_CREW_SIZE, MAX_CREWS, require_at_most
from agvshop.domain.values import valid_count, valid_name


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
