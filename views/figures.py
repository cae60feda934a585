"""What all charts share: names as plain text, fonts that can draw them, and saving."""

import io
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure

from agvshop.domain.errors import InputError
from agvshop.domain.storage.files import PathLike, write_whole

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
USUAL_FONT = "DejaVu Sans"
log = logging.getLogger(__name__)


@contextmanager
def chart_style(texts: Iterable[str]) -> Iterator[None]:
    """Draw inside this, so that a dollar sign is no mathematics and every script finds a font."""
    style = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": fonts_for(frozenset("".join(texts))),
        "font.size": 9,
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


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    file = io.BytesIO()
    with quiet_glyphs():
        figure.savefig(file, format=suffix.removeprefix("."), dpi=130)
    return file.getvalue()


def figure_suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FIGURE_SUFFIXES:
        raise InputError(f"{path}: a chart is written as .png, .svg or .pdf")
    return suffix


def save_figure(figure: Figure, path: PathLike) -> None:
    write_whole(path, figure_bytes(figure, figure_suffix(path)))
