"""Gets kernels ready before a clock starts: it loads them from the cache, or compiles them side by side.

The cache is imported late, since an exact solver's process need not wait for Numba.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count
from typing import TypeGuard

from agvshop.domain.errors import SolverError
from agvshop.domain.shop.job import Job
from agvshop.domain.shop.machine import Machine
from agvshop.domain.shop.shop import Shop
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import Child, available_cores, holding, wait_for_all
from agvshop.runtime.run.run import Run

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

    def kernels_within(self, problem: Problem, seconds: float) -> Bundles:
        """A short solve may have no time for some of its parts."""
        return self.kernels_for(problem)

    def kernels_for_front(self, problem: Problem, has_own_measures: bool) -> Bundles:
        """The problem's objective has all the front's built-in measures."""
        return self.kernels_for_ends(problem) | self.kernels_for(problem)

    def kernels_for_ends(self, problem: Problem) -> Bundles:
        """Those for each of its measures alone."""
        ends = (Problem(problem.shop.altered(objective={measure: 1})) for measure in problem.shop.objective)
        return {name: bundle for end in ends for name, bundle in self.kernels_for(end).items()}

    def prepare(self) -> None:
        ensure_compiled(self.kernels_for(None))


class Starter(Compiled):
    """Has a run before its solver does, on the same clock."""

    def solve(self, run: Run) -> None:
        raise NotImplementedError


def prepare(problem: Problem, *methods: object, seconds: float = math.inf) -> None:
    """Built-in methods compile only what this problem needs. Any other, or a subclass, may prepare in its own way."""
    bundles: Bundles = {}
    for method in methods:
        if _names_its_kernels(method):
            bundles |= method.kernels_within(problem, seconds)
        elif hasattr(method, "prepare"):
            method.prepare()
    ensure_compiled(bundles)


def prepare_front(problem: Problem, method: object, has_own_measures: bool) -> None:
    if _names_its_kernels(method):
        ensure_compiled(method.kernels_for_front(problem, has_own_measures))
    else:
        prepare(problem, method)


def _names_its_kernels(method: object) -> TypeGuard[Compiled]:
    return isinstance(method, Compiled) and type(method).prepare is Compiled.prepare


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
            _compile_once(exercises)
        for exercise in exercises:
            exercise()
        _loaded.update(missing)


def _is_loaded(exercise: Exercise) -> bool:
    """Loads its kernels, as far as the cache has them."""
    from agvshop.runtime.jit.cache import NotCompiledError, only_loading

    with suppress(NotCompiledError), only_loading():
        exercise()
        return True
    return False


def _compile_once(exercises: Sequence[Exercise]) -> None:
    """Processes that start together wait for the first, and do not all do the same work."""
    from filelock import FileLock

    from agvshop.runtime.jit.cache import cache_folder, remove_unused

    if (folder := cache_folder()) is None:
        return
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
    from agvshop.runtime.jit.kernels import devote_process_to_compiling

    devote_process_to_compiling()
    exercise()


def sample_problem(objective: str = "makespan", has_rules: bool = False, wait: int = 0) -> Problem:
    """Something to call kernels with, so that they compile."""
    machines = [Machine("M1", closed=([(1, 2)] if has_rules else [])), Machine("M2")]
    return Problem(
        Shop(
            [[{"M1": 1, "M2": 2}, {"M2": 1}], Job("J", [{"M1": 2}], waits=[wait])],
            machines=machines,
            objective=objective,
        )
    )
