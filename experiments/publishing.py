"""Writes a report: one page that holds everything, and each table and figure as a file beside it."""

import base64
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from agvshop.domain.storage.files import make_folder, write_whole
from agvshop.experiments.runs import Runs
from agvshop.experiments.tables import ReportTable, latex_document, latex_table
from agvshop.views.charts.figures import figure_bytes
from agvshop.views.page.plan import render

TEMPLATE = Path(__file__).with_name("templates") / "report.html"


class Gallery(NamedTuple):
    """Figures with their captions. One that has a caption is folded away under it."""

    stem: str
    title: str
    note: str
    figures: Iterable[tuple[str, Figure]]
    suffixes: Sequence[str] = (".png", ".pdf")


def publish(runs: Runs, page: str, title: str, tables: Sequence[ReportTable], galleries: Sequence[Gallery]) -> Path:
    folder = runs.store.folder
    make_folder(folder / "tables")
    make_folder(folder / "figures")
    for table in tables:
        for suffix, text in ((".csv", table.csv()), (".md", table.markdown()), (".tex", latex_table(table))):
            write_whole(folder / "tables" / f"{table.stem}{suffix}", text)
    protocol = runs.protocol()
    write_whole(
        folder / "tables" / f"all-{Path(page).stem}.tex", latex_document(title, runs.warnings() + protocol, tables)
    )
    pictures = [(gallery, _save_figures(gallery, folder / "figures")) for gallery in galleries]
    html = render(TEMPLATE, title=title, warnings=runs.warnings(), protocol=protocol, tables=tables, galleries=pictures)
    write_whole(folder / page, html)
    return folder / page


def _save_figures(gallery: Gallery, folder: Path) -> list[tuple[str, str]]:
    embedded = []
    for number, (caption, figure) in enumerate(gallery.figures, 1):
        files = {suffix: figure_bytes(figure, suffix) for suffix in gallery.suffixes}
        for suffix, content in files.items():
            write_whole(folder / f"{gallery.stem}-{number:02}{suffix}", content)
        embedded.append((caption, base64.b64encode(files[".png"]).decode()))
    return embedded
