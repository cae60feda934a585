"""The measures, in the problem's units of cost."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import Ticks, records
from agvshop.heuristics.kernel.rules import Objective
from agvshop.heuristics.kernel.state import DRIVING, ENERGY, SETTING_UP
from agvshop.runtime.costs import Costs
from agvshop.runtime.kernels import entry_point, kernel


class Score(NamedTuple):
    """Lower is better, and the makespan settles a tie."""

    cost: int
    makespan: int


def objective_of(costs: Costs) -> Objective:
    jobs = zip(costs.due, costs.flow_from, costs.tardiness, costs.max_tardiness, costs.late, costs.flow, strict=True)
    return Objective(
        records("due flow_from tardiness peak late flow", jobs),
        costs.makespan,
        costs.driving,
        costs.setup_time,
        costs.energy,
    )


@kernel
def cost_of_job(objective: Objective, index: int, completion: int) -> tuple[int, int]:
    """What it adds to the sums, and its bid for the maximum tardiness."""
    job, delay = objective.jobs[index], max(0, completion - objective.jobs[index].due)
    return job.tardiness * delay + job.late * (delay > 0) + job.flow * (completion - job.flow_from), job.peak * delay


@kernel
def score_of(objective: Objective | None, state: Ticks, completions: Ticks) -> Score:
    """With no objective, the cost is the makespan."""
    makespan = 0
    for completion in completions:
        makespan = max(makespan, completion)
    if objective is None:
        return Score(makespan, makespan)
    cost, peak = objective.makespan * makespan + objective.driving * state[DRIVING], 0
    for index in range(len(completions)):
        own_sums, own_peak = cost_of_job(objective, index, completions[index])
        cost, peak = cost + own_sums, max(peak, own_peak)
    return Score(cost + peak + objective.setting_up * state[SETTING_UP] + objective.energy * state[ENERGY], makespan)


@entry_point
def score_of_jobs(objective: Objective, state: Ticks, completions: Ticks) -> Score:
    return score_of(objective, state, completions)
