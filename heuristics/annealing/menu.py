"""The kinds of move, and how often each is drawn."""

from agvshop.heuristics.kernel.arrays import Indices, ShopArrays, indices

# The first four change a machine. Those from FIRST_VEHICLE_MOVE on choose their own vehicles.
NEW_MACHINE, NEW_MACHINE_AND_TURN, NEW_MACHINES_IN_JOB, TRADE_MACHINES = range(4)
JUMP_WORK, SWAP_WORK, SLIDE_JOB, JUMP_TRIP, SWAP_TRIPS = range(4, 9)
NEW_VEHICLE, FOLLOW_ON, CROSS_STRETCH, CROSS_REST, MOVE_CHARGE = range(9, 14)
FIRST_VEHICLE_MOVE = NEW_VEHICLE

MOVE_WEIGHTS = {
    NEW_MACHINE: 32,
    NEW_MACHINE_AND_TURN: 10,
    NEW_MACHINES_IN_JOB: 16,
    TRADE_MACHINES: 10,
    JUMP_WORK: 4,
    SWAP_WORK: 4,
    SLIDE_JOB: 5,
    JUMP_TRIP: 6,
    SWAP_TRIPS: 8,
    NEW_VEHICLE: 8,
    FOLLOW_ON: 12,
    CROSS_STRETCH: 8,
    CROSS_REST: 8,
    MOVE_CHARGE: 3,
}


def menu_for(shop: ShopArrays, weights: dict[int, int] = MOVE_WEIGHTS) -> Indices:
    pointless = [*range(TRADE_MACHINES + 1)] if not len(shop.flexible_steps) else []
    pointless += [NEW_VEHICLE, CROSS_STRETCH, CROSS_REST] if shop.vehicles == 1 else []
    pointless += [MOVE_CHARGE] if not shop.chargers else []
    pointless += range(JUMP_TRIP, MOVE_CHARGE) if not shop.vehicles else []
    return indices([move for move, weight in weights.items() if move not in pointless for _ in range(weight)])
