"""The floor at one moment as a Matplotlib figure, and the whole plan as a GIF."""

import io
import textwrap
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from agvshop.domain.errors import InputError
from agvshop.domain.results.result import Result
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.domain.values import valid_number
from agvshop.views import FLOOR_SUFFIXES
from agvshop.views.analysis.usage import schedule_of
from agvshop.views.charts.figures import chart_style, make_grey, new_figure, quiet_glyphs, save_figure, shortened
from agvshop.views.charts.gantt import valid_size
from agvshop.views.charts.rows import Bar, job_colours, machine_rows, vehicle_rows
from agvshop.views.file_kinds import PICTURE_MARK
from agvshop.views.floor.scene import scene_of
from agvshop.views.times import moment

INK, LANE, RED, GREEN = "#1d2228", "#c3c8cf", "#b3261e", "#3f9b5a"
IDLE_FILLS = {"machine": "#ffffff", "charger": "#fff3b0", "store": "#e3e5e8"}
BUSY_FILLS = {"down": RED, "closed": "#9aa0a8", "pause": "#9aa0a8", "setup": "#5c6470", "charge": "#e0b42a"}
LEAST_FRAMES, MOST_FRAMES, FRAMES_PER_TRIP, FRAME_MILLISECONDS, FILM_DPI = 40, 300, 10, 100, 80
MOST_NAMES = 80


def floor_chart(
    result: Result,
    at: float | None = None,
    *,
    size: tuple[float, float] | None = None,
    title: str | None = None,
    greyscale: bool = False,
) -> Figure:
    """The floor at the time `at`, by default half way through the plan. The other options are those of `gantt`."""
    picture = _Picture(result, size, title, greyscale)
    picture.show(schedule_of(result).makespan / 2 if at is None else valid_number(at, "the moment"))
    return picture.figure


def save_floor(result: Result, path: PathLike, at: float | None = None, **options: Any) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in FLOOR_SUFFIXES:
        raise InputError(f"{path}: the floor is drawn as .png, .svg, .pdf or .gif")
    for name in options.keys() - {"size", "title", "greyscale"}:
        raise InputError(f"{path}: {name} is no option of a picture of the floor")
    if suffix == ".gif":
        write_whole(path, _Picture(result, **options).film(None if at is None else valid_number(at, "the moment")))
    else:
        save_figure(floor_chart(result, at, **options), path)


class _Picture:
    def __init__(
        self, result: Result, size: tuple[float, float] | None = None, title: str | None = None, greyscale: bool = False
    ) -> None:
        self._shop, self._schedule, self._is_grey = result.shop, schedule_of(result), greyscale
        if not result.shop.transport:
            raise InputError(f"{result.shop.name} has no transport, and so no floor to draw")
        self._scene, self._colours = scene_of(self._shop, self._schedule), job_colours(self._shop)
        self._machines = {row.label: row.bars for row in machine_rows(result)}
        self._vehicles = vehicle_rows(result)[: self._shop.fleet.vehicles]
        self._points = np.array(self._scene.points)
        self._title = shortened(self._shop.name, 60) if title is None else str(title)
        across, up = np.maximum(0.15, self._points.max(axis=0))
        width, height = (10, min(10, 1.6 + 8.4 * up / across)) if size is None else valid_size(size)
        self._inches = min(0.85 * width / across, 0.75 * height / up)  # about, for a length of 1
        crowd = max(len(self._scene.stations), len(self._points) / 12)
        self._marker = float(np.clip(5.5 * min(width, 2 * height) / np.sqrt(crowd), 5, 17))  # in points
        with chart_style([self._title, self._scene.caption, *(station.name for station in self._scene.stations)]):
            self.figure = new_figure(width, height)
            axes = self.figure.subplots()
            self._draw_floor(axes)
            self._add_moving_parts(axes)
            axes.set_xlabel("\n".join(textwrap.wrap(self._legend(), int(15 * width))), loc="left", fontsize=8)

    def _legend(self) -> str:
        batteries = ", over a bar for its battery" if self._shop.fleet.has_battery else ""
        bays = " Dashed rings are bays." if self._scene.bays else ""
        key = f"A square is a station, and a disc a vehicle{batteries}. Each has the colour of its job.{bays}"
        return f"{key} {self._scene.caption}"

    def _draw_floor(self, axes: Axes) -> None:
        scene, points, marker = self._scene, self._points, self._marker
        axes.set(xticks=[], yticks=[], aspect="equal", adjustable="datalim", frame_on=False)
        axes.add_collection(LineCollection([points[[a, b]] for a, b, _ in scene.lanes], colors=LANE, zorder=1))
        if one_way := [(a, b) for a, b, is_two_way in scene.lanes if not is_two_way and any(points[a] != points[b])]:
            starts, ends = points[np.array(one_way).T]
            ways = (ends - starts) / np.hypot(*(ends - starts).T)[:, None]
            head: dict[str, Any] = {"headwidth": 8, "headlength": 10, "headaxislength": 10, "width": marker / 1500}
            axes.quiver(
                *((starts + ends) / 2).T, *ways.T, color=LANE, pivot="mid", units="inches", scale=110 / marker, **head
            )
        if scene.waits:
            (x, y), times = points[[node for node, _ in scene.waits]].T, np.array([time for _, time in scene.waits])
            axes.scatter(x, y, (3 * marker) ** 2 * times / times[0], color=RED, alpha=0.25, linewidths=0)
        x, y = points[scene.bays].T
        axes.scatter(x, y, (2 * marker) ** 2, facecolors="none", edgecolors="#5c6470", linestyles="--", linewidths=0.7)
        for point in {station.point for station in scene.stations} if len(scene.stations) <= MOST_NAMES else ():
            name = shortened(", ".join(station.name for station in scene.stations if station.point == point))
            offset: dict[str, Any] = {"xytext": (0, 0.7 * marker + 2), "textcoords": "offset points"}
            axes.annotate(name, points[point], ha="center", fontsize=min(9, 3 + marker / 2), zorder=6, **offset)
        axes.update_datalim(points)
        axes.margins(0.07, 0.12)

    def _add_moving_parts(self, axes: Axes) -> None:
        marker, spots = self._marker, self._points[[station.point for station in self._scene.stations]]
        self._stations = axes.scatter(
            spots[:, 0], spots[:, 1], (1.15 * marker) ** 2, marker="s", edgecolors=INK, linewidths=0.7, zorder=3
        )
        self._discs = axes.scatter([], [], marker**2, edgecolors=INK, linewidths=1.2, zorder=4)
        look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": 0.55 * marker, "zorder": 5}
        self._numbers = [axes.text(0, 0, mark, **look) for mark in self._scene.marks]
        self._gauges = [axes.plot([], [], color=GREEN, markeredgewidth=2.5, zorder=5)[0] for _ in self._vehicles]
        self._heading = axes.set_title(" ", loc="left", fontsize=12)

    def show(self, time: float) -> None:
        stations = self._scene.stations
        self._stations.set_facecolor(
            [self._fill(self._machines.get(s.name, ()), time, IDLE_FILLS[s.role]) for s in stations]
        )
        spots = [self._spot(track, time) for track in self._scene.tracks]
        spots = self._fanned_out(spots)
        self._discs.set_offsets(spots)
        self._discs.set_facecolor([self._fill(row.bars, time, "#ffffff") for row in self._vehicles])
        for row, spot, number, gauge in zip(self._vehicles, spots, self._numbers, self._gauges, strict=True):
            number.set_position(spot)
            if row.battery:
                level = max(0.01, float(np.interp(time, *np.array(row.battery).T)))
                gauge.set(
                    data=([spot[0]], [spot[1]]),
                    marker=[(-0.7, -1), (1.4 * level - 0.7, -1)],
                    markersize=1.5 * self._marker,
                )
        self._heading.set_text(self._title and f"{self._title} at {moment(self._shop, round(time, 1))}")
        if self._is_grey:
            make_grey(self.figure)

    def _fanned_out(self, spots: list[tuple[float, float]]) -> list[tuple[float, float]]:
        """Vehicles that share a spot, as in a bay, are drawn in rows beneath it."""
        step, crowd, apart = 1.3 * self._marker / 72 / self._inches, Counter[tuple[float, float]](), []
        for x, y in spots:
            row, column = divmod(crowd[x, y] + 4, 5)
            apart.append((x + (column - 1) * step, y - 1.2 * row * step) if row else (x, y))
            crowd[x, y] += 1
        return apart

    def _fill(self, bars: Sequence[Bar], time: float, idle: str) -> str:
        for bar in (bar for bar in reversed(bars) if bar.start <= time < bar.end and bar.kind != "wait"):
            return BUSY_FILLS.get(bar.kind) or self._colours.get(bar.job or "", idle)
        return idle

    def _spot(self, track: Sequence[float], time: float) -> tuple[float, float]:
        stop = 3 * max(0, bisect_right(track[1::3], time) - 1)
        here, left = self._points[int(track[stop])], track[stop + 2]
        if time > left and stop + 3 < len(track):
            here = here + (self._points[int(track[stop + 3])] - here) * (time - left) / (track[stop + 4] - left)
        return here[0], here[1]

    def _frame_times(self, first: float | None) -> NDArray[np.float64]:
        """The whole plan, however fast that must run; or from that moment on, at a pace that the eye can follow."""
        end = max(self._schedule.makespan, *(track[-1] for track in self._scene.tracks))
        trips = [move.end - move.start for move in self._schedule.moves if move.kind == "loaded"]
        step, start = float(np.median(trips or [0])) / FRAMES_PER_TRIP or 1, min(end, first or self._shop.state.at)
        stop = end if first is None else min(end, start + MOST_FRAMES * step)
        return np.linspace(start, stop, int(np.clip((stop - start) / step, LEAST_FRAMES, MOST_FRAMES)))

    def film(self, first: float | None) -> bytes:
        """What stands still is drawn only once."""
        from PIL import Image

        moving = [self._stations, self._discs, *self._numbers, *self._gauges, self._heading]
        canvas, frames = FigureCanvasAgg(self.figure), []
        self.figure.set_dpi(FILM_DPI)
        self.show(0)
        with quiet_glyphs():
            for artist in moving:
                artist.set_animated(True)
            canvas.draw()  # type: ignore[no-untyped-call]
            background = canvas.copy_from_bbox(self.figure.bbox)  # type: ignore[no-untyped-call]
            for time in self._frame_times(first):
                self.show(float(time))
                canvas.restore_region(background)  # type: ignore[no-untyped-call]
                for artist in moving:
                    self.figure.draw_artist(artist)
                frame = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
                frames.append(frame.quantize(method=Image.Quantize.FASTOCTREE))
        file = io.BytesIO()
        frames[0].save(
            file,
            "GIF",
            save_all=True,
            append_images=frames[1:],
            duration=FRAME_MILLISECONDS,
            loop=0,
            comment=PICTURE_MARK,
        )
        return file.getvalue()
