"""How each kind of bar in a Gantt chart looks, and the legends that say so."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from agvshop.views.colours import job_colour
from agvshop.views.figures import legend_label
from agvshop.views.rows import ChartRow


class Look(NamedTuple):
    """With no `facecolor`, a bar has its job's colour."""

    legend: str | None
    height: float
    style: dict[str, Any]
    drop: float = 0  # below the middle of its row, in the same unit as the height


OUTLINE = {"edgecolor": "#30343a", "linewidth": 0.4}
NO_JOB: dict[str, Any] = {"facecolor": "white"}
LOOKS = {  # in the order in which they are drawn
    "closed": Look("closed", 1.3, {"facecolor": "#e3e5e8", "edgecolor": "none"}),
    "down": Look("down", 1.3, {"facecolor": "#fbd9d6", "edgecolor": "#b3261e", "hatch": "\\\\\\", "linewidth": 0}),
    "past": Look(None, 1, OUTLINE | {"facecolor": "#d5d9de"}),
    "setup": Look("set-up", 1, {"facecolor": "white", "edgecolor": "#30343a", "hatch": "xxxxx", "linewidth": 0.3}),
    "pause": Look("paused", 0.16, OUTLINE),
    "operation": Look(None, 1, OUTLINE),
    "wait": Look("the job must wait", 0.14, {"edgecolor": "#30343a", "linewidth": 0.2}, drop=0.59),
    "plug": Look("waiting for a plug", 0.5, {"facecolor": "#f5993d", "edgecolor": "none"}),
    "empty": Look("driving empty", 0.25, {"facecolor": "#5c6470", "edgecolor": "none"}),
    "charge": Look("charging", 1, {"facecolor": "#fffbe0", "edgecolor": "#a68a00", "hatch": "////", "linewidth": 0.4}),
    "loaded": Look("driving loaded", 1, OUTLINE),
    "flow": Look(None, 0.8, {"edgecolor": "none"}),
    "late": Look("late", 0.8, {"facecolor": "#b3261e", "edgecolor": "none"}),
}
BATTERY: dict[str, Any] = {"facecolor": "#d3ecd9", "edgecolor": "#2e7d46", "linewidth": 0.6}
DUE: dict[str, Any] = {"marker": "D", "markersize": 3.5, "color": "#1d2228", "linestyle": "none"}
PAST: dict[str, Any] = {"facecolor": "#b8bcc2", "alpha": 0.55, "edgecolor": "none"}


def add_legend(figure: Figure, rows: Sequence[ChartRow], has_past: bool, points: float) -> None:
    kinds = {bar.kind for row in rows for bar in row.bars}
    entries: dict[str, Artist] = {
        look.legend: Patch(**NO_JOB | look.style) for kind, look in LOOKS.items() if kind in kinds and look.legend
    }
    entries |= {"paused": Line2D([], [], color="#5c6470", linewidth=2.5)} if "pause" in kinds else {}
    entries |= {"the job must wait": Line2D([], [], color=job_colour(0), linewidth=2)} if "wait" in kinds else {}
    entries |= {"due": Line2D([], [], **DUE)} if "due" in kinds else {}
    entries |= {"battery level": Patch(**BATTERY)} if any(row.battery for row in rows) else {}
    entries |= {"the past": Patch(**PAST)} if has_past else {}
    if entries:
        columns = max(1, int(figure.get_figwidth() * 112 / points / (max(map(len, entries)) + 7)))
        figure.legend(
            entries.values(), entries, loc="outside upper right", ncols=columns, frameon=False, fontsize=points
        )


def add_job_legend(figure: Figure, colours: dict[str, str], points: float) -> None:
    labels = [legend_label(name) for name in colours]
    per_row = max(1, int(figure.get_figwidth() * 112 / points / (max(map(len, labels)) + 6)))
    per_row = math.ceil(len(labels) / math.ceil(len(labels) / per_row))  # rows of even length
    handles = [Patch(facecolor=colour) for colour in colours.values()]
    compact: dict[str, Any] = {"frameon": False, "fontsize": points, "columnspacing": 1, "handlelength": 1.2}
    figure.legend(handles, labels, loc="outside lower center", ncols=per_row, **compact)
