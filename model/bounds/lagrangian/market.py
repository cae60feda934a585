"""The prices of the Lagrangian relaxation, and how they follow demand and supply."""

from typing import Any, NamedTuple

import numpy as np

from agvshop.model.bounds.lagrangian.grids import FleetGrid, Floats, Grid
from agvshop.runtime.jit.kernels import entry_point, kernel

IMPOSSIBLE = 1e200


class Market(NamedTuple):
    """Each array is by good and cell. The machines come first, then the drives, and last the good that is free.

    For the smooth demand and supply, prices count in temperatures: of two routes, one that costs 1 more is chosen
    e times less often.
    """

    prices: Floats
    settled: Floats  # the prices of the last step, before momentum carried them on
    terms: Floats  # for a machine, the sum of its earlier prices; for a drive, e to the minus price
    demand: Floats
    supply: Floats


class StepSizes(NamedTuple):
    """A price changes by its step times the logarithm of demand over supply, but by no more than that step."""

    machine: float
    drive: float
    momentum: float
    trace: float  # Demand and supply both count as at least this much, so a good that nobody trades keeps its price.


def new_market(prices: Floats) -> Market:
    terms, demand, supply = np.zeros((3, *prices.shape))
    return Market(prices, prices.copy(), terms, demand, supply)


@kernel
def rough_exp(power: float) -> float:
    """Within 0.001%, in a form that the compiler can vectorise. No bound rests on it."""
    binary = min(max(power, -700.0), 700.0) * 1.4426950408889634
    whole = np.int32(binary + 1023.5)
    rest = (binary - (whole - 1023.0)) * 0.6931471805599453
    series = 1 + rest * (1 + rest * (1 / 2 + rest * (1 / 6 + rest * (1 / 24 + rest * (1 / 120)))))
    return float(series * np.int64(np.int64(whole) << 52).view(np.float64))


@entry_point
def open_market(grid: Grid, market: Market) -> float:
    """Work out the terms of the present prices. Returns what the machines earn if all their cells are sold."""
    earnings = 0.0
    for good in range(len(market.prices)):
        prices, terms, demand = market.prices[good], market.terms[good], market.demand[good]
        if good < len(grid.closes):
            total = 0.0
            for cell in range(len(prices)):
                terms[cell], demand[cell] = total, 0.0
                total += prices[cell]
            earnings += total
        else:
            for cell in range(len(prices)):
                terms[cell], demand[cell] = rough_exp(-prices[cell]), 0.0
    return earnings


@entry_point
def set_machine_excess(grid: Grid, market: Market) -> None:
    """Turns each machine's demand, which comes as its change from cell to cell, into its excess over the supply."""
    for machine in range(len(grid.closes)):
        users, demand, open_before = 0.0, market.demand[machine], grid.open_before[machine]
        for cell in range(grid.priced):
            users += demand[cell]
            demand[cell] = (users - 1) * (open_before[cell + 1] - open_before[cell])
        demand[grid.priced :] = 0.0


@entry_point
def adjust_prices(grid: Grid, market: Market, steps: StepSizes) -> None:
    """One step of Nesterov's accelerated gradient method."""
    set_machine_excess(grid, market)
    for good in range(len(market.prices) - 1):
        prices, settled = market.prices[good], market.settled[good]
        demand, supply, is_machine = market.demand[good], market.supply[good], good < len(grid.closes)
        step = steps.machine if is_machine else steps.drive
        for cell in range(grid.priced):
            asked, offered = (demand[cell] + 1, 1.0) if is_machine else (demand[cell], supply[cell])
            # This is close to the logarithm of their ratio, where that is below 1.
            excess = 2 * (asked - offered) / (asked + offered + 2 * steps.trace)
            price = max(0.0, prices[cell] + step * min(1.0, max(-1.0, excess)))
            prices[cell], settled[cell] = max(0.0, price + steps.momentum * (price - settled[cell])), price


# The vehicles in the Lagrangian relaxation. Each drives the tour that earns most, as far as its battery allows.
# As for the jobs, the best tours give the bound, and all tours together give the supply. The dynamic programs are over
# cells, zones, and the levels of battery that have been used.

# An index into the tables. Unsigned, it spares the compiler the test for Python's negative indices.
Index = np.uint64
GREATEST = 1e220  # of the backward weights in a cell; that of an empty battery can be very much less


class Tours(NamedTuple):
    """Scratch. The first three are flat tables, with a row of levels for each cell and zone."""

    most: Floats
    forward: Floats
    backward: Floats
    row_length: int  # A drive's use may lead past the last level, where nothing is possible.
    row: Floats  # the one at hand; the compiler does not vectorise a loop between two rows of one table
    exponents: Floats  # for each cell: the logarithm of the unit in which its backward weights count


def new_tours(fleet: FleetGrid, cells: int) -> Tours:
    row_length = fleet.width + int(fleet.drives["use"].max())
    size = (cells + 1) * len(fleet.levels) * row_length
    most, (forward, backward) = np.full(size, -IMPOSSIBLE), np.zeros((2, size))
    return Tours(most, forward, backward, row_length, np.zeros(fleet.width), np.zeros(cells + 1))


@kernel
def _at(fleet: FleetGrid, tours: Tours, cell: int, zone: int, level: int) -> Index:
    return Index((cell * len(fleet.levels) + zone) * tours.row_length + level)


@kernel
def _load(row: Floats, table: Floats, first: Index) -> None:
    for level in range(len(row)):
        row[level] = table[first + Index(level)]


@kernel
def _store(row: Floats, table: Floats, first: Index) -> None:
    for level in range(len(row)):
        table[first + Index(level)] = row[level]


@kernel
def _levels_to_charge(fleet: FleetGrid, zone: int) -> range:
    """A charge that changes neither the level nor the cell would lead round in a circle."""
    return range(int(fleet.charges[0] == 0), fleet.levels[zone] * fleet.has_charger[zone])


@entry_point
def best_tours(fleet: FleetGrid, market: Market, tours: Tours, end: int) -> float:
    """The sum of what the vehicles can earn, if no drive is paid from the cell `end` on."""
    most, row = tours.most, tours.row
    for zone in range(len(fleet.levels)):
        most[_at(fleet, tours, end, zone, 0) :][: fleet.levels[zone]] = 0.0
    for cell in range(end - 1, -1, -1):
        for zone in range(len(fleet.levels)):
            _load(row, most, _at(fleet, tours, cell + 1, zone, 0))
            for drive in fleet.drives[fleet.first_drive[zone] : fleet.first_drive[zone + 1]]:
                there = _at(fleet, tours, min(end, cell + drive.length), drive.target, drive.use)
                pay = market.prices[drive.good, cell]
                for level in range(len(row)):  # The plain form compiles to masked stores, which are slow.
                    row[level] = pay + max(row[level] - pay, most[there + Index(level)])
            most[_at(fleet, tours, cell, zone, 0)] = row[0]  # A charge may take no whole cell.
            for level in _levels_to_charge(fleet, zone):
                if cell + fleet.charges[level] <= end:
                    row[level] = max(row[level], most[_at(fleet, tours, cell + fleet.charges[level], zone, 0)])
            _store(row[: fleet.levels[zone]], most, _at(fleet, tours, cell, zone, 0))
    total = 0.0
    for start in fleet.starts:
        total += most[_at(fleet, tours, min(end, start.cell), start.zone, start.level)]
    return total


@entry_point
def set_supply(fleet: FleetGrid, market: Market, tours: Tours, end: int) -> bool:
    """Returns False if the weights are past the range of a float."""
    if not _spread_backward(fleet, market, tours, end):
        return False
    tours.forward[: _at(fleet, tours, end + 1, 0, 0)] = 0.0
    for start in fleet.starts:
        state = _at(fleet, tours, min(end, start.cell), start.zone, start.level)
        tours.forward[state] += 1 / tours.backward[state]
    _spread_forward(fleet, market, tours, end)
    return True


@kernel
def _weight(market: Market, tours: Tours, drive: Any, cell: int, arrival: int, exponent: float) -> float:
    return rough_exp(market.prices[drive.good, Index(cell)] + tours.exponents[Index(arrival)] - exponent)


@kernel
def _spread_backward(fleet: FleetGrid, market: Market, tours: Tours, end: int) -> bool:
    """The weight of all ways on from each state.

    A drive's is shared among the zones, or their number alone would keep vehicles driving.
    """
    backward, row, exponents, sharing = tours.backward, tours.row, tours.exponents, np.log(len(fleet.levels))
    exponents[end] = 0.0
    for zone in range(len(fleet.levels)):
        backward[_at(fleet, tours, end, zone, 0) :][: fleet.levels[zone]] = GREATEST
    for cell in range(end - 1, -1, -1):
        exponents[cell], greatest, least = exponents[cell + 1], 0.0, GREATEST
        for zone in range(len(fleet.levels)):
            _load(row, backward, _at(fleet, tours, cell + 1, zone, 0))
            for drive in fleet.drives[fleet.first_drive[zone] : fleet.first_drive[zone + 1]]:
                arrival = min(end, cell + drive.length)
                there = _at(fleet, tours, arrival, drive.target, drive.use)
                weight = _weight(market, tours, drive, cell, arrival, exponents[cell] + sharing)
                for level in range(len(row)):
                    row[level] += weight * backward[there + Index(level)]
            backward[_at(fleet, tours, cell, zone, 0)] = row[0]
            for level in _levels_to_charge(fleet, zone):
                charged = cell + fleet.charges[level]
                if charged <= end:
                    full = _at(fleet, tours, charged, zone, 0)
                    row[level] += _carried(backward[full], exponents[charged] - exponents[cell])
            _store(row[: fleet.levels[zone]], backward, _at(fleet, tours, cell, zone, 0))
            greatest, least = max(greatest, row[0]), min(least, row[fleet.levels[zone] - 1])
        if greatest > 1e300 or least * (GREATEST / greatest) < 1e-290:
            return False
        exponents[cell] += np.log(greatest / GREATEST)
        rows = backward[_at(fleet, tours, cell, 0, 0) : _at(fleet, tours, cell + 1, 0, 0)]
        for state in range(len(rows)):
            rows[state] *= GREATEST / greatest
    return True


@kernel
def _carried(weight: float, exponent: float) -> float:
    """A weight in the unit of another cell. Across a charge, the factor alone may be past the range of a float."""
    return rough_exp(np.log(weight) + exponent) if weight > 0 else 0.0


@kernel
def _spread_forward(fleet: FleetGrid, market: Market, tours: Tours, end: int) -> None:
    """The weight of all ways to each state. With the backward one, that is the number of vehicles on each drive."""
    forward, row, exponents, sharing = tours.forward, tours.row, tours.exponents, np.log(len(fleet.levels))
    for cell in range(end):
        waiting = np.exp(exponents[cell + 1] - exponents[cell])
        for zone in range(len(fleet.levels)):
            here, later = _at(fleet, tours, cell, zone, 0), _at(fleet, tours, cell + 1, zone, 0)
            for level in _levels_to_charge(fleet, zone):
                charged = cell + fleet.charges[level]
                if charged <= end:
                    full = _at(fleet, tours, charged, zone, 0)
                    forward[full] += _carried(forward[here + Index(level)], exponents[charged] - exponents[cell])
            _load(row, forward, here)
            row[fleet.levels[zone] :] = 0.0
            for level in range(len(row)):
                forward[later + Index(level)] += waiting * row[level]
            for drive in fleet.drives[fleet.first_drive[zone] : fleet.first_drive[zone + 1]]:
                arrival = min(end, cell + drive.length)
                there, share = _at(fleet, tours, arrival, drive.target, drive.use), 0.0
                weight = _weight(market, tours, drive, cell, arrival, exponents[cell] + sharing)
                for level in range(len(row)):
                    arriving = weight * row[level]
                    forward[there + Index(level)] += arriving
                    share += arriving * tours.backward[there + Index(level)]
                market.supply[drive.good, cell] = share
