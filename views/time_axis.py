"""A chart's time axis, which with a clock shows dates and times of day."""

from datetime import datetime
from itertools import pairwise

from matplotlib import dates
from matplotlib.axes import Axes

from agvshop.domain.shop import Shop


def label_time_axis(axes: Axes, shop: Shop, first: float, last: float, width: float) -> None:
    clock, last = shop.clock, last + 0.008 * (last - first)
    axes.set(xlim=(first, last), xlabel="Time")
    start, end = (None if clock is None else clock.date_of(time) for time in (first, last))
    if clock is None or start is None or end is None or (end - start).total_seconds() < 10 or end.year > 9000:
        return
    locator = dates.AutoDateLocator(minticks=4, maxticks=max(8, int(1.4 * width)))  # type: ignore[no-untyped-call]
    locator.intervald[dates.HOURLY] = [1, 2, 3, 4, 6, 12, 24]
    locator.intervald[dates.DAILY] = [1, 2, 4, 7, 14, 28]
    numbers = locator.tick_values(start, end)  # type: ignore[no-untyped-call]
    moments = [m for number in numbers if start <= (m := dates.num2date(number).replace(tzinfo=None)) <= end]  # type: ignore[no-untyped-call]
    # Steps of several days begin anew with each month, which can put two labels on top of each other.
    step = max((after - before for before, after in pairwise(moments)), default=end - start)
    moments = [m for m, after in zip(moments, [*moments[1:], end + step], strict=False) if after - m > step / 2]
    labels = [_label(moment, before, moments) for before, moment in zip([None, *moments], moments, strict=False)]
    axes.set_xticks([clock.time_of(moment) for moment in moments], labels)
    axes.set_xlabel("")


def _label(moment: datetime, before: datetime | None, moments: list[datetime]) -> str:
    day = f"{moment:%a} {moment.day} {moment:%b}" if before is None or before.date() != moment.date() else ""
    if not any(other.hour or other.minute or other.second for other in moments):
        return day
    return f"{moment:%H:%M}" + f":{moment:%S}" * any(other.second for other in moments) + f"\n{day}"
