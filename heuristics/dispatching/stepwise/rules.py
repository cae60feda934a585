"""The textbook dispatching rules. Each gives a candidate a priority, and the lowest wins."""

import math

from agvshop.heuristics.dispatching.stepwise.candidates import Row
from agvshop.heuristics.kernel.randomness import Random, uniform
from agvshop.runtime.kernels import kernel

JOB, MACHINE, VEHICLE = range(3)
DECISIONS = ("job", "machine", "vehicle")
ASK, RANDOM, FIFO, SHORTEST, MOST_WORK, EARLIEST_DUE, TARDINESS_COST = range(7)
EARLIEST_END, LEAST_QUEUED, LEAST_DRIVE, LEAST_EMPTY_DRIVE, LONGEST_IDLE, LEAST_USED, FULLEST = range(7, 14)
NAMED_RULES = {
    "job": {"fifo": FIFO, "spt": SHORTEST, "mwkr": MOST_WORK, "edd": EARLIEST_DUE, "atc": TARDINESS_COST},
    "machine": {"earliest": EARLIEST_END, "spt": SHORTEST, "least_queued": LEAST_QUEUED, "nearest": LEAST_DRIVE},
    "vehicle": {
        "earliest": EARLIEST_END,
        "nearest": LEAST_EMPTY_DRIVE,
        "longest_idle": LONGEST_IDLE,
        "least_used": LEAST_USED,
        "most_battery": FULLEST,
    },
}
LOOK_AHEAD = 2.0  # ATC's k: slack counts in so many mean processing times


@kernel
def priority(rule: int, row: Row, mean_time: float, random: Random) -> float:
    """`mean_time` is over all candidates."""
    if rule == RANDOM:
        return uniform(random)
    if rule == TARDINESS_COST:
        return _apparent_tardiness_cost(row, mean_time)
    by_rule = (
        (FIFO, row.ready),
        (SHORTEST, row.time),
        (MOST_WORK, -row.work_left),
        (EARLIEST_DUE, row.due),
        (EARLIEST_END, row.end),
        (LEAST_QUEUED, row.queued + max(0.0, row.free - row.now)),
        (LEAST_DRIVE, row.drive),
        (LEAST_EMPTY_DRIVE, row.empty_drive),
        (LONGEST_IDLE, row.free),
        (LEAST_USED, row.used),
        (FULLEST, -row.battery),
    )
    for name, value in by_rule:
        if name == rule:
            return float(value)
    return 0.0


@kernel
def _apparent_tardiness_cost(row: Row, mean_time: float) -> float:
    """Minus the logarithm of weight / time * exp(-slack / (k * mean time)), which itself would soon round to zero."""
    slack = max(0.0, row.due - row.work_left - row.now)
    return float(slack / (LOOK_AHEAD * max(mean_time, 0.5)) + math.log(max(row.time, 0.5) / max(row.weight, 1e-9)))
