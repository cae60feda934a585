"""How kernels are compiled."""

import logging
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from agvshop.domain.errors import SolverError
from agvshop.runtime.child import run_in_child
from agvshop.runtime.kernel_cache import KernelCache, NotCompiledError, cache_folder, only_loading, remove_unused
from agvshop.runtime.waiting import holding, wait_for_all

Function = TypeVar("Function", bound=Callable[..., Any])
Exercise = Callable[[], object]  # It calls some kernels once.
Bundles = dict[str, Sequence[Exercise]]  # by the name that users see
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
    compiled = numba.njit(**_OPTIONS)(function)
    compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def ensure_compiled(bundles: Bundles) -> None:
    """Load the kernels that the exercises call, compiling them first if this is their first use."""
    with holding(_preparing):
        wanted = {name: bundle for name, bundle in bundles.items() if name not in _loaded}
        if missing := {name: bundle for name, bundle in wanted.items() if not all(map(_is_loaded, bundle))}:
            log.warning(
                "Compiling %s for this machine. This happens once, and takes a minute or two.", " and ".join(missing)
            )
            exercises = [exercise for bundle in missing.values() for exercise in bundle]
            # Should the children fail, the calls below compile here and show the real error.
            with suppress(SolverError, OSError):
                if (folder := cache_folder()) is not None:
                    _compile_once(folder, exercises)
            for exercise in exercises:
                exercise()
        _loaded.update(wanted)


def _is_loaded(exercise: Exercise) -> bool:
    """Loads its kernels, as far as the cache has them."""
    with suppress(NotCompiledError), only_loading():
        exercise()
        return True
    return False


def _compile_once(folder: Path, exercises: Sequence[Exercise]) -> None:
    """Processes that start together wait for the first, and do not all do the same work."""
    from filelock import FileLock

    with FileLock(folder / "compiling.lock"):
        _compile_in_children([exercise for exercise in exercises if not _is_loaded(exercise)])
        remove_unused(folder)


def _compile_in_children(exercises: Sequence[Exercise]) -> None:
    """There, compilers work side by side, can be interrupted, and give their memory back."""
    stopped = threading.Event()

    def compile_one(exercise: Exercise) -> None:
        list(run_in_child(lambda _: exercise(), stopped.is_set))

    with ThreadPoolExecutor() as threads:
        try:
            wait_for_all([threads.submit(compile_one, exercise) for exercise in exercises])
        finally:
            stopped.set()
