"""Gets kernels ready before a clock starts: it loads them from the cache, or compiles them side by side."""

import gc
import logging
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

from agvshop.domain.errors import SolverError
from agvshop.runtime.child import Child
from agvshop.runtime.kernel_cache import NotCompiledError, cache_folder, only_loading, remove_unused
from agvshop.runtime.problem import Problem
from agvshop.runtime.run import Run
from agvshop.runtime.waiting import holding, wait_for_all

Exercise = Callable[[], object]  # It calls some kernels once.
Bundles = dict[str, Sequence[Exercise]]  # by the name that users see, with the slowest to compile first
log = logging.getLogger(__name__)
_preparing = threading.Lock()
_loaded: set[str] = set()


class Compiled:
    """A built-in method or a part of one, which names the kernels that it needs."""

    def kernels_for(self, problem: Problem | None) -> Bundles:
        """With no problem, those for the paper's kind of shop."""
        raise NotImplementedError

    def prepare(self) -> None:
        ensure_compiled(self.kernels_for(None))


class Starter(Compiled):
    """Has a run before its solver does, on the same clock."""

    def solve(self, run: Run) -> None:
        raise NotImplementedError


def prepare(problem: Problem, *methods: object) -> None:
    """Built-in methods compile only what this problem needs. Any other, or a subclass, may prepare in its own way."""
    bundles: Bundles = {}
    for method in methods:
        if isinstance(method, Compiled) and type(method).prepare is Compiled.prepare:
            bundles |= method.kernels_for(problem)
        elif hasattr(method, "prepare"):
            method.prepare()
    ensure_compiled(bundles)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def not_yet_compiled(bundles: Bundles) -> Bundles:
    """It loads all the others."""
    with holding(_preparing):
        _loaded.update([name for name, bundle in bundles.items() if name in _loaded or all(map(_is_loaded, bundle))])
        return {name: bundle for name, bundle in bundles.items() if name not in _loaded}


def ensure_compiled(bundles: Bundles) -> None:
    """Load the kernels that the exercises call, compiling them first if this is their first use."""
    if not (missing := not_yet_compiled(bundles)):
        return
    log.warning("Compiling for this machine, which happens once: %s.", "; ".join(missing))
    exercises = [exercise for bundle in missing.values() for exercise in bundle]
    with holding(_preparing):
        # Should the children fail, the calls below compile here and show the real error.
        with suppress(SolverError, OSError):
            if (folder := cache_folder()) is not None:
                _compile_once(folder, exercises)
        for exercise in exercises:
            exercise()
        _loaded.update(missing)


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
    """There, compilers work side by side, can be interrupted, and give their memory back.

    A child takes one exercise after another, since it need not read again the kernels that they have in common.
    """
    stopped, started, waiting, done = threading.Event(), time.monotonic(), iter(exercises), count(1)

    def work() -> None:
        with Child() as child:
            for exercise in waiting:
                list(child.run(partial(_compile_here, exercise), stopped.is_set))
                if not stopped.is_set():
                    log.warning(
                        "Compiled %d of %d, after %.0f s.", next(done), len(exercises), time.monotonic() - started
                    )

    with ThreadPoolExecutor(available_cores()) as threads:
        try:
            wait_for_all([threads.submit(work) for _ in range(available_cores())])
        finally:
            stopped.set()


def _compile_here(exercise: Exercise, _: object) -> None:
    gc.disable()  # The compiler's objects last until the child ends, so to look for garbage only takes time.
    exercise()
