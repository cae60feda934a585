"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import logging
import os
import platform
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

from agvshop.domain.errors import SolverError
from agvshop.runtime.checked_cache import with_checked_cache
from agvshop.runtime.child import run_in_child
from agvshop.runtime.waiting import holding, wait_for_all

Function = TypeVar("Function", bound=Callable[..., Any])
Bundles = dict[str, Sequence[Callable[[], object]]]  # by name: exercises, each of which calls some kernels once
COMPILED_FOLDERS = ("heuristics", "model", "runtime")
log = logging.getLogger(__name__)
_preparing = threading.Lock()
_loaded: set[str] = set()

# Kernels never allocate, so Numba's runtime can be off. That removes all reference counting,
# which otherwise makes passing tuples of arrays several times slower than the work itself.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "fastmath": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A small compiled function, inlined into its callers. Python cannot call it."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def view(function: Function) -> Function:
    """A kernel that returns a slice of an array. Without its runtime Numba refuses that, unless it is inlined early."""
    return cast(Function, numba.njit(inline="always", no_cpython_wrapper=True, **_OPTIONS)(function))


def routine(function: Function) -> Function:
    """A compiled function that is too large to inline everywhere. Python cannot call it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry_point(function: Function) -> Function:
    """A compiled function that Python calls. It is cached on disk, with all that it calls."""
    folder = cache_folder()
    # Numba reads this setting only here, so the user's own kernels keep their own cache.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
        return cast(Function, compiled if folder is None else with_checked_cache(compiled))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def cache_folder() -> Path | None:
    """A writable folder named after all the sources, since Numba misses a change in another file."""
    here = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{here} {sys.version} {numba.__version__} {platform.machine()}".encode())
    for source in sorted(path for folder in COMPILED_FOLDERS for path in (here / folder).rglob("*.py")):
        digest.update(source.read_bytes())
    user = os.getuid() if hasattr(os, "getuid") else None
    usual = Path(os.environ.get("AGVSHOP_CACHE") or platformdirs.user_cache_dir("agvshop"))
    for root in (usual, Path(tempfile.gettempdir(), f"agvshop-cache-{user}")):
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached code is executed, so in the shared temporary folder it must be our own.
            if root == usual or user in (None, root.lstat().st_uid):
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def ensure_compiled(bundles: Bundles) -> None:
    """Load the kernels that the exercises call, compiling them first if this is their first use."""
    with holding(_preparing):
        folder, wanted = cache_folder(), {name: bundle for name, bundle in bundles.items() if name not in _loaded}
        if missing := [name for name in wanted if folder is None or not (folder / name).exists()]:
            log.warning(
                "Compiling %s for this machine. This happens once, and takes a minute or two.", " and ".join(missing)
            )
            # Should the children fail, the calls below compile here and show the real error.
            with suppress(SolverError, OSError):
                if folder is not None:
                    _compile_once(folder, wanted)
        for name, bundle in wanted.items():
            for exercise in bundle:
                exercise()
            _loaded.add(name)


def _compile_once(folder: Path, bundles: Bundles) -> None:
    """Processes that start together wait for the first, and do not all do the same work."""
    from filelock import FileLock

    with FileLock(folder / "compiling.lock"):
        missing = [name for name in bundles if not (folder / name).exists()]
        _compile_in_children([exercise for name in missing for exercise in bundles[name]])
        for name in missing:
            (folder / name).touch()


def _compile_in_children(exercises: Sequence[Callable[[], object]]) -> None:
    """There, compilers work side by side, can be interrupted, and give their memory back."""
    stopped = threading.Event()

    def compile_one(exercise: Callable[[], object]) -> None:
        list(run_in_child(lambda _: exercise(), stopped.is_set))

    with ThreadPoolExecutor() as threads:
        try:
            wait_for_all([threads.submit(compile_one, exercise) for exercise in exercises])
        finally:
            stopped.set()
