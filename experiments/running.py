"""Runs a campaign, or what is left of it."""

import logging
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from itertools import product
from typing import NamedTuple

from agvshop.domain.limits import MAX_WORKERS
from agvshop.domain.storage.files import PathLike
from agvshop.domain.values import valid_count
from agvshop.experiments.campaign import Campaign
from agvshop.experiments.store import RunOutcome, Store
from agvshop.experiments.workers import cluster_size, connect, run_locally, run_on_cluster
from agvshop.model.bounds.opening import FirstBoundsAndStart
from agvshop.runtime.child import available_cores
from agvshop.runtime.compiling import prepare
from agvshop.runtime.problem import Problem

log = logging.getLogger(__name__)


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
            problem = Problem(shop)
            problems[problem.rules, *shop.objective] = problem
    methods = zip(campaign.all_methods, campaign.warm_starts, strict=True)
    for (method, start), problem in product(methods, problems.values()):
        # A method that cannot be prepared fails again in its runs, where that is recorded.
        with suppress(Exception):
            prepare(problem, method.solver, FirstBoundsAndStart(start))
