"""The measures, in the problem's units of cost."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import Ticks
from agvshop.heuristics.kernel.compiling import kernel
from agvshop.heuristics.kernel.floor import (
    DRIVING,
    SETTING_UP,
)
from agvshop.heuristics.kernel.rules import Rules


class Score(NamedTuple):
    """Lower is better, and the makespan settles a tie."""

    cost: int
    makespan: int


@kernel
def score_of(rules: Rules | None, floor: Ticks, completions: Ticks) -> Score:
    makespan = 0
    for completion in completions:
        makespan = max(makespan, completion)
    if rules is None:
        return Score(makespan, makespan)
    cost, peak = rules.makespan_cost * makespan + rules.driving_cost * floor[DRIVING], 0
    for index in range(len(completions)):
        job, delay = rules.jobs[index], max(0, completions[index] - rules.jobs[index].due)
        cost += job.tardiness * delay + job.late * (delay > 0) + job.flow * (completions[index] - job.flow_from)
        peak = max(peak, job.peak * delay)
    return Score(cost + peak + rules.setup_cost * floor[rules.extras + SETTING_UP], makespan)
