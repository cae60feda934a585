"""Random episodes in `ShopEnv` and in job_shop_lib's environment, turn about.

Only this script uses job_shop_lib. Give it the path of a Python that has it: pip install job-shop-lib.
"""

import random
import statistics
import subprocess
import sys
import time

SECONDS, TURNS = 3, 3


def ours(name, graph):
    import agvshop

    env = agvshop.ShopEnv(name, graph=graph)
    return env, lambda: random.choice(env.action_masks().nonzero()[0])


def theirs(name):
    """With its disjunctive graph, and only one observer of features."""
    from job_shop_lib.benchmarking import load_benchmark_instance
    from job_shop_lib.dispatching import DispatcherObserverConfig
    from job_shop_lib.dispatching.feature_observers import FeatureObserverType
    from job_shop_lib.graphs import build_disjunctive_graph
    from job_shop_lib.reinforcement_learning import SingleJobShopGraphEnv

    graph = build_disjunctive_graph(load_benchmark_instance(name))
    env = SingleJobShopGraphEnv(graph, [DispatcherObserverConfig(FeatureObserverType.IS_READY)])
    return env, lambda: (random.choice(env.dispatcher.available_operations()).job_id, -1)


def rates(env, choose):
    """Steps and episodes a second, resets included."""
    started, steps, episodes = time.monotonic(), 0, 0
    while time.monotonic() < started + SECONDS:
        env.reset()
        episodes, is_over = episodes + 1, False
        while not is_over:
            steps, is_over = steps + 1, env.step(choose())[2]
    seconds = time.monotonic() - started
    return steps / seconds, episodes / seconds


def rates_of_theirs(python, name):
    return [*map(float, subprocess.check_output([python, __file__, "--theirs", name]).split())]


if sys.argv[1] == "--theirs":
    print(*rates(*theirs(sys.argv[2])))
else:
    for name in ("ft10", "ta42"):
        turns = [
            (rates(*ours(name, graph=False)), rates(*ours(name, graph=True)), rates_of_theirs(sys.argv[1], name))
            for _ in range(TURNS)
        ]
        for label, own in zip(("ShopEnv", "with its graph", "job_shop_lib"), zip(*turns, strict=True), strict=True):
            steps, episodes = map(statistics.median, zip(*own, strict=True))
            print(f"{name}, {label}: {steps:,.0f} steps and {episodes:.2f} episodes a second", flush=True)
