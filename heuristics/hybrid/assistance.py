"""What the exact models do for the hybrid, and how much of its time each may have."""

from agvshop.model import sources
from agvshop.model.bounds.lagrangian.proving import has_sums, price_drives, price_machines
from agvshop.model.bounds.loads import shortest_routes
from agvshop.model.bounds.priced_proof import price_first
from agvshop.model.bounds.relaxations import START_UP_SECONDS, Relaxations, machine_bound
from agvshop.model.cpsat.method import prove_optimum
from agvshop.runtime.child import Child
from agvshop.runtime.run import Run

LEAST_TIME_LIMIT = 3 * START_UP_SECONDS  # In less, the relaxations would cost more than they give.
# Shares of the time that is left.
BALANCE_SHARE = 0.03
FLOW_SHARE = 0.1
LAGRANGIAN_SHARE = 0.15
DRIVES_SHARE = 0.25
SHORT_FLEET_SECONDS, SHORT_FLEET_SHARE = 3, 0.3  # With a short fleet, the flow also gives the best starts.
UNLIMITED_FLEET_SHARES = 0.12, 0.6  # at least, and for as long as the bound rises well
CORE_SECONDS, CORE_SHARE = 4, 0.4  # The search by cores proves little in less, so a short run gives it a larger share.
PROOF_SHARE = 0.9
BUSY_FLEET = 0.12  # the share of its time that the jobs' shortest routes take
NEAR_MACHINE_BOUND, OVERTAKING, HOPELESS, CLEAR_GAIN = 1.2, 1.3, 1.6, 1.025
MOST_CORE_STEPS = 600
MOST_STEPS_FOR_SUMS = 120  # Beyond these, CP-SAT proves far less of a sum over jobs than the Lagrangian relaxation.


def machines_look_short(run: Run) -> bool:
    """With a short fleet, a bound that ignores it is of no use."""
    return not run.problem.transport or run.objective <= NEAR_MACHINE_BOUND * machine_bound(dict(run.bounds))


def is_fleet_busy(run: Run) -> bool:
    problem = run.problem
    if not problem.transport or len(problem.steps) > MOST_CORE_STEPS:
        return False
    return problem.to_time(sum(shortest_routes(problem, problem.carry))) >= BUSY_FLEET * problem.vehicles * run.makespan


def machines_may_prove_more(run: Run) -> bool:
    """Whether the bound with unlimited vehicles could overtake the best, in a gap that is not hopeless."""
    bounds = dict(run.bounds)
    is_near = run.own_bound <= OVERTAKING * machine_bound(bounds)
    # The prices know the machines too, so a clear gain of theirs shows that it is the fleet that is short.
    if bounds.pop(sources.TIMED_DRIVES, 0) > CLEAR_GAIN * max(bounds.values(), default=0):
        return False
    is_affordable = run.shop.minimises_makespan and len(run.problem.steps) <= MOST_CORE_STEPS
    return is_affordable and is_near and run.objective <= HOPELESS * run.own_bound


def consult_machine_prices(run: Run) -> None:
    price_machines(run, LAGRANGIAN_SHARE * run.seconds_left)


def consult_drive_prices(run: Run) -> None:
    """They seldom prove more of a fleet that is mostly idle."""
    if run.time_limit > LEAST_TIME_LIMIT and is_fleet_busy(run):
        price_drives(run, DRIVES_SHARE * run.time_limit, is_hurried=True)


def consult_flow(run: Run, child: Child) -> None:
    if run.time_limit > LEAST_TIME_LIMIT:
        relaxations = Relaxations(run, child)
        if machines_look_short(run):
            relaxations.balance_machines(BALANCE_SHARE)
            relaxations.route_fleet(FLOW_SHARE)
        else:
            relaxations.route_fleet(max(FLOW_SHARE, min(SHORT_FLEET_SHARE, SHORT_FLEET_SECONDS / run.time_limit)))


def consult_relaxation(run: Run, child: Child, workers: int) -> None:
    if has_sums(run.shop) and len(run.problem.steps) > MOST_STEPS_FOR_SUMS:
        return
    if run.time_limit > LEAST_TIME_LIMIT and (machines_look_short(run) or machines_may_prove_more(run)):
        least, most = UNLIMITED_FLEET_SHARES
        if run.problem.transport and run.shop.minimises_makespan:
            least = max(least, min(CORE_SHARE, CORE_SECONDS / run.time_limit))
        Relaxations(run, child).drop_fleet(most, workers, least)


def consult_whole_model(run: Run, child: Child, workers: int) -> None:
    """With one worker, the search waits meanwhile, so the proof gets less."""
    share = PROOF_SHARE if run.workers > 1 else PROOF_SHARE / 2
    price_first(run)
    prove_optimum(run, child, share * run.seconds_left, workers)
