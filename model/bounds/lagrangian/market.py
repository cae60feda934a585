"""The prices of the Lagrangian relaxation, and how they follow demand and supply."""

from typing import NamedTuple

import numpy as np

from agvshop.model.bounds.lagrangian.time_grid import Floats, Grid
from agvshop.runtime.kernels import entry_point, kernel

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
