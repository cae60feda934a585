"""Carries out a campaign's runs, in local processes or on a Dask cluster."""

import logging
import queue
import threading
from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import islice
from typing import Any

from agvshop.domain.errors import InputError, SolverError
from agvshop.domain.storage.documents import to_json
from agvshop.experiments.campaign import PlannedRun
from agvshop.experiments.store import RunOutcome
from agvshop.planning.replanning.replanner import solve_shop
from agvshop.runtime.child import Child
from agvshop.runtime.waiting import join, next_of

CONNECT_SECONDS = 10
log = logging.getLogger(__name__)


def perform(task: PlannedRun) -> RunOutcome:
    try:
        return RunOutcome(task.key, to_json(solve_shop(task.shop, task.solver, task.options).to_document()))
    except Exception as error:
        return RunOutcome(task.key, error=f"{type(error).__name__}: {error}")


def perform_in(child: Child, task: PlannedRun, should_stop: Callable[[], bool] = lambda: False) -> RunOutcome | None:
    """A crash there costs only this run. None if it was stopped."""
    try:
        outcomes: list[RunOutcome] = [*child.run(lambda send: send(perform(task)), should_stop)]
    except Exception as error:
        return RunOutcome(task.key, error=str(error))
    return outcomes[0] if outcomes else None


def _perform_apart(task: PlannedRun) -> RunOutcome | None:
    """A Dask worker's threads share Python's lock, and would all die of one crash."""
    with Child() as child:
        return perform_in(child, task)


def run_locally(tasks: Iterator[PlannedRun], workers: int) -> Generator[RunOutcome, None, None]:
    """Each worker keeps one process, so imports are paid once."""
    outcomes: queue.SimpleQueue[RunOutcome | None] = queue.SimpleQueue()
    taking, stopped = threading.Lock(), threading.Event()

    def take() -> PlannedRun | None:
        with taking:
            return None if stopped.is_set() else next(tasks, None)

    def work() -> None:
        with Child() as child:
            for task in iter(take, None):
                if (outcome := perform_in(child, task, stopped.is_set)) is not None:
                    outcomes.put(outcome)
        outcomes.put(None)

    threads = [threading.Thread(target=work, daemon=True) for _ in range(workers)]
    for thread in threads:
        thread.start()
    try:
        for _ in threads:
            yield from iter(partial(next_of, outcomes), None)
    finally:
        stopped.set()
        for thread in threads:
            join(thread)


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


def run_on_cluster(tasks: Iterator[PlannedRun], client: Any) -> Generator[RunOutcome, None, None]:
    """Dask repeats the runs of a worker that dies. Only a few runs are in flight, so memory stays flat."""
    from distributed import KilledWorker, as_completed

    in_flight: set[Any] = set()
    completed = as_completed(loop=client.loop)

    def top_up() -> None:
        for task in islice(tasks, max(0, 2 * cluster_size(client) - len(in_flight))):
            # In a partial, since Dask would search a bare tuple for tasks of its own.
            future = client.submit(partial(_perform_apart, task), pure=False)
            in_flight.add(future)
            completed.add(future)

    try:
        top_up()
        for future in completed:
            in_flight.remove(future)
            try:
                yield future.result()
            except KilledWorker:  # Dask blames every run that such workers held, started or not.
                log.warning("A run was lost with its workers. The same command will make it again.")
            top_up()
    except Exception as error:
        # Not the run's fault, so it is not recorded as failed.
        raise SolverError(f"the cluster failed ({error!r}); the same command goes on from here") from None
