"""A front as a table, a chart, a page and a folder of results."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from agvshop.domain.errors import InputError, counted
from agvshop.domain.results.front import Front
from agvshop.domain.storage.documents import Document, to_json
from agvshop.domain.storage.files import PathLike, make_folder, write_together, write_whole
from agvshop.domain.values import format_time
from agvshop.views.text.summary import label_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf", ".html", ".json")
PAGE_OPERATIONS = 40_000  # over all points; a page with more takes long to open
WIDTH, LEFT, BOTTOM, MARGIN = 380, 68, 38, 12  # of each of the page's charts
HEIGHTS = {2: 330, 3: 190}  # by the number of measures
MOST_NUMBERED = 25  # of a chart's points


def verdict(front: Front) -> str:
    proof = "proven complete" if front.complete else "not proven complete"
    finder = f"; found by {front.method}" if front.method else ""
    sums = f", which was run on {counted(front.weighted_sums, 'weighted sum')}" if front.weighted_sums else ""
    return (
        f"{counted(len(front.points), 'point')}, {proof}{' (interrupted)' if front.interrupted else ''}{finder}{sums}"
    )


def _pairs(front: Front) -> list[tuple[int, int]]:
    return list(combinations(range(len(front.measures)), 2))


def _shown(value: float) -> str:
    """A measure of the user's own may be far smaller than any time."""
    return f"{value:.3g}" if 0 < abs(value) < 0.1 else format_time(value)


def front_table(front: Front) -> str:
    best = [min(side) for side in zip(*front.values, strict=True)]
    bounds = [format_time(front.lower_bounds[m]) if m in front.lower_bounds else "" for m in front.measures]
    rows = [
        ["Point", *(cell for measure in front.measures for cell in (label_of(measure).capitalize(), "Over its best"))]
    ]
    for number, values in enumerate(front.values, 1):
        rows.append([str(number)])
        for value, least in zip(values, best, strict=True):
            rows[-1] += _shown(value), f"+{value / least - 1:.1%}" if value > least > 0 else ""
    rows.append(["Bound", *(cell for bound in bounds for cell in (bound, ""))])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, f"{verdict(front)}."])


def front_chart(front: Front) -> "Figure":
    """The front as a Matplotlib figure. Three measures are shown in pairs."""
    from agvshop.views.charts.figures import chart_style, new_figure, shortened

    name, sides, pairs = _shop_name(front), list(zip(*front.values, strict=True)), _pairs(front)
    labels = [
        label_of(m).capitalize()
        + (f" (lower bound {format_time(front.lower_bounds[m])})" if m in front.lower_bounds else "")
        for m in front.measures
    ]
    with chart_style([name, *labels, verdict(front)]):
        figure = new_figure(8, 4.8) if len(pairs) == 1 else new_figure(12, 4.2)
        for axes, (across, up) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
            xs, ys = sides[across], sides[up]
            if len(pairs) == 1:
                axes.step(xs, ys, where="post", color="C0", linewidth=0.8, alpha=0.6)
            axes.plot(xs, ys, "o", color="C0", markersize=6 if len(xs) < 60 else 4)
            for place, numbers in _numbers_by_place(xs, ys).items():
                axes.annotate(", ".join(numbers), place, (5, 5), textcoords="offset points", size=8)
            axes.set(xlabel=labels[across], ylabel=labels[up])
            axes.locator_params(steps=[1, 2, 5, 10])
            axes.margins(0.08)
            axes.grid(color="#e6e8eb")
        figure.suptitle(f"{shortened(name, 30)}: {_against(front)}\n{verdict(front)}", fontsize=11)
    return figure


def _numbers_by_place(xs: Sequence[float], ys: Sequence[float]) -> dict[tuple[float, float], list[str]]:
    """Points may differ only in a third measure."""
    numbers = defaultdict(list)
    for index in range(0, len(xs), 1 + len(xs) // MOST_NUMBERED):
        numbers[xs[index], ys[index]].append(str(index + 1))
    return numbers


def _against(front: Front) -> str:
    return " against ".join(map(label_of, front.measures))


def front_page(front: Front) -> str:
    from agvshop.views.page.plan import TEMPLATES, kinds_in, plan_data, render

    name, count, values = _shop_name(front), len(front.points), front.values
    room = min(count, max(2, PAGE_OPERATIONS // front.points[0].shop.operation_count))
    shown = [round(index * (count - 1) / max(1, room - 1)) for index in range(room)]
    plans, names = [plan_data(front.points[index]) for index in shown], [*map(label_of, front.measures)]
    floor, sides = HEIGHTS[len(names)] - BOTTOM, list(zip(*(values[index] for index in shown), strict=True))
    return render(
        TEMPLATES / "front.html",
        name=name,
        against=_against(front),
        plan=plans[0],
        others=plans[1:],
        kinds=kinds_in(plans),
        verdict=verdict(front) + (f"; {room} of them are shown" if room < count else ""),
        labels=[
            f"{index + 1}: "
            + ", ".join(f"{own} {_shown(value)}" for own, value in zip(names, values[index], strict=True))
            for index in shown
        ],
        pairs=[
            (
                _axis(names[a], sides[a], LEFT + MARGIN, WIDTH - 2 * MARGIN),
                _axis(names[b], sides[b], floor - MARGIN, MARGIN),
            )
            for a, b in _pairs(front)
        ],
        frame={"width": WIDTH, "height": floor + BOTTOM, "left": LEFT, "floor": floor},
    )


def _axis(name: str, values: Sequence[float], first: int, last: int) -> Document:
    """Where each value and each tick lies, between those two coordinates."""
    from matplotlib.ticker import MaxNLocator

    low, high = (min(values), max(values)) if len(set(values)) > 1 else (values[0] - 1, values[0] + 1)

    def place(value: float) -> float:
        return round(first + (last - first) * (value - low) / (high - low), 1)

    ticks = [float(tick) for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= tick <= high]
    return {"name": name, "places": [*map(place, values)], "ticks": [(place(tick), _shown(tick)) for tick in ticks]}


def _shop_name(front: Front) -> str:
    if not front.points:
        raise InputError("the front has no points to show")
    return front.points[0].shop.name


def is_folder(path: PathLike) -> bool:
    suffix = Path(path).suffix.lower()
    if suffix not in ("", *SUFFIXES) and not (Path(path).is_dir() or str(path).endswith(("/", "\\"))):
        raise InputError(f"{path}: a front is written as {', '.join(SUFFIXES)}, or to a folder")
    return suffix not in SUFFIXES


def points_in(folder: Path) -> list[Path]:
    """Those of an earlier front, which a new one replaces."""
    return [path for path in folder.glob("point-*.json") if re.fullmatch("point-[0-9]+", path.stem)]


def export_front(front: Front, path: PathLike) -> None:
    """Write a chart (.png, .svg, .pdf), a page (.html), one document (.json), or a folder of results."""
    suffix = Path(path).suffix.lower()
    if is_folder(path):
        _save_points(front, Path(path))
    elif suffix == ".json":
        write_whole(path, to_json(front.to_document()))
    elif suffix == ".html":
        write_whole(path, front_page(front))
    else:
        from agvshop.views.charts.figures import save_figure

        save_figure(front_chart(front), path)


def _save_points(front: Front, folder: Path) -> None:
    make_folder(folder)
    digits = max(2, len(str(len(front.points))))
    paths = [folder / f"point-{number:0{digits}}.json" for number in range(1, len(front.points) + 1)]
    texts = (to_json(point.to_document()) for point in front.points)
    write_together(dict(zip(paths, texts, strict=True)), outdated=points_in(folder))
