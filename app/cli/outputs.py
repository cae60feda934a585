"""Makes sure, before any work is done, that outputs can be written and would destroy nothing."""

import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from agvshop.domain.errors import InputError
from agvshop.domain.storage.files import PathLike, require_writable
from agvshop.views import FLOOR_SUFFIXES
from agvshop.views.file_kinds import kind_of_file


def require_outputs(
    outputs: Iterable[PathLike],
    inputs: Iterable[PathLike | None],
    kind: str,
    *,
    force: bool = False,
    results: Collection[Path] = (),
) -> None:
    """`kind` is that of the documents among the outputs, and `results` are result files that are written beside them.

    Not even `force` replaces an input.
    """
    outputs, sources, seen = [*outputs, *results], [source for source in inputs if source is not None], set()
    if any(map(os.path.exists, outputs)):  # Otherwise nothing can be replaced, and no input need be opened.
        from agvshop.formats.reading import files_behind

        sources += [file for source in sources for file in files_behind(source)]
    for output in outputs:
        require_writable(output)
        for source in sources:
            with suppress(OSError):
                if os.path.samefile(output, source):  # noqa: PTH121
                    raise InputError(f"{output} is also an input of this command; choose another name for the output")
        if os.path.realpath(output) in seen:
            raise InputError(f"{output} is named for two outputs")
        seen.add(os.path.realpath(output))
        if not force and Path(output).is_file() and Path(output).stat().st_size:
            _require_an_earlier_output(output, "result" if output in results else kind)


def _require_an_earlier_output(path: PathLike, kind: str) -> None:
    """A shop is never one, since people fill in the shops that we write."""
    suffix, found = Path(path).suffix.lower(), kind_of_file(path)
    own_kind = "chart" if suffix in FLOOR_SUFFIXES else "page" if suffix == ".html" else kind
    if found != own_kind or found == "instance":
        reason = "holds a shop" if found == "instance" else "is no earlier output of this kind"
        raise InputError(f"{path} exists, and {reason}; choose another name, or replace it with --force")
