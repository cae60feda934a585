"""The kinds of move, and how often each is drawn."""

from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, indices

# The first four change a machine. Those from FIRST_VEHICLE_MOVE on choose their own vehicles.
NEW_MACHINE, NEW_MACHINE_AND_TURN, NEW_MACHINES_IN_JOB, TRADE_MACHINES = range(4)
REVERSE_ARC, JUMP_WORK, SWAP_WORK, SLIDE_JOB, JUMP_TRIP, SWAP_TRIPS = range(4, 10)
NEW_VEHICLE, FOLLOW_ON, CROSS_STRETCH, CROSS_REST, MOVE_CHARGE = range(10, 15)
FIRST_VEHICLE_MOVE = NEW_VEHICLE


def menu_for(shop: ShopArrays, frequencies: dict[int, int]) -> Indices:
    """Each move that can do anything in this shop, as often as it should be drawn."""
    pointless = [*range(TRADE_MACHINES + 1)] if not len(shop.flexible_steps) else []
    pointless += [NEW_VEHICLE, CROSS_STRETCH, CROSS_REST] if shop.vehicles == 1 else []
    pointless += [MOVE_CHARGE] if not shop.chargers else []
    pointless += range(JUMP_TRIP, MOVE_CHARGE) if not shop.vehicles else []
    return indices([move for move, count in frequencies.items() if move not in pointless for _ in range(count)])
