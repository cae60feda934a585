"""The tuned numbers with which the hybrid divides its annealing. Shares are of the budget that is at hand."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    # The rule's weights are fitted for so many trials, or until their share is spent. That is the larger, the fewer
    # moves there are for each event.
    fitting_trials: int = 200
    fitting_moves: tuple[float, float] = 50, 500
    fitting_shares: tuple[float, float] = 0.4, 0.06
    # The search on the rule's biases has the first share. If annealing then gains little, it has the second.
    biasing_shares: tuple[float, float] = 0.06, 0.4
    least_pilot_gain: float = 0.05
    # Population annealing.
    pilot_share: float = 0.04
    pilot_moves_per_event: int = 200
    last_share: float = 0.12  # for a cooler round of the elite, after each long one
    last_level: float = 0.5
    most_chains: int = 8
    # A chain wants this many moves for each pair of events. Below that, one slow chain beats two quick ones.
    moves_per_pair: float = 140
    # Chains differ far more in a sum over jobs, so choosing among many gains more.
    most_chains_for_sums: int = 48
    moves_per_pair_for_sums: float = 10
    least_moves_per_chain: int = 126_000
    very_large_level: float = 1.3  # Its machines' balance settles at temperatures at which no order lasts.
    rule_tries: int = 6  # for each new chain
    # Resampling.
    slices_per_chain: int = 80  # at least, so that the temperature falls smoothly
    turnover: float = 3  # replacements in a round, for each chain
    turnover_for_sums: float = 1.5  # The chain that is best while hot is seldom the one that ends best.
    memory: float = 0.8  # of a chain's standing, from one slice to the next
    # The rolling horizon.
    most_whole_events: int = 1200  # A longer list is swept.
    whole_moves_per_pair: float = 2  # So is one that has fewer moves than this for each pair of events.
    first_sweep_share: float = 0.06
    least_sweep_moves: float = 30  # for each event; with fewer, there is no first sweep
    window_events: float = 310  # at the two usual numbers below
    usual_resources: int = 30  # machines and vehicles
    usual_moves_per_event: int = 2000  # of the list
    widening: float = 0.25  # the power with which a window grows with those moves
    resource_power: float = 0.5  # and with the number of machines and vehicles
    overlap: float = 5.3  # In so many windows is each event annealed.
    window_warmth: float = 2  # A window's temperature is that of a whole list with so many times its moves.
    window_slices: int = 12  # as for a population
    window_turnover: float = 3
    least_window_moves: int = 12_000  # With fewer, opening a window would cost more than annealing it.
    least_part_events: int = 60  # Shorter parts of a plant are joined.


@dataclass(frozen=True)
class MemeticParameters:
    least_children: int = 40  # With time for fewer, population annealing does better.
    # The pool.
    pool_size: float = 8  # with time for the usual number of children
    usual_children: int = 1000
    pool_power: float = 0.35  # with which it grows with the children
    first_room: float = 0.5  # the distance that members keep at first, as a share of the mean one
    converged_at: float = 0.9  # the share of the time from which they need keep none
    # Each child is annealed briefly. The pool's first members get more moves and more heat.
    moves_per_event: int = 25
    level: float = 0.55
    slices: int = 3
    founder_effort: int = 4
    founder_level: float = 1.2
    # The variation. The shares are those of the children that each operator makes.
    moment_share: float = 0.22
    jobs_share: float = 0.33
    shift_share: float = 0.2  # The rest come from hurrying a job.
    changed_jobs: float = 0.25  # of all jobs, in a crossover by jobs or a shift
    shift: float = 1.5  # its standard deviation, in units
    least_hurry: float = 0.3  # of the way


@dataclass(frozen=True)
class TrafficParameters:
    # The search without traffic has the first share of the whole budget, or the second if it would only sweep.
    search_share: float = 0.4
    swept_search_share: float = 0.1
    least_swept_events: int = 1200
    fitting_share: float = 0.05
    # Each sweep: whose outline it follows, and its share of what is left.
    sweeps: tuple[tuple[str, float], ...] = ("search", 0.3), ("rule", 0.3), ("best", 0.9)
    sweeps_afresh: tuple[tuple[str, float], ...] = (("rule", 0.97),)
    outline_level: float = 0.5


SEARCH, MEMETIC, IN_TRAFFIC = SearchParameters(), MemeticParameters(), TrafficParameters()
