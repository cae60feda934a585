"""What all charts share: names as plain text, fonts that can draw them, and saving."""

import io
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import dates, font_manager
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from agvshop.domain.errors import InputError
from agvshop.domain.shop.shop import Shop
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.views import CHART_SUFFIXES
from agvshop.views.file_kinds import PICTURE_MARK

USUAL_FONT = "DejaVu Sans"
LUMA = (0.299, 0.587, 0.114, 0)  # the weights of red, green, blue and opacity in a colour's lightness
DASHES, MARKERS = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1))), "os^DvPX"
log = logging.getLogger(__name__)


class Chart(Figure):
    """Matplotlib reads its font settings only when it saves, which a user may do long after."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        # Type 3 fonts, the default, are refused by journals.
        with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), quiet_glyphs():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows it, with or without pyplot."""
        return figure_bytes(self, ".png", dpi=90)


def new_figure(width: float, height: float) -> Figure:
    return Chart(figsize=(width, height), layout="constrained")


def curve_style(index: int) -> dict[str, Any]:
    """Curves differ in their dashes and markers too, so that they can be told apart in black and white."""
    dashes, marker = DASHES[index % len(DASHES)], MARKERS[index % len(MARKERS)]
    return {"color": f"C{index}", "linestyle": dashes, "marker": marker, "markersize": 4.5, "linewidth": 1.4}


def make_grey(figure: Figure) -> None:
    """Give all that has been drawn the grey of its own lightness."""
    for artist in figure.findobj():
        if isinstance(artist, Collection):
            artist.set(facecolor=_greys(artist.get_facecolor()), edgecolor=_greys(artist.get_edgecolor()))
        elif isinstance(artist, Patch):
            artist.set(facecolor=_greys(artist.get_facecolor())[0], edgecolor=_greys(artist.get_edgecolor())[0])
        elif isinstance(artist, Line2D):
            artist.set(color=_greys(artist.get_color())[0], markeredgecolor=_greys(artist.get_markeredgecolor())[0])
        elif isinstance(artist, Text):
            artist.set_color(_greys(artist.get_color())[0])


def _greys(colours: Any) -> list[tuple[float, float, float, float]]:
    rgba = to_rgba_array(colours)
    return [(light, light, light, alpha) for light, alpha in zip((rgba @ LUMA).clip(0, 1), rgba[:, 3], strict=True)]


@contextmanager
def chart_style(texts: Iterable[str], points: float = 9) -> Iterator[None]:
    """Draw inside this, so that a dollar sign is no mathematics and every script finds a font."""
    style = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": fonts_for(frozenset("".join(texts))),
        "font.size": points,
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    with matplotlib.rc_context(style), quiet_glyphs():  # type: ignore[arg-type]
        yield


@contextmanager
def quiet_glyphs() -> Iterator[None]:
    """Matplotlib would warn for every missing character; `fonts_for` has said it once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@cache
def fonts_for(characters: frozenset[str]) -> list[str]:
    missing = {ord(c) for c in characters if c.isprintable()} - _drawn_by(font_manager.findfont(USUAL_FONT))
    families = [USUAL_FONT]
    # Not Matplotlib's own list, which is cached and misses a font that was installed since.
    for path in sorted(font_manager.findSystemFonts(), key=_preference) if missing else ():
        if missing and (found := missing & _drawn_by(path)):
            font_manager.fontManager.addfont(path)
            families.append(font_manager.get_font(path).family_name)
            missing -= found
    if missing:
        _say_once(
            "No font on this machine can draw some of the names, so charts show boxes for them. "
            "For Chinese, install Noto Sans CJK."
        )
    return families


def _preference(path: str) -> tuple[bool, bool, str]:
    name = Path(path).name.lower()
    return (any(word in name for word in ("bold", "light", "thin", "black", "italic")), "sans" not in name, name)


def _drawn_by(path: str) -> set[int]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return set()
    return set(font.get_charmap()) if font.scalable else set()


@cache
def _say_once(message: str) -> None:
    log.warning(message)


def shortened(name: str, length: int = 24) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}\u2026"


def legend_label(name: str, length: int = 24) -> str:
    """A leading underscore would hide the entry, so it begins with a hair space."""
    return f"\u200a{shortened(name, length)}"


def figure_bytes(figure: Figure, suffix: str, dpi: int = 130) -> bytes:
    file, layout = io.BytesIO(), figure.get_layout_engine()
    if layout is not None:  # Left to itself, Matplotlib would draw the whole figure twice to lay it out.
        with quiet_glyphs():
            layout.execute(figure)
    figure.set_layout_engine(None)
    try:
        figure.savefig(file, format=suffix.removeprefix("."), dpi=dpi, metadata={"Creator": PICTURE_MARK})
    finally:
        figure.set_layout_engine(layout)
    return file.getvalue()


def figure_suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in CHART_SUFFIXES:
        raise InputError(f"{path}: a chart is written as .png, .svg or .pdf")
    return suffix


def save_figure(figure: Figure, path: PathLike) -> None:
    write_whole(path, figure_bytes(figure, figure_suffix(path)))


# A chart's time axis, which with a clock shows dates and times of day.


def label_time_axis(axes: Axes, shop: Shop, first: float, last: float, width: float) -> None:
    clock, last = shop.clock, last + 0.008 * (last - first)
    axes.set(xlim=(first, last), xlabel="Time")
    start, end = (None if clock is None else clock.date_of(time) for time in (first, last))
    if clock is None or start is None or end is None or (end - start).total_seconds() < 10 or end.year > 9000:
        return
    locator = dates.AutoDateLocator(minticks=4, maxticks=max(8, int(1.4 * width)))  # type: ignore[no-untyped-call]
    locator.intervald[dates.HOURLY] = [1, 2, 3, 4, 6, 12, 24]
    locator.intervald[dates.DAILY] = [1, 2, 4, 7, 14, 28]
    numbers = locator.tick_values(start, end)  # type: ignore[no-untyped-call]
    moments = [m for number in numbers if start <= (m := dates.num2date(number).replace(tzinfo=None)) <= end]  # type: ignore[no-untyped-call]
    # Steps of several days begin anew with each month, which can put two labels on top of each other.
    step = max((after - before for before, after in pairwise(moments)), default=end - start)
    moments = [m for m, after in zip(moments, [*moments[1:], end + step], strict=False) if after - m > step / 2]
    labels = [_label(moment, before, moments) for before, moment in zip([None, *moments], moments, strict=False)]
    axes.set_xticks([clock.time_of(moment) for moment in moments], labels)
    axes.set_xlabel("")


def _label(moment: datetime, before: datetime | None, moments: list[datetime]) -> str:
    day = f"{moment:%a} {moment.day} {moment:%b}" if before is None or before.date() != moment.date() else ""
    if not any(other.hour or other.minute or other.second for other in moments):
        return day
    return f"{moment:%H:%M}" + (f":{moment:%S}" if any(other.second for other in moments) else "") + f"\n{day}"
