"""The kinds of move, and how often each is drawn."""

from typing import NamedTuple

from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, indices

# The first four change a machine.
NEW_MACHINE, NEW_MACHINE_AND_TURN, NEW_MACHINES_IN_JOB, TRADE_MACHINES = range(4)
REVERSE_ARC, JUMP_WORK, SWAP_WORK, SLIDE_JOB, JUMP_TRIP, SWAP_TRIPS = range(4, 10)
NEW_VEHICLE, FOLLOW_ON, CROSS_STRETCH, CROSS_REST, MOVE_CHARGE = range(10, 15)
WITH_TAILS, WITH_PRICES, WITH_ONLY_ORDERS = range(3)
Frequencies = tuple[int, int, int]


class MoveFrequencies(NamedTuple):
    """In the order of the moves' numbers. Each has one WITH_TAILS, one WITH_PRICES, and one WITH_ONLY_ORDERS to set."""

    new_machine: Frequencies = 32, 36, 0
    new_machine_and_turn: Frequencies = 10, 10, 0
    new_machines_in_job: Frequencies = 16, 9, 0
    trade_machines: Frequencies = 10, 7, 0
    reverse_arc: Frequencies = 0, 20, 36
    jump_work: Frequencies = 4, 5, 14
    swap_work: Frequencies = 4, 6, 4
    slide_job: Frequencies = 5, 4, 9
    jump_trip: Frequencies = 6, 5, 0
    swap_trips: Frequencies = 8, 10, 0
    new_vehicle: Frequencies = 8, 11, 0
    follow_on: Frequencies = 12, 13, 0
    cross_stretch: Frequencies = 8, 7, 0
    cross_rest: Frequencies = 8, 4, 0
    move_charge: Frequencies = 3, 3, 0


def menu_for(shop: ShopArrays, frequencies: MoveFrequencies, case: int) -> Indices:
    """Each move that can do anything in this shop, as often as it should be drawn. A job can always slide."""
    pointless = [*range(TRADE_MACHINES + 1)] if not len(shop.flexible_steps) else []
    pointless += [REVERSE_ARC] if case == WITH_TAILS else []
    pointless += [NEW_VEHICLE, CROSS_STRETCH, CROSS_REST] if shop.vehicles == 1 else []
    pointless += [MOVE_CHARGE] if not shop.chargers else []
    pointless += range(JUMP_TRIP, MOVE_CHARGE) if not shop.vehicles else []
    menu = [move for move, counts in enumerate(frequencies) if move not in pointless for _ in range(counts[case])]
    return indices(menu or [SLIDE_JOB])
