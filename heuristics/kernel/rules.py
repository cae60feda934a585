"""The rules beyond the paper's, and the objective, as arrays."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import Indices, Records, Ticks


class Calendars(NamedTuple):
    """`OpenHours`, machine after machine."""

    machines: Records  # first_era, stop_era, every, pauses
    eras: Records  # end, first_window, stop_window
    windows: Records  # opens, closes


class Objective(NamedTuple):
    jobs: Records  # due, flow_from, and the costs: tardiness, peak, late, flow
    makespan: int
    driving: int
    setting_up: int
    energy: int


class Rules(NamedTuple):
    first_state: Ticks
    extras: int  # where the state goes on after the machines' clocks
    first_member: int  # where the clocks of the crews' members begin
    first_job: int  # and those of the jobs
    clocks: Indices  # for each job, where its clock is. A window keeps them elsewhere, and so has its own.
    vehicles: Records  # speed, handling, battery, charge_time, charge_ratio, charge_rounding, power
    drives: Ticks  # by speed, origin and target
    reserves: Ticks  # by speed and place
    chargers: Records  # place, and from first_plug to stop_plug in the state
    calendars: Calendars
    family_of: Indices  # for each step; 0 if no set-up names it
    families: Indices  # by machine and family: its row in that machine's table, or 0
    tables: Records  # for each machine: where its set-ups begin, their width, and their power
    setups: Ticks
    waits: Ticks  # for each step
    first_hold: Indices  # for each option, and one past the last
    holds: Records  # of a crew: where its first member and its last are in the state
    has_crews: bool
    is_plant: bool  # whether it has crews, waits or energy
    objective: Objective
