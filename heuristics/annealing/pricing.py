"""Sets the prices at a window's edge, and puts any objective on the scale of the temperature.

The scale comes from the pressure around the window alone. So a larger or a later plant runs no hotter.
"""

from typing import NamedTuple, Self

import numpy as np

from agvshop.domain.values import THOUSAND
from agvshop.heuristics.annealing.parameters import AnnealingParameters, PricingParameters
from agvshop.heuristics.annealing.prices import Harvest, Prices, new_harvest
from agvshop.heuristics.annealing.window import Weights
from agvshop.heuristics.kernel.arrays import NEVER, Floats, Records, Ticks
from agvshop.heuristics.kernel.events import TRIP, WORK, Events
from agvshop.heuristics.kernel.simulator import Simulator, Timed
from agvshop.heuristics.kernel.state import (
    BATTERY,
    DRIVING,
    FREE,
    PLUG_FIELDS,
    PLUG_FREE,
    PROCESSING,
    TOTALS,
    VEHICLE_FIELDS,
    first_plug_of,
    state_size,
)

# How busy a schedule keeps its resources, and the weights of the surrogate that follow from that.


class Loads(NamedTuple):
    """The shares of the time for which resources are busy."""

    machines: Floats  # for each
    fleet: float
    charging: float  # how many vehicles charge at a time
    busy: float  # how many machines and vehicles work at a time
    members: Floats  # for each member of a crew, the mean of that crew's

    @classmethod
    def even(cls, machines: int) -> Self:
        """Something to call kernels with, so that they compile."""
        return cls(np.ones(machines), 1, 1, 1, np.zeros(0))


def loads_of(simulator: Simulator, timed: Timed, start: Ticks) -> Loads:
    shop, events = simulator.shop, timed.events
    span = max(1, int((events["start"] + events["duration"]).max() - events["start"].min()))
    driving, processing = (int(timed.state[total] - start[total]) for total in (DRIVING, PROCESSING))
    works, trips = events[events["kind"] == WORK], events[events["kind"] == TRIP]
    charging = np.count_nonzero(trips["charged"]) * shop.charge_time if shop.battery != NEVER else 0
    charging += driving * np.mean([kind.charge_ratio for kind in simulator.problem.fleet] or 0) / THOUSAND
    return Loads(
        machines=np.bincount(works["resource"], works["duration"], shop.machines) / span,
        fleet=(driving + charging) / span / max(1, shop.vehicles),
        charging=charging / span,
        busy=max(1.0, (driving + processing) / span),
        members=_work_of_members(simulator, works) / span,
    )


def _work_of_members(simulator: Simulator, works: Events) -> Floats:
    shop, rules, sizes = simulator.shop, simulator.all_rules, [len(crew.free) for crew in simulator.problem.crews]
    if not sizes:
        return np.zeros(0)
    machines = np.full(shop.steps, -1)
    machines[works["number"] >> 1] = works["resource"]
    times = shop.option_time * (shop.option_machine == np.repeat(machines, np.diff(shop.first_option)))
    by_first = np.bincount(rules.holds["first"], np.repeat(times, np.diff(rules.first_hold)), rules.first_job)
    return np.repeat(by_first[rules.first_member + np.cumsum(sizes) - sizes] / sizes, sizes)


def weights_for(simulator: Simulator, loads: Loads) -> Weights:
    """A tick of makespan costs in proportion to the work that goes on in it, which makes one temperature suit all
    sizes. Driving and processing cost the more, the scarcer they are.
    """
    shop, tuned = simulator.shop, simulator.tuning[AnnealingParameters]
    tick = tuned.tick * loads.busy
    machine_use = max(float(uses @ uses) / (uses.sum() or 1) for uses in (loads.machines, loads.members))
    charging = 0 if shop.battery == NEVER else min(1.0, shop.charge_time / max(1, shop.battery))
    driving = tuned.driving * loads.fleet**2 * (1 + tuned.charging * charging * loads.fleet**2)
    processing = float(tuned.processing * machine_use**2)
    return Weights(tick, tick, float(driving), processing, processing, 0.0, 0.0)


# Sets the prices at a window's edge, and puts any objective on the scale of the temperature.


class RemainingWork(NamedTuple):
    """What is known at the edge of a window that more will follow."""

    work_left: Ticks  # for each job of the shop
    due: Ticks  # likewise, less the closed time that it must yet sit out
    stakes: Records  # likewise: its costs, and its share in those of the jobs that still wait for it
    waiting: Ticks  # the jobs that are released and unfinished, but have no event in the window
    frontier: int  # Time before this cannot be used by what follows.


class Pricing:
    def __init__(self, simulator: Simulator, loads: Loads, harvest: Harvest | None = None) -> None:
        self._harvest = harvest or new_harvest([simulator.objective] * 2, np.zeros((0, 2), np.int64), 0, 0)
        self._simulator, self._loads, self._weights = simulator, loads, weights_for(simulator, loads)
        self._tuned = simulator.tuning[PricingParameters]
        shop, self._first_member = simulator.shop, simulator.first_job - len(loads.members)
        self._usual_power = max(shop.driving_power, shop.option_energy.sum() / max(1, shop.option_time.sum()))
        self._shares = self._shares_of_resources()

    def at_end(self, jobs: Ticks, state: Ticks, is_proven: bool = False) -> tuple[Weights, Prices]:
        """For jobs that are complete in this state. Once nothing else can be gained, the makespan leads."""
        simulator, objective, tick = self._simulator, self._simulator.objective, self._weights.makespan
        own, zeros = objective.jobs[jobs], np.zeros(len(jobs))
        is_pressed = state[simulator.first_job + jobs] > own["due"] - simulator.unit
        by_date = self._by_date(own)
        sums = float(max(by_date[is_pressed].sum(), by_date.max()) + own["flow"].sum())
        pressure = self._pressure(own, sums)
        leads = is_proven or self._has_only_makespan_left(own, state[simulator.first_job + jobs])
        scale = (self._tuned.leading_pressure if leads else self._tuned.pressure) * tick / pressure
        share = 1 if leads else objective.makespan / pressure
        # Driving is in the surrogate because it takes time, which means nothing to the workloads.
        of_workloads = (objective.max_workload + objective.processing * tick / self._tuned.totals) / pressure
        weights = self._scaled(scale, share, 1 if leads else 1 - of_workloads)
        prices = self._of_jobs(
            jobs,
            own,
            state,
            scale,
            zeros - own["due"],
            zeros + (self._tuned.smoothing * simulator.unit) ** 2,
            zeros + self._tuned.earliness * tick / len(jobs),
        )
        prices.resources[self._first_member :] = (
            self._tuned.crew_earliness * tick * self._loads.members**4 / self._loads.busy
        )
        if objective.max_workload:  # The maximum alone would not notice one of two busiest machines being relieved.
            workloads = slice(objective.first_workload, objective.stop_workload)
            prices.resources[workloads] = self._tuned.workload_spread * weights.max_workload
            prices.free_until[workloads] = state[workloads].max() - max(1, self._tuned.workload_depth * simulator.unit)
        return weights, prices

    def _has_only_makespan_left(self, jobs: Records, ends: Ticks) -> bool:
        """Where lateness goes first, the makespan's weight is too slight to steer, even when nothing is late."""
        objective = self._simulator.objective
        is_slight = 0 < objective.makespan <= self._tuned.slight_makespan * jobs["tardiness"].max()
        has_other_costs = self._simulator.problem.costs.has_totals or jobs["flow"].any()
        return is_slight and not has_other_costs and not (ends > jobs["due"])[jobs["tardiness"] > 0].any()

    def at_edge(self, jobs: Ticks, state: Ticks, remaining: RemainingWork) -> tuple[Weights, Prices]:
        simulator, objective, tick = self._simulator, self._simulator.objective, self._weights.makespan
        everyone = np.append(jobs, remaining.waiting)
        own = remaining.stakes[everyone]
        left = remaining.work_left[everyone]
        clocks = state[simulator.first_job + everyone]
        tails, variance = self._tuned.flow_factor * left, self._tuned.uncertainty**2 * simulator.unit * left
        ends = np.maximum(clocks, remaining.frontier * (left > 0)) + tails
        lateness = ends - remaining.due[everyone]
        chances = 0.5 + 0.5 * lateness / np.sqrt(lateness**2 + variance + simulator.unit**2)
        slopes = chances * self._by_date(own) + own["flow"]
        usual = self._loads.busy * float(np.mean(self._by_date(own) + own["flow"]))
        sums = float(slopes.sum())
        sums *= max(1.0, usual / (sums or 1)) ** self._tuned.usual_pressure
        pressure = self._pressure(own, sums)
        scale = self._tuned.pressure * tick / pressure

        # The makespan falls on the resources, and on the jobs that have the longest way to go.
        paths = np.exp((ends - ends.max()) / (simulator.unit + np.sqrt(variance.max())))
        longest = (objective.makespan * self._tuned.resource_share * paths / paths.sum())[: len(jobs)]
        earliness = self._tuned.edge_earliness * tick / len(jobs) + scale * longest
        overdue = tails[: len(jobs)] - remaining.due[jobs]
        prices = self._of_jobs(
            jobs, own[: len(jobs)], state, scale, overdue, variance[: len(jobs)].astype(float), earliness
        )
        of_waiting = objective.makespan + slopes[len(jobs) :].sum()
        of_resources = scale * (of_waiting + self._tuned.resource_share * (pressure - of_waiting))
        free_until = np.where(self._shares > 0, remaining.frontier, 0)
        prices = prices._replace(resources=of_resources * self._shares, free_until=free_until, is_final=False)
        return self._scaled(scale, 0, self._tuned.edge_driving), prices

    def _by_date(self, jobs: Records) -> Floats:
        """What a tick of each job's lateness costs, with being late at all spread over some units."""
        return jobs["tardiness"] + jobs["late"] / (self._tuned.half_saved * self._simulator.unit)  # type: ignore[no-any-return]

    def _pressure(self, jobs: Records, of_sums: float) -> float:
        objective = self._simulator.objective
        totals = (
            (objective.driving + objective.setting_up + objective.processing + objective.energy * self._usual_power)
            * self._weights.makespan
            / self._tuned.totals
        )
        peaks = jobs["peak"].max() + objective.max_workload
        return float(objective.makespan + of_sums + peaks + totals) or 1.0

    def _scaled(self, scale: float, makespan: float, driving: float) -> Weights:
        usual, objective = self._weights, self._simulator.objective
        return Weights(
            makespan=float(makespan * usual.makespan),
            near_critical=float(makespan * usual.near_critical),
            driving=driving * usual.driving + scale * objective.driving,
            processing=usual.processing + scale * objective.processing,
            setting_up=usual.processing + scale * objective.setting_up,
            energy=float(scale * objective.energy),
            max_workload=float(scale * objective.max_workload),
        )

    def _of_jobs(
        self,
        jobs: Ticks,
        own: Records,
        state: Ticks,
        scale: float,
        overdue: Floats,
        variance: Floats,
        earliness: Floats,
    ) -> Prices:
        simulator, everyone = self._simulator, self._simulator.objective.jobs
        nothing, past_peak = np.zeros(0), 0.0
        if own["peak"].any():
            bids = 1.0 * everyone["peak"] * (state[simulator.first_job :] - everyone["due"])
            bids[jobs] = 0
            past_peak = scale * float(bids.max(initial=0))
        return Prices(
            resources=np.zeros(simulator.first_job),
            free_until=np.zeros(simulator.first_job, np.int64),
            overdue=overdue,
            variance=variance,
            tardiness=scale * (own["tardiness"] + self._tuned.peak_spread * own["peak"]),
            clock=scale * own["flow"] + earliness,
            late=scale * own["late"] if own["late"].any() else nothing,
            peak=scale * own["peak"] if own["peak"].any() else nothing,
            past_peak=past_peak,
            half_saved=self._tuned.half_saved * simulator.unit,
            objective=simulator.objective._replace(jobs=everyone[jobs]),
            is_final=True,
            harvest=self._harvest,
        )

    def _shares_of_resources(self) -> Floats:
        """Laid out like the state. The busier a resource, the larger its share. A battery's charge is a credit."""
        simulator, loads, shop = self._simulator, self._loads, self._simulator.shop
        shares, first_machine = np.zeros(simulator.first_job), state_size(shop, 0) - shop.machines
        vehicles = shares[TOTALS:first_machine].reshape(-1, VEHICLE_FIELDS)
        plugs = shares[first_plug_of(shop) + PLUG_FREE : simulator.objective.first_workload : PLUG_FIELDS]
        shares[self._first_member :] = self._tuned.member * loads.members**2
        shares[first_machine : state_size(shop, 0)] = loads.machines**2
        vehicles[:, FREE] = self._tuned.vehicle * loads.fleet**2
        plugs[:] = self._tuned.plug * min(1.0, loads.charging / max(1, len(plugs))) ** 2
        shares /= shares.sum() or 1
        fleet = simulator.all_rules.vehicles
        charging = np.where(fleet["battery"] == NEVER, 0, fleet["charge_time"] / np.maximum(1, fleet["battery"]))
        charging += fleet["charge_ratio"] / THOUSAND
        vehicles[:, BATTERY] = -self._tuned.battery * charging * (vehicles[:, FREE] + plugs.max(initial=0))
        return shares
