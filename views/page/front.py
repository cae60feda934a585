"""A front as a table, a chart, a page and a folder of results."""

import re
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
WIDTH, HEIGHT, LEFT, BOTTOM, MARGIN = 720, 260, 84, 44, 16  # of the page's chart


def verdict(front: Front) -> str:
    points = counted(len(front.points), "point")
    if front.complete:
        return f"{points}, proven complete"
    return f"{points}, not proven complete{' (interrupted)' * front.interrupted}"


def front_table(front: Front) -> str:
    best = [min(side) for side in zip(*front.values, strict=True)]
    rows = [
        ["Point", *(cell for measure in front.measures for cell in (label_of(measure).capitalize(), "Over its best"))]
    ]
    for number, values in enumerate(front.values, 1):
        rows.append([str(number)])
        for value, least in zip(values, best, strict=True):
            rows[-1] += format_time(value), f"+{value / least - 1:.1%}" if value > least > 0 else ""
    rows.append(["Bound", *(cell for bound in front.lower_bounds.values() for cell in (format_time(bound), ""))])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)).rstrip() for row in rows]
    return "\n".join([*lines, f"{verdict(front)}."])


def front_chart(front: Front) -> "Figure":
    """The front as a Matplotlib figure."""
    from agvshop.views.charts.figures import chart_style, new_figure, shortened

    name, (xs, ys) = _shop_name(front), zip(*front.values, strict=True)
    across, up = map(label_of, front.measures)
    with chart_style([name]):
        figure = new_figure(8, 4.8)
        axes = figure.subplots()
        axes.step(xs, ys, where="post", color="C0", linewidth=0.8, alpha=0.6)
        axes.plot(xs, ys, "o", color="C0")
        every = 1 + len(xs) // 25
        for number in range(0, len(xs), every):
            axes.annotate(str(number + 1), (xs[number], ys[number]), (5, 5), textcoords="offset points", size=8)
        bounds = (f" (lower bound {format_time(bound)})" for bound in front.lower_bounds.values())
        axes.set(xlabel=across.capitalize() + next(bounds), ylabel=up.capitalize() + next(bounds))
        axes.set_title(f"{shortened(name, 30)}: {across} against {up}; {verdict(front)}", loc="left", fontsize=11)
        axes.margins(0.06)
        axes.grid(color="#e6e8eb")
    return figure


def front_page(front: Front) -> str:
    from agvshop.views.page.plan import TEMPLATES, kinds_in, plan_data, render

    name, count = _shop_name(front), len(front.points)
    room = min(count, max(2, PAGE_OPERATIONS // front.points[0].shop.operation_count))
    shown = [round(index * (count - 1) / max(1, room - 1)) for index in range(room)]
    plans = [plan_data(front.points[index]) for index in shown]
    return render(
        TEMPLATES / "front.html",
        name=name,
        plan=plans[0],
        others=plans[1:],
        kinds=kinds_in(plans),
        verdict=verdict(front) + (f"; {room} of them are shown" if room < count else ""),
        **_scatter(front, shown),
    )


def _scatter(front: Front, shown: list[int]) -> Document:
    from matplotlib.ticker import MaxNLocator

    axes: list[Document] = []
    spans = (LEFT + MARGIN, WIDTH - MARGIN), (HEIGHT - BOTTOM - MARGIN, MARGIN)
    for measure, values, (first, last) in zip(front.measures, zip(*front.values, strict=True), spans, strict=True):
        low, high = (min(values), max(values)) if len(front.points) > 1 else (values[0] - 1, values[0] + 1)
        ticks = [tick for tick in MaxNLocator(6).tick_values(low, high) if low <= tick <= high]
        place = {value: round(first + (last - first) * (value - low) / (high - low), 1) for value in (*values, *ticks)}
        axes.append({"name": label_of(measure), "place": place, "ticks": [(place[t], format_time(t)) for t in ticks]})
    across, up = axes
    dots = [
        {
            "x": across["place"][x],
            "y": up["place"][y],
            "label": f"{index + 1}: {across['name']} {format_time(x)}, {up['name']} {format_time(y)}",
        }
        for index, (x, y) in enumerate(front.values)
        if index in shown
    ]
    return {
        "across": across,
        "up": up,
        "dots": dots,
        "width": WIDTH,
        "height": HEIGHT,
        "left": LEFT,
        "floor": HEIGHT - BOTTOM,
    }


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
