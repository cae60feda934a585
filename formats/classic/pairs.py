"""OR-Library's form: the numbers of jobs and machines, and then a line for each job with pairs of machine and time."""

from agvshop.domain.errors import InputError
from agvshop.domain.limits import MAX_OPERATIONS, require_at_most
from agvshop.domain.values import valid_time
from agvshop.formats.classic.jobs import Route, declared_shop
from agvshop.formats.draft import Draft
from agvshop.formats.tokens import Tokens, content_lines


def looks_like_pairs(text: str) -> bool:
    """After the header, most lines name each machine once, with a time."""
    header, *lines = [line.removesuffix("-1 -1").split() for _, line in content_lines(text)] or [[]]
    once = [line[::2] for line in lines if len(line) == 2 * len(set(line[::2]))]
    fitting = [machines for machines in once if str(len(machines)) == header[1]] if len(header) >= 2 else []
    is_regular = len(once) == len(lines) > 1 and len(set(map(frozenset, once))) == 1 and len(once[0]) > 1
    return len(header) >= 2 and (2 * len(fitting) > len(lines) or is_regular)


def read_pairs(text: str, decimal: str | None = None) -> Draft:
    tokens, routes, total = Tokens(text, decimal), [], 0
    with tokens.located():
        jobs, machines = tokens.count("the number of jobs"), tokens.count("the number of machines")
        tokens.pass_rest_of_header()
        while tokens.any_left():
            route: Route = []
            while tokens.rest and tokens.rest != ["-1", "-1"]:  # Some files end each job so.
                machine = tokens.count("a machine", least=0)
                if not tokens.rest:
                    raise InputError(f"machine {machine} has no time")
                route.append({machine: valid_time(tokens.number("a processing time"), "a processing time")})
            tokens.rest.clear()
            routes.append(route)
            require_at_most(total := total + len(route), MAX_OPERATIONS, "operations")
    return declared_shop(routes, jobs, machines)
