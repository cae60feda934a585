"""Numba's disk cache, with a checksum on each file. Loading a damaged one would raise, or crash the process."""

import io
import logging
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile

CHECKSUM_BYTES = 4
log = logging.getLogger(__name__)


class CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A damaged file counts as missing, so its kernel is compiled again. The checksum follows what Numba reads."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # On a full disk the kernel still serves this process.
            super().save(key, data)

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with super()._open_for_write(filepath) as file:
            file.write(content.getvalue() + _checksum(content.getvalue()))


def with_checked_cache(dispatcher: Any) -> Any:
    dispatcher._cache._cache_file.__class__ = CheckedFiles
    return dispatcher


def _checksum(content: bytes) -> bytes:
    # It does not start from 0, or a file of zeros would pass.
    return zlib.crc32(content, 1).to_bytes(CHECKSUM_BYTES)


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    if content[-CHECKSUM_BYTES:] == _checksum(content[:-CHECKSUM_BYTES]):
        return True
    _say_damaged()
    return False


@cache
def _say_damaged() -> None:
    log.warning("Some compiled code in the cache is damaged, so it is compiled again.")
