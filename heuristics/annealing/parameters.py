"""The annealer's tuned numbers. docs/benchmarks.md says on which shops they were tuned.

Times are in units: a typical operation plus a typical drive. Costs are in ticks, scaled so that one temperature suits
shops of every size and objective.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class AnnealingParameters:
    # The temperature falls geometrically from hot to cold.
    hot: float = 0.12  # with tails
    cold: float = 0.012
    window_hot: float = 0.066  # in a window that more will follow
    window_cold: float = 0.0052
    priced_hot: float = 0.075  # in a priced window that completes its jobs
    priced_cold: float = 0.007
    # The same where only the orders are open, so that there are no small differences to freeze.
    orders_hot: float = 0.125
    orders_cold: float = 0.022
    # The surrogate objective.
    tick: float = 0.117  # the weight of the makespan, for each machine or vehicle that is busy on average
    driving: float = 0.25  # with a fleet that is always busy
    charging: float = 2.5  # Driving also brings the next charge nearer, which shows only in rare, large steps.
    processing: float = 0.1  # with machines that are always busy
    near_critical_depth: float = 2  # how far below the makespan a path still counts as near-critical
    # At a focus of 1, the makespan's weight gains the first times itself, and two other weights lose these shares.
    focus_on_makespan: float = 2
    focus_off_paths_share: float = 0.6
    focus_off_driving_share: float = 0.4
    # The moves.
    moves_per_event: float = 2.5  # before the window is put in order again, or another is opened
    slide_reach: float = 6  # how far a job may slide
    free_work: float = 0.04  # the added work that a change of machine may always try
    # Windows with tails.
    usual_resources: int = 20
    narrowest: float = 60  # in events, for every so many machines and vehicles
    widest: float = 280
    most_events: int = 1500
    tolerated_delay: float = 0.2  # the delay past its slack that an event may always suffer
    # Windows with prices.
    priced_reach: float = 12  # Set-ups and closed time put an event's good turns further apart.
    tolerated_error: float = 0.25  # of an estimate, in temperatures
    possible_saving: float = 0.4  # of a typical set-up or drive, which an estimate allows for
    retrace_every: int = 4  # accepted moves
    state_per_event: float = 5  # The checkpoints are so far apart that they hold at most this many numbers an event.
    # In temperatures. Without it, idle vehicles gather charges that nothing needs: the more trips, the more.
    charge_penalty: float = 5
    events_for_charge_penalty: int = 200


@dataclass(frozen=True)
class PricingParameters:
    """The pressure is what it would cost to delay everything by one tick."""

    pressure: float = 3  # The objective is scaled so that the pressure is this many times the weight `tick`.
    leading_pressure: float = 8  # in its place, once nothing but the makespan can be gained
    usual_pressure: float = 0.5  # the power with which the pressure is drawn towards that of a busy shop
    slight_makespan: float = 0.01  # of the weight of tardiness
    earliness: float = 0.1  # Ending any job sooner is worth a little: in all, this share of the weight `tick`.
    crew_earliness: float = 1.0  # Likewise for the members of crews that are always busy.
    totals: float = 0.5  # the price of a tick of driving or setting up, where that is the whole objective
    peak_spread: float = 0.1  # of each job's bid for the maximum tardiness, which also counts as a sum
    workload_spread: float = 0.1  # Likewise for each machine's workload, as far as it is near the greatest.
    workload_depth: float = 2  # how near that is
    smoothing: float = 0.15  # A complete job's tardiness is rounded off over about this much time around its date.
    half_saved: float = 4  # the lateness at which a job gets half of the credit for being nearly on time
    # A job that is not complete at the edge.
    flow_factor: float = 1.62  # It is expected to take this many times its work.
    uncertainty: float = 1.65  # of that forecast, for one unit of work; it grows with the square root
    edge_earliness: float = 0.7  # in place of `earliness`
    # The time of the machines, vehicles and plugs at the edge.
    resource_share: float = 0.45  # of the pressure of the window's own jobs; that of the waiting jobs counts whole
    vehicle: float = 0.22  # a vehicle's part in that, beside a machine that is as busy
    plug: float = 0.55
    member: float = 1.0  # of a crew
    battery: float = 0.85  # of the time that it takes to charge it again
    frontier_share: float = 0.5  # Time before this share of the window is lost anyway, and so is free.
    edge_driving: float = 0.5  # of the surrogate's weights, since the clocks' prices count the same work again
