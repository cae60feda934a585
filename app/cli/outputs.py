"""Makes sure, before any work is done, that outputs can be written and would destroy no input."""

import os
from collections.abc import Iterable
from contextlib import suppress

from agvshop.domain.errors import InputError
from agvshop.domain.storage.files import PathLike, require_writable


def require_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike | None]) -> None:
    outputs, sources, seen = list(outputs), [source for source in inputs if source is not None], set()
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
