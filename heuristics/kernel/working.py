"""Rules (4) and (6): a machine works on one operation at a time."""

from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks
from agvshop.heuristics.kernel.compiling import kernel
from agvshop.heuristics.kernel.floor import PROCESSING, of_machine


@kernel
def work(shop: ShopArrays, floor: Ticks, machine: int, ready: int, time: int) -> tuple[int, int]:
    """Returns the operation's start and end."""
    start = max(ready, floor[of_machine(shop, machine)])
    floor[of_machine(shop, machine)] = start + time
    floor[PROCESSING] += time
    return start, start + time
