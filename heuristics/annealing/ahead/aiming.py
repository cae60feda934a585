"""Puts any objective on the scale at which the climate is set for the makespan."""

from agvshop.heuristics.annealing import menu
from agvshop.heuristics.annealing.ahead.guide import Aim
from agvshop.heuristics.annealing.climate import typical
from agvshop.heuristics.annealing.metropolis import Climate
from agvshop.heuristics.kernel.arrays import ShopArrays, Ticks
from agvshop.heuristics.kernel.rules import Rules

T = dict(
    heat=1,
    cold=1,
    obj=1,
    haste=0.1,
    doubt=0.5,
    tol=0,
    bias=1,
    wide=1,
    reach=1,
    proc=1,
    drive=1,
    crowd=1,
    jump=12,
    swap=8,
    slide=10,
    mach=1,
    veh=1,
    grace=1,
    mpe=1,
)
TOTALS_PRICE = 0.5  # of a tick of driving or setting up, where that is the whole objective


def move_weights() -> dict[int, int]:
    w = {
        m: round(x * (T["mach"] if m <= menu.TRADE_MACHINES else T["veh"]))
        for m, x in (menu.MOVE_WEIGHTS | {menu.CROSS_REST: 3}).items()
    }
    return w | {menu.JUMP_WORK: int(T["jump"]), menu.SWAP_WORK: int(T["swap"]), menu.SLIDE_JOB: int(T["slide"])}


class Aiming:
    def __init__(self, shop: ShopArrays, rules: Rules, unit: float) -> None:
        self._rules, self._unit = rules, unit
        self._doubts = T["doubt"] * typical(rules.setups[rules.setups > 0]), T["doubt"] * typical(shop.travel)

    def aim(self, climate: Climate, tick: float, completions: Ticks, is_proven: bool) -> tuple[Climate, Aim]:
        """`tick` is what a delay of everything by one tick should cost. Once the objective is proven, the makespan leads."""
        rules, jobs, unit, prices = self._rules, self._rules.jobs, self._unit, climate.prices
        is_pressed = completions > jobs["due"] - unit
        by_date = jobs["tardiness"] + jobs["late"] / (4 * unit)
        weight = (
            rules.makespan_cost
            + float(jobs["flow"].sum() + max(by_date[is_pressed].sum(), by_date.max()) + jobs["peak"].max())
            + (rules.driving_cost + rules.setup_cost) * tick / TOTALS_PRICE
        ) or 1
        share = 1 if is_proven else max(0.02, rules.makespan_cost / weight)
        aim = Aim(
            T["obj"] * (2 + 6 * is_proven) * tick / weight,
            T["haste"] * tick / len(completions),
            4 * unit,
            *self._doubts,
        )
        climate = climate._replace(
            prices=prices._replace(
                makespan=T["obj"] * share * prices.makespan,
                crowding=T["crowd"] * share * prices.crowding,
                processing=T["proc"] * prices.processing,
                driving=T["drive"] * prices.driving,
            ),
            tolerance=T["tol"] * unit * 1.0,
            dispatch_share=1.0 * T["bias"],
            reach=climate.reach * T["reach"],
            grace=climate.grace * T["grace"],
            narrowest=climate.narrowest * T["wide"],
            widest=climate.widest * T["wide"],
            moves_per_event=climate.moves_per_event * T["mpe"],
            temperature=T["cold"] * 0.012 * unit * (climate.temperature / (0.012 * unit)) ** T["heat"],
        )
        return climate, aim
