"""A comparison of two results: in a few lines, as lists, and as one page."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from agvshop.domain.errors import InputError, counted
from agvshop.domain.results.comparison import Comparison, JobOutcome
from agvshop.domain.shop.rules import describe_objective
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.documents import to_json
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.domain.values import format_time, later_by
from agvshop.formats.tables.writing import workbook_bytes
from agvshop.views.text.summary import describe_shop, label_of, measures_of
from agvshop.views.text.work_lists import MAX_CELL, number_cell
from agvshop.views.times import as_cell, duration

Rows = list[tuple[object, ...]]


def comparison_rows(comparison: Comparison) -> list[tuple[str, str]]:
    shop, results = _clocked_shop(comparison), (comparison.a, comparison.b)
    rows = [(name, describe_shop(own.shop)) for name, own in zip(comparison.names, results, strict=True)]
    if comparison.shift:
        rows.append(
            ("Time 0", f"of B is {duration(shop, comparison.shift)} after A's; each makespan counts from its own")
        )
    rows += [(label.capitalize(), _change(a, b)) for label, a, b in _measures(comparison)]
    rows += [
        ("Jobs later", _by_how_much(shop, comparison.later)),
        ("Jobs sooner", _by_how_much(shop, comparison.sooner)),
    ]
    has_dues = any(job.due is not None for own in results for job in own.shop.jobs)
    lists = {"Newly late": comparison.newly_late, "No longer late": comparison.saved} if has_dues else {}
    lists |= {
        label: jobs for label, jobs in (("Only in A", comparison.dropped), ("Only in B", comparison.added)) if jobs
    }
    rows += [(label, ", ".join(jobs) or "none") for label, jobs in lists.items()]
    moves = (
        f"{a.job}/{keys[1][1]} from {a.machine} to {b.machine}"
        for a, b, keys in comparison.changes
        if a.machine != b.machine
    )
    moved = f"{counted(len(comparison.moved), 'operation')} to another machine"
    return [
        *rows,
        ("Moved", f"{moved}: {', '.join(moves)}" if comparison.moved else "no operation to another machine"),
        ("Shifted", f"{counted(len(comparison.shifted), 'operation')} to another time on the same machine"),
    ]


def _clocked_shop(comparison: Comparison) -> Shop:
    return comparison.a.shop if comparison.a.shop.clock else comparison.b.shop


def _measures(comparison: Comparison) -> Iterator[tuple[str, float | None, float | None]]:
    first, second = comparison.a.shop, comparison.b.shop
    for name, values in comparison.measures.items():
        if name == "objective" and not (first.minimises_makespan and second.minimises_makespan):
            both = dict.fromkeys(describe_objective(shop.objective) for shop in (first, second))
            yield "objective" + (f" ({' against '.join(both)})" if len(both) > 1 else ""), *values
        elif name in (*measures_of(first), *measures_of(second)):
            yield label_of(name), *values


def _change(a: float | None, b: float | None) -> str:
    if a is None or b is None:
        return f"{format_time(a or b or 0)} in {'B' if a is None else 'A'}, and not measured in the other"
    if a == b:
        return f"{format_time(a)} in both"
    share = f", {(b - a) / a:+.1%}" if a else ""
    return f"{format_time(a)} to {format_time(b)} ({'+' * (b > a)}{format_time(b - a)}{share})"


def _by_how_much(shop: Shop, delays: Mapping[str, float]) -> str:
    jobs = ", ".join(f"{job} by {duration(shop, delay)}" for job, delay in delays.items())
    return f"{len(delays):,}: {jobs}" if delays else "none"


def comparison_lists(comparison: Comparison) -> dict[str, Rows]:
    shop = _clocked_shop(comparison)
    changes = dict.fromkeys(comparison.newly_late, "newly late") | dict.fromkeys(comparison.saved, "no longer late")

    def cells(outcome: JobOutcome | None) -> tuple[object, ...]:
        return (
            (as_cell(shop, outcome.finish), as_cell(shop, outcome.due), outcome.tardiness) if outcome else (None,) * 3
        )

    jobs: Rows = [
        (name, *cells(a), *cells(b), later_by(b.finish, -a.finish) if a and b else None, changes.get(name))
        for name, (a, b) in comparison.jobs.items()
    ]
    operations: Rows = [
        (
            a.job,
            number_cell(keys[1][1]),
            a.machine,
            b.machine,
            *(as_cell(shop, o.start) for o in (a, b)),
            later_by(b.start, -a.start),
        )
        for a, b, keys in sorted(comparison.changes, key=lambda pair: pair.a.machine == pair.b.machine)
    ]
    measures: Rows = [
        (label.capitalize(), a, b, None if a is None or b is None else round(b - a, 6))
        for label, a, b in _measures(comparison)
    ]
    of_each = (f"{heading} in {side}" for side in "AB" for heading in ("Finish", "Due", "Late by"))
    places = "Machine in A", "Machine in B", "Start in A", "Start in B"
    return {
        "Summary": [("Item", "Details"), *((label, text[:MAX_CELL]) for label, text in comparison_rows(comparison))],
        "Measures": [("Measure", "A", "B", "Change"), *measures],
        "Jobs": [("Job", *of_each, "Later by", "Change"), *jobs],
        "Operations": [("Job", "Operation", *places, "Later by"), *operations],
    }


def comparison_suffix(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".html", ".xlsx", ".json"):
        raise InputError(f"{path}: a comparison is written as .html, .xlsx or .json")
    return suffix


def save_comparison(comparison: Comparison, path: PathLike) -> None:
    if (suffix := comparison_suffix(path)) == ".json":
        write_whole(path, to_json(comparison.to_document()))
    elif suffix == ".xlsx":
        write_whole(path, workbook_bytes(comparison_lists(comparison), filtered=("Jobs", "Operations")))
    else:
        from agvshop.views.page.plan import comparison_page

        write_whole(path, comparison_page(comparison, comparison_rows(comparison)))
