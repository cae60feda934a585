"""Every measure, or every time, of a whole population in one compiled call. It is compiled only for those who ask."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from agvshop.domain.results.front import PopulationTimes
from agvshop.domain.shop.rules import MEASURES
from agvshop.domain.values import THOUSAND, to_thousandths
from agvshop.heuristics.evolution.decoder import (
    SAMPLES,
    Chromosome,
    Decisions,
    Decoding,
    decode,
    decoder_variant,
    new_decisions,
    new_decoding,
)
from agvshop.heuristics.evolution.encoding import Encoding
from agvshop.heuristics.kernel.arrays import Floats, Indices, ShopArrays, Ticks, copy, shop_arrays, unsigned
from agvshop.heuristics.kernel.packing import rules_of
from agvshop.heuristics.kernel.state import DRIVING, ENERGY, PROCESSING, SETTING_UP
from agvshop.runtime.jit.kernels import entry_point, kernel
from agvshop.runtime.problem.problem import Problem
from agvshop.runtime.problem.support import problem_of
from agvshop.runtime.run.compiling import Bundles

# A product of two is in millionths. NumPy divides, since compiled code would multiply by a rounded inverse.
PARTS = np.array([[THOUSAND ** (1 + (m in ("tardiness", "max_tardiness", "flow_time", "energy")))] for m in MEASURES])


class Scales(NamedTuple):
    """What turns ticks into measures. Times, weights and powers are in thousandths, which floats hold exactly."""

    tick: float
    weights: Floats  # for each job
    dues: Floats  # infinite if it has none
    releases: Floats
    first_workloads: Floats  # for each machine
    workloads: Ticks  # scratch, with one more for unloadings
    idle_power: float
    unit_of_power: float
    # The paper's decoder counts no energy, so that is added up afterwards, with these two powers in that unit.
    adds_energy: bool
    empty_power: int
    loaded_power: int


@entry_point
def measure_rows(decoding: Decoding, scales: Scales, orders: Indices, options: Indices, table: Floats) -> None:
    """The table has a row for each of `MEASURES`, and a column for each individual."""
    shop, state, tick = decoding.shop, decoding.progress.state, scales.tick
    for row in range(len(orders)):
        makespan = tick * decode(decoding, Chromosome(orders[row], options[row]), None).makespan
        tardiness = max_tardiness = late_jobs = flow_time = 0.0
        for job in range(shop.jobs):
            weight, end = scales.weights[job], tick * decoding.progress.job_ready[job]
            delay = max(0.0, end - scales.dues[job])
            tardiness, max_tardiness = tardiness + weight * delay, max(max_tardiness, weight * delay)
            late_jobs, flow_time = late_jobs + weight * (delay > 0), flow_time + weight * (end - scales.releases[job])
        energy = _above_idling(shop, scales, options[row], state[DRIVING]) if scales.adds_energy else state[ENERGY]
        table[0, row], table[1, row], table[2, row] = makespan, tardiness, max_tardiness
        table[3, row], table[4, row] = late_jobs, flow_time
        table[5, row], table[6, row] = tick * state[DRIVING], tick * state[SETTING_UP]
        table[7, row] = scales.idle_power * makespan + scales.unit_of_power * tick * energy
        table[8, row], table[9, row] = tick * state[PROCESSING], _max_workload(shop, scales, options[row])


@kernel
def _above_idling(shop: ShopArrays, scales: Scales, options: Indices, driving: int) -> int:
    working = loaded = 0
    for job in range(shop.jobs):
        place = shop.job_place[job]
        for step in range(shop.first_step[job], shop.first_step[job + 1]):
            option = options[unsigned(step)]
            working += shop.option_energy[option]
            loaded, place = loaded + shop.travel[place, shop.option_place[option]], shop.option_place[option]
    return working + scales.empty_power * (driving - loaded) + scales.loaded_power * loaded


@kernel
def _max_workload(shop: ShopArrays, scales: Scales, options: Indices) -> float:
    workloads, busiest = scales.workloads, 0.0
    for step in range(shop.steps):
        workloads[shop.option_machine[options[step]]] += shop.option_time[options[step]]
    for machine in range(shop.machines):
        busiest = max(busiest, scales.first_workloads[machine] + scales.tick * workloads[machine])
        workloads[machine] = 0
    return busiest


class Meter:
    """For one problem, whatever its objective, and for either kind of genes."""

    def __init__(self, problem: Problem, reserve: float | None = None, has_all_genes: bool = False) -> None:
        self.variant = decoder_variant(problem, has_all_genes)
        if problem.shop.has_power:
            problem = problem_of(problem.shop.altered(objective={"energy": 1}))
            self.variant = " for plants" if self.variant or len(problem.kinds) > 1 else ""
        shop, arrays, powers = problem.shop, shop_arrays(problem), problem.powers
        decoding = new_decoding(problem, arrays, rules_of(problem, arrays), reserve, has_all_genes)
        self._decoding = decoding if self.variant else decoding._replace(rules=None, plant=None)
        self._scales = Scales(
            float(problem.tick),
            weights=_thousandths(job.weight for job in shop.jobs),
            dues=_thousandths(job.due for job in shop.jobs),
            releases=_thousandths(job.release for job in shop.jobs),
            first_workloads=_thousandths(shop.in_use.workloads.get(name, 0) for name in shop.machines),
            workloads=np.zeros(problem.machines + 1, np.int64),
            idle_power=float(powers.idle),
            unit_of_power=float(powers.unit),
            adds_energy=shop.has_power and not self.variant,
            empty_power=max(powers.empty, default=0),
            loaded_power=max(powers.loaded, default=0),
        )

    def measures(self, orders: Indices, options: Indices) -> dict[str, Floats]:
        table = np.empty((len(MEASURES), len(orders)))
        measure_rows(self._decoding, self._scales, orders, options, table)
        return dict(zip(MEASURES, table / PARTS, strict=True))


def _thousandths(numbers: Iterable[float | None]) -> Floats:
    return np.array([np.inf if number is None else to_thousandths(number) for number in numbers], float)


@entry_point
def time_rows(
    decoding: Decoding, decisions: Decisions, orders: Indices, options: Indices, steps: Ticks, completions: Ticks
) -> None:
    """`steps` gets a table of starts, and one of ends."""
    for row in range(len(orders)):
        decode(decoding, Chromosome(orders[row], options[row]), decisions)
        copy(decisions.starts, steps[0, row])
        copy(decisions.ends, steps[1, row])
        copy(decoding.progress.job_ready, completions[row])


def times_of(encoding: Encoding, orders: Indices, options: Indices) -> PopulationTimes:
    shop, operations, tick = encoding.shop, encoding.operations, float(encoding.problem.tick)
    steps, completions = np.empty((2, *orders.shape), np.int64), np.empty((len(orders), shop.jobs), np.int64)
    time_rows(encoding.decoding_for(options), new_decisions(shop), orders, options, steps, completions)
    times = PopulationTimes(*(ticks * tick / THOUSAND for ticks in (*steps[:, :, operations], completions)))
    times.machines = shop.option_machine[options[:, operations]].astype(np.int64)
    return times


def measuring_kernels(variants: Iterable[str] = SAMPLES) -> Bundles:
    return {f"the measures{variant}": [partial(_exercise_measuring, variant)] for variant in variants}


def timing_kernels(variants: Iterable[str] = SAMPLES) -> Bundles:
    return {f"the times{variant}": [partial(_exercise_timing, variant)] for variant in variants}


def _exercise_measuring(variant: str) -> None:
    Meter(problem := SAMPLES[variant]()).measures(*np.zeros((2, 0, len(problem.steps)), np.uint32))


def _exercise_timing(variant: str) -> None:
    encoding = Encoding(SAMPLES[variant]())
    times_of(encoding, *np.zeros((2, 0, encoding.shop.steps), np.uint32))
