"""What annealing minimises. The makespan alone is too flat a guide: most changes leave it where it was."""

from typing import NamedTuple

from agvshop.heuristics.annealing.window import Window, onward_of, way_onward
from agvshop.heuristics.kernel.arrays import signed, unsigned
from agvshop.heuristics.kernel.compiling import kernel
from agvshop.heuristics.kernel.floor import DRIVING, FREE, PROCESSING, of_machine, of_vehicle


class Prices(NamedTuple):
    """The cost of one tick of each kind."""

    makespan: float
    crowding: float  # of all the paths that are nearly as long as the makespan, taken together
    driving: float
    processing: float


class Measures(NamedTuple):
    makespan: int
    excess: float  # by how much the paths across the window's end exceed a level, summed
    squared_excess: float
    driving: int


@kernel
def measure(window: Window, level: float) -> Measures:
    """Measure the trial list, once it has been timed to the window's end."""
    shop, floor = window.shop, window.floor
    makespan, total, squares, driving = window.span[0].outside, 0.0, 0.0, floor[DRIVING]
    for index in range(signed(of_machine(shop, 0)), window.span[0].width):
        path = floor[unsigned(index)] + window.tails[unsigned(index)]
        excess = max(0.0, path - level)
        makespan, total, squares = max(makespan, path), total + excess, squares + excess * excess
    for vehicle in range(shop.vehicles):
        path = floor[of_vehicle(vehicle, FREE)]
        if onward_of(window, vehicle).position >= 0:
            arrival, drive, _ = way_onward(window, vehicle)
            path, driving = arrival + onward_of(window, vehicle).tail, driving + drive
        excess = max(0.0, path - level)
        makespan, total, squares = max(makespan, path), total + excess, squares + excess * excess
    return Measures(makespan, total, squares, driving)


@kernel
def cost_of(window: Window, measures: Measures, prices: Prices, usual_excess: float) -> float:
    """Crowding is scaled so that a delay of all paths by one tick costs its price."""
    cost: float = prices.makespan * measures.makespan + prices.crowding * measures.squared_excess / (2 * usual_excess)
    return cost + prices.driving * measures.driving + prices.processing * float(window.floor[PROCESSING])
