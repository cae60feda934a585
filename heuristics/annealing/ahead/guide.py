"""What is minimised: the objective, and gentler terms that lead the way where it is flat."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agvshop.heuristics.annealing.cost import Prices
from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks
from agvshop.heuristics.kernel.compiling import kernel, routine
from agvshop.heuristics.kernel.floor import DRIVING, PROCESSING, SETTING_UP, of_job
from agvshop.heuristics.kernel.rules import Rules

Slopes = NDArray[np.float64]
PEAK_SPREAD = 0.1  # of each job's bid for the maximum tardiness, which also counts as a sum


class Aim(NamedTuple):
    objective: float  # the price of one unit of cost
    haste: float  # of one tick of any job's completion
    reach: float  # how late a job can be, and still look half saved
    setup: float  # a typical one, and a typical drive: the benefit of the doubt that an estimate gives
    drive: float


class Crowd(NamedTuple):
    """Completions above `level` crowd the makespan."""

    level: float
    price: float


@routine
def guide_of(shop: ShopArrays, rules: Rules, floor: Ticks, aim: Aim, prices: Prices, crowd: Crowd) -> float:
    """Of a floor on which every job is complete."""
    makespan, cost, peak, guide = 0, 0.0, 0.0, 0.0
    for index in range(shop.jobs):
        job, end = rules.jobs[index], floor[of_job(shop, index)]
        makespan, delay, excess = max(makespan, end), float(max(0, end - job.due)), max(0.0, end - crowd.level)
        cost += (job.tardiness + PEAK_SPREAD * job.peak) * delay + float(job.flow) * end
        if job.late and delay > 0:
            cost += job.late * (0.5 + delay / (delay + aim.reach))
        peak = max(peak, job.peak * delay)
        guide += aim.haste * end + crowd.price * excess * excess
    driving, processing, setting_up = totals_prices(rules, aim, prices)
    guide += driving * floor[DRIVING] + processing * floor[PROCESSING] + setting_up * floor[rules.extras + SETTING_UP]
    return float(guide + aim.objective * (cost + peak) + prices.makespan * makespan)


@kernel
def totals_prices(rules: Rules, aim: Aim, prices: Prices) -> tuple[float, float, float]:
    """Of a tick of driving, of processing and of setting up."""
    setting_up = prices.processing + aim.objective * rules.setup_cost
    return prices.driving + aim.objective * rules.driving_cost, prices.processing, setting_up


@kernel
def final_slopes(
    shop: ShopArrays, rules: Rules, floor: Ticks, aim: Aim, prices: Prices, crowd: Crowd, slopes: Slopes
) -> None:
    """How fast the guide rises with each number on that floor."""
    for index in range(len(slopes)):
        slopes[index] = 0
    slopes[DRIVING], slopes[PROCESSING], slopes[rules.extras + SETTING_UP] = totals_prices(rules, aim, prices)
    last, latest, peak = 0, 0, 0
    for index in range(shop.jobs):
        job, end = rules.jobs[index], floor[of_job(shop, index)]
        delay, slope = end - job.due, float(job.flow)
        if delay > 0:
            slope += job.tardiness + PEAK_SPREAD * job.peak + job.late * aim.reach / (delay + aim.reach) ** 2
            if job.peak * delay > peak:
                latest, peak = index, job.peak * delay
        slopes[of_job(shop, index)] = aim.objective * slope + aim.haste + 2 * crowd.price * max(0.0, end - crowd.level)
        last = index if end > floor[of_job(shop, last)] else last
    slopes[of_job(shop, last)] += prices.makespan
    slopes[of_job(shop, latest)] += aim.objective * rules.jobs[latest].peak * (peak > 0)
