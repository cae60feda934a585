"""Builds an event list step by step: from a chromosome, or by a dispatching rule that weighs travel."""

from typing import NamedTuple

from agvshop.heuristics.annealing.events import IDLE, WORK, Events, at, set_leg, set_option
from agvshop.heuristics.annealing.timing import nearest_vehicle, perform
from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, Ticks, signed
from agvshop.heuristics.kernel.compiling import entry_point, kernel, routine
from agvshop.heuristics.kernel.floor import of_job, reset_floor
from agvshop.heuristics.kernel.rules import Rules
from agvshop.heuristics.kernel.working import next_stint


class Site(NamedTuple):
    """A list under construction."""

    shop: ShopArrays
    events: Events
    floor: Ticks
    next_step: Indices
    job_place: Indices
    none_taken: Ticks  # a zero for each vehicle


class Rule(NamedTuple):
    """The next step is the one with the earliest start, plus these weights times what it costs."""

    processing: float  # beyond its quickest machine's
    driving: float
    urgency: float  # counts against its priority, such as the work that its job has left
    open_jobs: int  # how many jobs compete at a time


@kernel
def _clear(site: Site, rules: Rules | None) -> None:
    reset_floor(site.shop, rules, site.floor)
    for job in range(site.shop.jobs):
        site.next_step[job], site.job_place[job] = site.shop.first_step[job], site.shop.job_place[job]


@routine
def _draft(site: Site, rules: Rules | None, count: int, job: int, option: int) -> tuple[int, int]:
    """Write the job's next two events after `count` steps. Returns the delivery and the driving it takes."""
    shop, trip, work = site.shop, at(site.events, 2 * count), at(site.events, 2 * count + 1)
    trip.number, work.number = 2 * site.next_step[job], 2 * site.next_step[job] + 1
    trip.wants_charge = trip.charged = work.wants_charge = work.charged = 0
    set_option(shop, work, option)
    work.kind = IDLE if work.resource == shop.machines else WORK
    set_leg(shop, trip, site.job_place[job], work.target)
    ready = site.floor[of_job(shop, job)]
    trip.resource, pickup, empty = nearest_vehicle(shop, rules, site.floor, trip, ready, site.none_taken)
    return (ready, 0) if trip.kind == IDLE else (pickup + trip.duration, empty + trip.duration)


@routine
def _append(site: Site, rules: Rules | None, count: int, job: int, option: int) -> None:
    _draft(site, rules, count, job, option)
    for position in range(2 * count, 2 * count + 2):
        perform(site.shop, rules, site.floor, at(site.events, position), of_job(site.shop, job), True)
    site.next_step[job] += 1
    site.job_place[job] = site.shop.option_place[option]


@entry_point
def follow_chromosome(site: Site, rules: Rules | None, order: Indices, options: Indices) -> None:
    _clear(site, rules)
    for count in range(site.shop.steps):
        job = signed(order[count])
        _append(site, rules, count, job, signed(options[site.next_step[job]]))


@entry_point
def follow_rule(
    site: Site,
    rules: Rules | None,
    rule: Rule,
    jobs: Indices,
    quickest: Ticks,
    priorities: Ticks,
    first: Indices,
    stop: Indices,
) -> None:
    """`jobs` are opened in the given order. Step s may use the options from first[s] up to stop[s]."""
    shop = site.shop
    _clear(site, rules)
    done = 0  # Finished jobs are moved to the front.
    for count in range(shop.steps):
        least, chosen, chosen_option = 1e300, done, 0
        for index in range(done, min(shop.jobs, done + rule.open_jobs)):
            job = signed(jobs[index])
            step = site.next_step[job]
            for option in range(signed(first[step]), signed(stop[step])):
                start, driving = _draft(site, rules, count, job, option)
                machine, time = signed(shop.option_machine[option]), shop.option_time[option]
                excess = time - quickest[step]
                if machine < shop.machines:
                    stint = next_stint(shop, rules, site.floor, machine, signed(step), start, time)
                    start, excess = stint.end - time, excess + stint.setup
                price = start + rule.processing * excess + rule.driving * driving - rule.urgency * priorities[step]
                if price < least:
                    least, chosen, chosen_option = price, index, option
        job = signed(jobs[chosen])
        _append(site, rules, count, job, chosen_option)
        if site.next_step[job] == shop.first_step[job + 1]:
            jobs[chosen], jobs[done] = jobs[done], job
            done += 1
