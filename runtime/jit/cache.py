"""Keeps compiled kernels on disk, each under a name that says exactly what went into it.

Numba's own cache goes by the path and the text of one file. So it misses a change to a kernel in another file, compiles
again for each installation, and can crash on a damaged file.
"""

import hashlib
import logging
import os
import pickle
import shutil
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from agvshop.domain.errors import InputError
from agvshop.domain.storage.files import write_whole

CHECKSUM_BYTES = 4
KEPT_SECONDS = 30 * 24 * 3600  # since its last use
log = logging.getLogger(__name__)
_this_thread = threading.local()


class NotCompiledError(Exception):
    """A kernel was called within `only_loading`, and is not in the cache."""


@contextmanager
def only_loading() -> Iterator[None]:
    _this_thread.may_compile = False
    try:
        yield
    finally:
        _this_thread.may_compile = True


class KernelCache(NullCache):  # type: ignore[misc]
    """Has a file for each signature of one entry point. A damaged file counts as missing."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if (path := self._path(signature)) is not None and (content := _read_checked(path)) is not None:
            return CompileResult._rebuild(context, *pickle.loads(content))
        if not getattr(_this_thread, "may_compile", True):
            raise NotCompiledError
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (path := self._path(signature)) is not None and not compiled.library.has_dynamic_globals:
            content = dumps(compiled._reduce())
            with suppress(InputError):  # On a full disk the kernel still serves this process.
                write_whole(path, content + _checksum(content))

    def _path(self, signature: Any) -> Path | None:
        if (folder := cache_folder()) is None:
            return None
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        facts = _toolchain(), processor, [*map(_layout, signature)], fingerprint(self._dispatcher)
        return folder / f"{self._dispatcher.__name__}-{_digest(facts)[:32]}.kernel"


def fingerprint(dispatcher: Any) -> str:
    """A digest of the kernel, of all that it calls, and of the constants that they read. Comments are no part of it."""
    kernels, facts = [dispatcher], []
    for kernel in kernels:  # The list grows as calls are found.
        function = kernel.py_func
        facts += [function.__module__, sorted(kernel.targetoptions.items()), function.__defaults__]
        for value in _ingredients(function.__code__, function):
            if not numba.extending.is_jitted(value):
                facts.append(_described(value))
                continue
            if (value := getattr(value, "routine", value)) not in kernels:
                kernels.append(value)
            facts.append(kernels.index(value))
    return _digest(facts)


def _ingredients(code: CodeType, function: FunctionType) -> Iterator[Any]:
    yield code.co_code, code.co_names, code.co_varnames, code.co_argcount
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _ingredients(constant, function)
        else:
            yield None if constant is function.__doc__ else constant
    for value in (function.__globals__[name] for name in code.co_names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType) and value.__name__.startswith("agvshop"):
            yield from (getattr(value, name) for name in code.co_names if hasattr(value, name))


def _described(value: Any) -> object:
    """The same in every process and installation."""
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.tolist()
    if isinstance(value, frozenset):
        return sorted(value, key=repr)
    if callable(value) or isinstance(value, ModuleType):
        return value.__name__, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    return value


def _layout(kind: Any) -> object:
    """The name of a tuple's type leaves out the names of its fields."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return str(kind), kind.instance_class.__module__, kind.fields, [*map(_layout, kind)]
    return str(kind), [*map(_layout, kind)] if isinstance(kind, numba.types.BaseTuple) else None


@cache
def _toolchain() -> str:
    sources = [Path(__file__).with_name(name).read_text("utf-8") for name in ("kernels.py", "intrinsics.py")]
    return _digest((sys.version_info[:2], numba.__version__, np.__version__, sources))


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _checksum(content: bytes) -> bytes:
    # It does not start from 0, or a file of zeros would pass.
    return zlib.crc32(content, 1).to_bytes(CHECKSUM_BYTES)


def _read_checked(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if content[-CHECKSUM_BYTES:] != _checksum(content[:-CHECKSUM_BYTES]):
        _say_damaged()
        return None
    with suppress(OSError):
        os.utime(path)  # It has been used, so it is kept.
    return content[:-CHECKSUM_BYTES]


@cache
def _say_damaged() -> None:
    log.warning("Some compiled code in the cache is damaged, so it is compiled again.")


@cache
def cache_folder() -> Path | None:
    """None if no folder can be written."""
    user = os.getuid() if hasattr(os, "getuid") else None
    usual = Path(os.environ.get("AGVSHOP_CACHE") or platformdirs.user_cache_dir("agvshop"))
    for root in (usual, Path(tempfile.gettempdir(), f"agvshop-cache-{user}")):
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so in the shared temporary folder it must be our own.
            if root == usual or user in (None, root.lstat().st_uid):
                (folder := root / "kernels").mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def remove_unused(folder: Path) -> None:
    """Removes old kernels, and the folders in which earlier releases kept theirs."""
    for path in (*folder.glob("*.kernel"), *folder.parent.glob("kernels-" + "[0-9a-f]" * 16)):
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - KEPT_SECONDS:
                (shutil.rmtree if path.is_dir() else Path.unlink)(path)
