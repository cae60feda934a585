"""Carries out a campaign's runs, in local processes or on a Dask cluster."""

import queue
import threading
from collections.abc import Generator, Iterator
from functools import partial
from itertools import islice
from typing import Any

from agvshop.domain.errors import InputError, SolverError
from agvshop.domain.storage.documents import to_json
from agvshop.experiments.campaign import PlannedRun, RunKey
from agvshop.experiments.store import Outcome
from agvshop.model.bounds.opening import solve_with_bounds
from agvshop.runtime.child import Child, Send

CONNECT_SECONDS = 10


def perform(task: PlannedRun) -> Outcome:
    try:
        return Outcome(task.key, to_json(solve_with_bounds(task.shop, task.solver, task.options).to_document()))
    except Exception as error:
        return Outcome(task.key, error=f"{type(error).__name__}: {error}")


def _perform_in_child(task: PlannedRun, send: Send) -> None:
    send(perform(task))


def run_locally(tasks: Iterator[PlannedRun], workers: int) -> Generator[Outcome, None, None]:
    """Each worker keeps one process, so imports are paid once. A crash costs only the run that caused it."""
    outcomes: queue.SimpleQueue[Outcome | None] = queue.SimpleQueue()
    taking, stopped = threading.Lock(), threading.Event()

    def take() -> PlannedRun | None:
        with taking:
            return None if stopped.is_set() else next(tasks, None)

    def work() -> None:
        with Child() as child:
            for task in iter(take, None):
                try:
                    for outcome in child.run(partial(_perform_in_child, task), stopped.is_set):
                        outcomes.put(outcome)
                except Exception as error:
                    outcomes.put(Outcome(task.key, error=str(error)))
        outcomes.put(None)

    threads = [threading.Thread(target=work, daemon=True) for _ in range(workers)]
    for thread in threads:
        thread.start()
    try:
        for _ in threads:
            yield from iter(outcomes.get, None)
    finally:
        stopped.set()
        for thread in threads:
            thread.join()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask: install agvshop with its extra, pip install ".[cluster]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"the scheduler at {address} cannot be reached ({error})") from None


def cluster_size(client: Any) -> int:
    return max(1, sum(client.nthreads().values()))


def run_on_cluster(tasks: Iterator[PlannedRun], client: Any) -> Generator[Outcome, None, None]:
    """Dask repeats the runs of a worker that dies. Only a few runs are in flight, so memory stays flat."""
    from distributed import KilledWorker, as_completed

    keys: dict[Any, RunKey] = {}
    completed = as_completed(loop=client.loop)

    def top_up() -> None:
        for task in islice(tasks, max(0, 2 * cluster_size(client) - len(keys))):
            # In a partial, since Dask would search a bare tuple for tasks of its own.
            future = client.submit(partial(perform, task), pure=False)
            keys[future] = task.key
            completed.add(future)

    try:
        top_up()
        for future in completed:
            key = keys.pop(future)
            try:
                yield future.result()
            except KilledWorker:
                yield Outcome(key, error="every worker that tried this run died")
            top_up()
    except Exception as error:
        # Not the run's fault, so it is not recorded as failed.
        raise SolverError(f"the cluster failed ({error!r}); the same command goes on from here") from None
