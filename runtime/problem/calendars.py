"""Rule (13) in ticks: when a machine is open. A repeating calendar is never unrolled."""

from bisect import bisect_right
from collections.abc import Iterator
from operator import itemgetter

from agvshop.domain.shop.calendar import Calendar, Span, merged, openings

FOR_EVER = 2**60


class OpenHours:
    """Time is cut into eras. Within one, the same windows of each cycle are open: none, in a one-off closure."""

    def __init__(self, calendar: Calendar, tick: int, pauses: bool) -> None:
        """A tick that does not divide the periods shortens them, or drops those that repeat."""
        self.pauses = pauses
        once = merged((-(-start // tick), end // tick) for start, end in calendar.once)
        repeating = [
            (-(-start // tick), end // tick) for start, end in calendar.repeating if calendar.every % tick == 0
        ]
        repeating = [(start, end) for start, end in repeating if start < end]
        self.every = calendar.every // tick if repeating else FOR_EVER
        # A period repeats only forwards, which matters if the turn before its first would reach past time 0.
        since = {period: max(0, period[0]) if period[1] > self.every else 0 for period in repeating}
        seasons = sorted({0, *since.values()})
        patterns = [openings((p for p in repeating if since[p] <= season), self.every) for season in seasons]
        edges = [edge for span in once for edge in span]
        self.eras = sorted({*seasons, *(edge for edge in edges if edge > 0)})
        self.windows = [
            [] if bisect_right(edges, era) % 2 else patterns[bisect_right(seasons, era) - 1] for era in self.eras
        ]
        self.once = once
        self._open_per_cycle = sum(closes - opens for opens, closes in patterns[-1])
        self._last_window = 0, 0  # Most questions are about the same window as the one before.

    @property
    def repeats(self) -> bool:
        return self.every != FOR_EVER

    @property
    def stays_open(self) -> bool:
        """Whether it never closes again, once it has opened."""
        return self.window(0)[1] == FOR_EVER

    def window(self, moment: int) -> Span:
        """The first open moment from this one on, and one until which the machine then stays open."""
        opens, closes = self._last_window
        if not opens <= moment < closes:
            opens, closes = self._last_window = self._find_window(moment)
        return max(moment, opens), closes

    def _find_window(self, moment: int) -> Span:
        era = bisect_right(self.eras, moment) - 1
        while True:
            windows, end = self.windows[era], self.eras[era + 1] if era + 1 < len(self.eras) else FOR_EVER
            if windows:
                cycle, phase = divmod(moment, self.every)
                later, index = divmod(bisect_right(windows, phase, key=itemgetter(1)), len(windows))
                begins = (cycle + later) * self.every
                opens, closes = begins + windows[index][0], begins + windows[index][1]
                if max(moment, opens) < end:
                    return max(moment, opens), min(closes, end)
            era, moment = era + 1, end

    def after(self, moment: int, work: int) -> int:
        """When it has been open for this long."""
        opens, closes = self._last_window
        if opens <= moment and moment + work <= closes:
            return moment + work
        while work:
            opens, closes = self.window(moment)
            moment = min(closes, opens + work)
            work -= moment - opens
        return moment

    def earliest(self, moment: int, work: int) -> int:
        """The first start of an operation from this moment on."""
        start, closes = self.window(moment)
        while not self.pauses and self.after(start, work) != start + work:
            start, closes = self.window(closes)
        return start

    def windows_until(self, horizon: int) -> Iterator[Span]:
        """Those that open by then."""
        opens, closes = self.window(0)
        while opens <= horizon:
            yield opens, min(closes, horizon + 1)
            opens, closes = self.window(closes) if closes <= horizon else (closes, closes)

    def longest_for(self, work: int) -> int:
        """The most time that this much work can need, from any moment, apart from one-off closures."""
        if self.every == FOR_EVER:
            return work
        open_time = self._open_per_cycle
        return work + (work // open_time + 1) * (self.every - open_time) + (0 if self.pauses else self.every)
