"""Runs a campaign, or what is left of it."""

import logging
import queue
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, suppress
from functools import partial
from itertools import islice, product
from typing import Any, NamedTuple

from agvshop.domain.errors import InputError, SolverError
from agvshop.domain.storage.documents import to_json
from agvshop.domain.storage.files import PathLike
from agvshop.domain.values import MAX_WORKERS, valid_count
from agvshop.experiments.campaign import Campaign, PlannedRun
from agvshop.experiments.store import RunOutcome, Store
from agvshop.model.bounds.opening import FirstBoundsAndStart
from agvshop.planning.front import find_front, shop_for_front
from agvshop.planning.replanning.replanner import solve_shop
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.run.child import Child, available_cores, join, next_of
from agvshop.runtime.run.compiling import prepare, prepare_front

# Carries out a campaign's runs, in local processes or on a Dask cluster.

CONNECT_SECONDS = 10
log = logging.getLogger(__name__)


def perform(task: PlannedRun) -> RunOutcome:
    try:
        if task.objectives:
            document = find_front(task.shop, task.objectives, task.solver, task.options).to_document()
        else:
            document = solve_shop(task.shop, task.solver, task.options).to_document()
        return RunOutcome(task.key, to_json(document))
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


# Runs a campaign, or what is left of it.


class CampaignProgress(NamedTuple):
    done: int
    failed: int
    total: int
    seconds_left: float  # at most: a run that reaches its bound ends early


def run_campaign(
    campaign: Campaign,
    folder: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[CampaignProgress], None] | None = None,
) -> Store:
    workers = available_cores() if workers is None else valid_count(workers, "workers", most=MAX_WORKERS)
    manifest = campaign.manifest()
    store = Store(folder, manifest)
    with ExitStack() as stack:
        client = stack.enter_context(connect(scheduler)) if scheduler else None
        stack.enter_context(store.claimed(campaign.upgraded))
        store.rebuild_table()
        state = _progress_so_far(store, workers := cluster_size(client) if client else workers)
        report = on_progress or (lambda _: None)
        if state.done:
            log.warning("Reusing %d of %d runs, which are already stored in %s.", state.done, state.total, folder)
        report(state)
        if state.done < state.total:
            if client is None:
                _compile_once(campaign)
            tasks = (campaign.task(key, manifest) for key in manifest.all_runs() if store.record(key) is None)
            outcomes = run_on_cluster(tasks, client) if client else run_locally(tasks, workers)
            for outcome in stack.enter_context(closing(outcomes)):
                _keep(store, outcome)
                left = max(0.0, state.seconds_left - manifest.time_limit(outcome.key) / workers)
                state = CampaignProgress(state.done + 1, state.failed + (outcome.error is not None), state.total, left)
                report(state)
            store.rebuild_table()
    if manifest.max_evaluations is not None:
        for sentence in store.unfair_endings(store.records()):
            log.warning("%s", sentence)
    return store


def _keep(store: Store, outcome: RunOutcome) -> None:
    store.add(outcome)
    if outcome.error is not None:
        shop, method = store.manifest.instances[outcome.key.shop], store.manifest.methods[outcome.key.method]
        log.warning("%s on %s, seed %d, failed: %s", method.label, shop.name, outcome.key.seed, outcome.error)


def _progress_so_far(store: Store, workers: int) -> CampaignProgress:
    done = failed = total = 0
    seconds = 0.0
    for key in store.manifest.all_runs():
        record = store.record(key)
        total += 1
        done += record is not None
        failed += record is not None and record.status == "failed"
        seconds += store.manifest.time_limit(key) if record is None else 0
    return CampaignProgress(done, failed, total, seconds / workers)


def _compile_once(campaign: Campaign) -> None:
    """Fill the cache here, or every worker would compile beside another's timed run."""
    problems = {}
    for shop in sorted(campaign.shops, key=lambda shop: shop.operation_count):  # The largest of a kind needs most.
        with suppress(Exception):  # A shop that is refused fails again in its runs, where that is recorded.
            problem = Problem(shop_for_front(shop, campaign.measures) if campaign.measures else shop)
            problems[problem.rules, *problem.shop.objective] = problem
    methods = zip(campaign.all_methods, campaign.warm_starts, strict=True)
    for (method, start), problem in product(methods, problems.values()):
        # A method that cannot be prepared fails again in its runs, where that is recorded.
        with suppress(Exception):
            if campaign.measures:
                prepare_front(problem, method.solver, any(campaign.measures.values()))
            else:
                prepare(problem, method.solver, FirstBoundsAndStart(start))
