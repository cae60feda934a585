"""One replan from end to end: the state, any freeze, the search, and what has changed."""

from dataclasses import replace
from math import inf

import msgspec

from agvshop.domain.checker import check
from agvshop.domain.errors import InputError
from agvshop.domain.results.measures import completions, objective_value, schedule_from
from agvshop.domain.results.result import Replanning, Result
from agvshop.domain.results.schedule import Schedule
from agvshop.domain.results.standings import sites_of, standings
from agvshop.domain.shop.activities import Move, Operation, work_on_jobs
from agvshop.domain.shop.shop import Shop
from agvshop.domain.shop.state import AT_REST, NO_HISTORY, Key
from agvshop.domain.values import format_time, from_thousandths, later_by, to_thousandths
from agvshop.planning.lanes import leaving_the_lanes, with_room_made
from agvshop.planning.replanning.freezing import RouterFor, frozen
from agvshop.planning.replanning.remainder import Remainder
from agvshop.planning.replanning.replanner import OnProgress, Replanner, Stabiliser
from agvshop.planning.replanning.situation import Situation
from agvshop.planning.replanning.standing import RunningFloor
from agvshop.planning.settled import vehicles_after
from agvshop.runtime.run.run import Solver
from agvshop.runtime.run.runner import Interrupted, Options

# With no reports, a plan keeps its own past, provided that this is still valid in the shop as it now is.

# All that is wrong with a valid schedule which stops early.
UNFINISHED = ("is not scheduled", "no vehicle carries it", "the last job is done now")


def after_own_past(now: Situation) -> tuple[Remainder, list[Key]] | None:
    """What is left beyond all that the plan has begun, and the operations that must be done again."""
    old, at = now.old, now.at
    if not _is_only_about_the_plan(now):
        return None
    has_outages = now.events.retired or any(breakdown.machine not in now.machines for breakdown in now.events.down)
    shop = replace(
        now.shop,
        jobs=tuple(now.jobs.values()),
        machine_rules=tuple(now.machines.values()),
        state=now.outages if has_outages else AT_REST,
    )
    plan = old.in_terms_of(shop)
    begun, moves = [o for o in plan.operations if o.start < at], [move for move in plan.moves if move.start < at]
    were_begun = sum(o.start < at for o in old.schedule.operations) + sum(m.start < at for m in old.schedule.moves)
    if len(begun) + len(moves) != were_begun:
        return None
    if any(_has_changed(now, shop, o) for o in begun) or any(_was_down(now, shop, move) for move in moves):
        return None
    ended = {o: _with_its_end(shop, o) for o in begun}
    moments = [*(moment for moment in old.schedule.replanned_at if moment < at), at]
    past: Schedule | None = schedule_from(shop, [*filter(None, ended.values())], moves, moments)
    if not past or not _is_a_valid_beginning(shop, past, at):
        return None
    # Unless a vehicle must park, those that stand in the way can wait for the router to move them.
    if leaving_the_lanes(shop, at) and (past := with_room_made(shop, past)) is None:
        return None
    done_again = [(o.job, shop.job(o.job).number_of(o.operation)) for o in begun if ended[o] is None]
    broken = {o.machine for o in begun if ended[o] is None}
    setups = old.setting_up(at)
    return Remainder(shop, past, {name: setups[name] for name in setups.keys() - broken}), done_again


def _is_only_about_the_plan(now: Situation) -> bool:
    events, earlier = now.events, now.old.events
    has_reports = events.reports or events.vehicle_reports or earlier.reports or earlier.vehicle_reports
    has_states = any(shop.history != NO_HISTORY or shop.state.at for shop in (now.shop, now.old.shop))
    return now.assumes_plan and not (has_reports or has_states or now.old.shift or now.closed_lanes)


def _has_changed(now: Situation, shop: Shop, o: Operation) -> bool:
    """Whether it has another time, or is running with a crew that is down."""
    key = o.job, shop.job(o.job).number_of(o.operation)
    crews = shop.crews_of(o.job, o.operation, o.machine) if o.end > now.at else ()
    time = shop.job(o.job).operations[o.operation - 1].get(o.machine)
    return time != now.old.times_of(key)[o.machine] or any(shop.state.back_in_service(c) > now.at for c in crews)


def _was_down(now: Situation, shop: Shop, move: Move) -> bool:
    names = {
        shop.fleet.members[move.vehicle - 1].name,
        *([move.origin] if move.kind == "charge" else []),
    } - now.machines.keys()
    return not move.path and any(b.machine in names and b.start <= move.start < b.end for b in now.events.down)


def _with_its_end(shop: Shop, operation: Operation) -> Operation | None:
    """None if its machine closes under it, and it cannot pause."""
    machine, time = shop.machine(operation.machine), shop.job(operation.job).operations[operation.operation - 1]
    stints = list(machine.calendar.stints(to_thousandths(operation.start), to_thousandths(time[machine.name])))
    end = from_thousandths(int(stints[-1][1]))
    return msgspec.structs.replace(operation, end=end) if machine.pauses or len(stints) == 1 else None


def _is_a_valid_beginning(shop: Shop, past: Schedule, at: float) -> bool:
    for violation in check(shop, past):
        # Vehicles that stand where others are about to come have yet to give way.
        is_to_come = violation.rule == 20 and violation.time >= at and "comes to the node" in violation.message
        if not is_to_come and not any(words in violation.message for words in UNFINISHED):
            return False
    jobs = {own.job.name: own for own in standings(shop, past, sites_of(shop, past))}
    done = {(o.job, o.operation) for o in past.operations}
    for item in work_on_jobs(past.operations, past.moves):
        job, number = shop.job(item.job or ""), item.operation or 0
        needs = [n for n in job.needs if n.operation == number and (isinstance(item, Operation) or not n.carried)]
        if (number > 1 and (job.name, number - 1) not in done) or not all(jobs[n.job].is_complete for n in needs):
            return False
    in_service = len(shop.fleet.members) - len(shop.state.retired)
    return len(list(vehicles_after(shop, past, at))) == in_service and _has_all_its_trips(shop, past)


def _has_all_its_trips(shop: Shop, past: Schedule) -> bool:
    """Whether each trip leads where its job still goes, and each job was brought to the operations that it has had."""
    trips = {(move.job, move.operation): move.target for move in past.moves if move.job is not None}
    machines = {(o.job, o.operation): o.machine for o in past.operations}
    for (name, number), target in trips.items():
        goal, operations = shop.destinations.get(name or ""), shop.job(name or "").operations
        last = [shop.layout.unload] if goal is None else shop.job(goal.job).operations[goal.operation - 1]
        if target not in [*operations, last][(number or 1) - 1]:
            return False
    return not shop.transport or all(
        key in trips or machine == machines.get((key[0], key[1] - 1), shop.job(key[0]).at or shop.layout.load)
        for key, machine in machines.items()
    )


# One replan from end to end: the state, any freeze, the search, and what has changed.


class Replan:
    """`shop` is the one that the result will have."""

    def __init__(self, now: Situation) -> None:
        self._now, self._events = now, now.events
        if (kept := after_own_past(now)) is not None:
            self._remainder, done_again = kept
        else:
            floor = RunningFloor(now)
            state, done_again = floor.shop.state, floor.done_again
            self._remainder = Remainder(floor.shop, schedule_from(floor.shop, state.running, state.trips, [now.at]))
            self._events = msgspec.structs.replace(now.events, assumed=floor.assumed, gone=floor.gone)
        self.shop = self._remainder.whole_shop
        again = tuple((job, [*self.shop.job(job).all_numbers].index(number) + 1) for job, number in done_again)
        self._events = msgspec.structs.replace(self._events, done_again=again)
        self._require_down_from_now()

    def _require_down_from_now(self) -> None:
        """A vehicle or a charger has no calendar, so it can be down only from the moment when it is next free."""
        now, shop = self._now, self.shop
        free = dict.fromkeys(shop.layout.plugs, now.at) | {v.name: max(now.at, v.ready) for v in shop.fleet.members}
        for move in self._remainder.settled.moves:
            name = shop.fleet.members[move.vehicle - 1].name
            free[name] = max(free[name], move.end)
        is_instant = any(v.battery is not None and not v.charge_time and not v.charge_ratio for v in shop.fleet.members)
        for breakdown in sorted(now.events.down, key=lambda own: own.start):
            if (name := breakdown.machine) not in free or name in shop.machines:
                continue
            if breakdown.start > free[name] and breakdown not in now.old.events.down:
                raise InputError(
                    f"{name} is down from time {format_time(breakdown.start)}, but a vehicle or a charger can be down "
                    f"only from now or from the end of the move under way, which is time {format_time(free[name])}; "
                    "replan when it goes down"
                )
            if is_instant and name in shop.layout.plugs and breakdown.end > now.at:
                raise InputError(f"the charger {name} cannot be down, since a charge that takes no time needs no plug")
            free[name] = max(free[name], breakdown.end)

    def solve(
        self,
        solver: Solver,
        options: Options,
        freeze: float,
        started: float,
        router_for: RouterFor,
        stabiliser: Stabiliser,
        on_progress: OnProgress,
    ) -> Result:
        remainder, old = self._remainder, self._now.old.in_terms_of(self.shop)
        if freeze:
            remainder = frozen(remainder, old, later_by(self._now.at, freeze), router_for)
        planned = {(o.job, o.operation): o.start for o in old.operations}
        added = set(remainder.settled.operations) - set(self._remainder.settled.operations) if freeze else set()
        count = sum(planned.get((o.job, o.operation), inf) < self._now.at + freeze for o in added)
        replanner = Replanner(remainder, old, started, router_for, stabiliser)
        try:
            return self._described(replanner.solve(solver, options, on_progress), replanner, count)
        except Interrupted as interrupt:
            raise Interrupted(self._described(interrupt.result, replanner, count)) from None

    def _described(self, result: Result, replanner: Replanner, frozen_operations: int) -> Result:
        if result.schedule is None:
            return result
        old = self._now.old
        were_late = _late_jobs(old.shop, old.schedule)
        events: Replanning = msgspec.structs.replace(
            self._events,
            delayed_objective=objective_value(self.shop, replanner.plans[0]),
            moved=replanner.moved(result.schedule),
            newly_late=tuple(job for job in _late_jobs(self.shop, result.schedule) if job not in were_late),
            frozen=frozen_operations,
        )
        given = "this past and this frozen work" if frozen_operations else "this past"
        source = f"{(result.bound_source or '')[:130]}, for plans with {given}"
        return replace(result, replanning=events, bound_source=source)


def _late_jobs(shop: Shop, schedule: Schedule) -> dict[str, None]:
    ends = completions(shop, schedule)
    return {job.name: None for job in shop.jobs if job.due is not None and later_by(ends[job.name], -job.due) > 0}
