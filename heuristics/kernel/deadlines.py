"""When each event of a job must start at the latest, if the job and all that need it are to be on time."""

from agvshop.heuristics.kernel.arrays import FAR_AWAY, ShopArrays, Ticks, signed
from agvshop.heuristics.kernel.calendars import fit_in
from agvshop.heuristics.kernel.needs import LATER, linked
from agvshop.heuristics.kernel.rules import Calendars, Rules
from agvshop.runtime.kernels import entry_point, kernel


@entry_point
def find_latest_starts(
    shop: ShopArrays, rules: Rules, parts_last: Ticks, due: Ticks, drive: int, latest: Ticks
) -> None:
    """For each event by its number, if its job never queues, and each trip takes `drive`."""
    calendars = rules.calendars
    for job in parts_last:
        deadline = due[job]
        for after in linked(shop, 2 * signed(shop.first_step[job + 1]) - 1, LATER):
            deadline = min(deadline, latest[after])
        for step in range(signed(shop.first_step[job + 1]) - 1, signed(shop.first_step[job]) - 1, -1):
            deadline -= rules.waits[step]
            start = -FAR_AWAY
            for option in range(signed(shop.first_option[step]), signed(shop.first_option[step + 1])):
                machine, time = signed(shop.option_machine[option]), shop.option_time[option]
                has_calendar = machine < shop.machines and calendars.machines[machine].first_era > 0
                start = max(
                    start, _latest_start(calendars, machine, time, deadline) if has_calendar else deadline - time
                )
            latest[2 * step + 1] = start
            latest[2 * step] = deadline = start - drive


@kernel
def _latest_start(calendars: Calendars, machine: int, time: int, deadline: int) -> int:
    """By bisection. A deadline that cannot be met at all heeds no calendar."""
    low, high = -1, min(FAR_AWAY, deadline - time)
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (
            (middle, high) if fit_in(calendars, machine, 0, 0, 0, middle, time)[1] <= deadline else (low, middle - 1)
        )
    return low if 0 <= low < FAR_AWAY else deadline - time
