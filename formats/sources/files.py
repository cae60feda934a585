"""Files and folders as sources of tables."""

import os
from functools import partial
from pathlib import Path

from agvshop.domain.errors import InputError, located, quoted
from agvshop.domain.storage.files import PathLike, read_bytes
from agvshop.formats.options import ReadOptions
from agvshop.formats.sources.delimited import read_delimited
from agvshop.formats.sources.encodings import text_of
from agvshop.formats.sources.source import Source
from agvshop.formats.tables.screening import Screen
from agvshop.formats.tables.table import Table

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
TABLE_SUFFIXES = (".csv", ".tsv")


def content_of(path: PathLike, options: ReadOptions, label: str | None = None) -> Source | str:
    """A workbook's sheets, or any other file's text. `label` names the file in the places of its cells."""
    content = read_bytes(path)
    if content.startswith(OLD_EXCEL_MARK):
        raise InputError("it is an old .xls file, or is protected by a password; save it as a plain .xlsx")
    if content.startswith(ZIP_MARK):
        from agvshop.formats.sources.workbook import open_workbook

        return open_workbook(content, options.decimal_mark, label)
    text = text_of(content, options.encoding, path)
    if not text.strip():
        raise InputError("it is empty")
    return text


def open_tables(path: PathLike, options: ReadOptions, label: str) -> Source:
    """A file that is known to hold tables."""
    with located(label):
        content = content_of(path, options, label)
        return (
            Source.of(read_delimited(content, options.decimal_mark, file=label))
            if isinstance(content, str)
            else content
        )


def table_files(folder: PathLike, further_suffixes: tuple[str, ...] = ()) -> list[Path]:
    """Without the hidden files that systems and spreadsheets leave there."""
    try:
        paths = sorted(Path(folder).iterdir())
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})") from None
    visible = (path for path in paths if not path.name.startswith((".", "~$")) and os.path.isfile(path))  # noqa: PTH113
    return [path for path in visible if path.suffix.lower() in (*TABLE_SUFFIXES, *further_suffixes)]


def open_folder(folder: PathLike, options: ReadOptions) -> Source:
    paths: dict[str, Path] = {}
    for path in table_files(folder):
        if paths.setdefault(path.stem, path) != path:
            raise InputError(f"both {quoted(paths[path.stem].name)} and {quoted(path.name)} are there; keep one")
    if not paths:
        maps = sorted(Path(folder).glob("*.toml"))
        raise InputError("the folder has no CSV files" + f"; give its map, {maps[0] if maps else ''}" * bool(maps))
    return Source({title: partial(_table_in, path, options) for title, path in paths.items()}, "file")


def _table_in(path: Path, options: ReadOptions, screen: Screen) -> Table:
    with located(path.name):
        text = text_of(read_bytes(path), options.encoding, path)
        return read_delimited(text, options.decimal_mark, screen, file=path.name)
