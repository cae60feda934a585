"""Puts any objective on the scale at which the climate is set for the makespan."""

from agvshop.heuristics.annealing import menu
from agvshop.heuristics.annealing.ahead.guide import Aim
from agvshop.heuristics.annealing.climate import typical
from agvshop.heuristics.annealing.metropolis import Climate
from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks
from agvshop.heuristics.kernel.rules import Rules

MOVE_WEIGHTS = menu.MOVE_WEIGHTS | {menu.JUMP_WORK: 12, menu.SWAP_WORK: 8, menu.SLIDE_JOB: 10, menu.CROSS_REST: 3}
TOTALS_PRICE = 0.5  # of a tick of driving or setting up, where that is the whole objective
HASTE = 0.1  # Ending any job sooner is worth a little, whatever the objective.
DOUBT = 0.5  # of a typical set-up or drive, which an estimate may be out by
REACH = 2  # Set-ups and closed time put an event's good turns further apart.


class Aiming:
    def __init__(self, shop: ShopArrays, rules: Rules, unit: float) -> None:
        self.rules, self._unit = rules, unit
        self._doubts = DOUBT * typical(rules.setups[rules.setups > 0]), DOUBT * typical(shop.travel)

    def aim(self, climate: Climate, tick: float, completions: Ticks, is_proven: bool) -> tuple[Climate, Aim]:
        """`tick` is what a delay of everything by one tick should cost. After a proof, the makespan leads."""
        rules, jobs, unit, prices = self.rules, self.rules.jobs, self._unit, climate.prices
        is_pressed = completions > jobs["due"] - unit
        by_date = jobs["tardiness"] + jobs["late"] / (4 * unit)
        weight = (
            rules.makespan_cost
            + float(jobs["flow"].sum() + max(by_date[is_pressed].sum(), by_date.max()) + jobs["peak"].max())
            + (rules.driving_cost + rules.setup_cost) * tick / TOTALS_PRICE
        ) or 1
        share = 1 if is_proven else max(0.02, rules.makespan_cost / weight)
        aim = Aim((8 if is_proven else 3) * tick / weight, HASTE * tick / len(completions), 4 * unit, *self._doubts)
        prices = prices._replace(makespan=share * prices.makespan, crowding=share * prices.crowding)
        return climate._replace(prices=prices, reach=REACH * climate.reach), aim
