"""Puts a result or a comparison in words, or saves it in whichever form its file name asks for."""

from pathlib import Path
from typing import Any

from agvshop.domain.errors import InputError
from agvshop.domain.results.answers import Promise
from agvshop.domain.results.comparison import Comparison
from agvshop.domain.results.result import Result
from agvshop.domain.storage.files import PathLike, write_whole
from agvshop.views import FLOOR_SUFFIXES
from agvshop.views.page.comparison import comparison_rows, comparison_suffix, save_comparison
from agvshop.views.text.summary import aligned, promise_rows, summary_rows
from agvshop.views.text.work_lists import csv_paths, save_csv, save_workbook

SUFFIXES = (".json", ".html", *FLOOR_SUFFIXES, ".xlsx", ".csv", "")


def summary(result: Result | Comparison | Promise) -> str:
    """The text that `agvshop solve`, `compare` or `promise` prints."""
    if isinstance(result, Promise):
        return aligned(list(promise_rows(result)))
    return aligned(comparison_rows(result) if isinstance(result, Comparison) else summary_rows(result))


def files_for(path: PathLike) -> list[Path]:
    """The files that `export` may write."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: a result is written as {', '.join(SUFFIXES[:-2])} or .csv")
    return csv_paths(path) if suffix == ".csv" else [Path(path)]


def export(result: Result | Comparison, path: PathLike, **chart: Any) -> None:
    """Write a chart (.png, .svg, .pdf), a page (.html), work lists (.xlsx, .csv) or the result file (.json).

    A chart takes the options of `gantt`; with `floor=True` it shows the floor, and takes those of `floor_chart`.
    A .gif plays the plan on the floor. A comparison is written as a page, a workbook or JSON.
    """
    suffix = comparison_suffix(path) if isinstance(result, Comparison) else files_for(path)[0].suffix.lower()
    if chart and suffix not in FLOOR_SUFFIXES:
        raise InputError(f"{path}: {next(iter(chart))} is an option of charts only")
    if isinstance(result, Comparison):
        save_comparison(result, path)
    elif suffix in (".json", ""):
        result.save(path)
    elif suffix == ".xlsx":
        save_workbook(result, path)
    elif suffix == ".csv":
        save_csv(result, path)
    elif suffix == ".html":
        from agvshop.views.page.plan import plan_page

        write_whole(path, plan_page(result))
    elif chart.pop("floor", False) or suffix == ".gif":
        from agvshop.views.floor.pictures import save_floor

        save_floor(result, path, **chart)
    else:
        from agvshop.views.charts.figures import save_figure
        from agvshop.views.charts.gantt import gantt

        save_figure(gantt(result, **chart), path)
