"""Rules (12) to (16) and the objective, as arrays."""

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


class Rules(NamedTuple):
    first_state: Ticks
    extras: int  # where the state goes on after the machines' clocks
    first_job: int  # where the jobs' clocks begin
    vehicles: Records  # speed, handling, battery, charge_time
    drives: Ticks  # by speed, origin and target
    reserves: Ticks  # by speed and place
    chargers: Records  # place, and from first_plug to stop_plug in the state
    calendars: Calendars
    family_of: Indices  # for each step; 0 if no set-up names it
    families: Indices  # by machine and family: its row in that machine's table, or 0
    tables: Records  # for each machine: where its set-ups begin, and their width
    setups: Ticks
    objective: Objective
