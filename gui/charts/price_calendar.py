"""Prices by day and hour of the day, as a heat map."""

import numpy as np
import pandas as pd
from PySide6.QtCore import Signal

from engine.arrays import ratio, totals
from engine.market.time_axis import HOUR, TimeAxis, local_times
from gui.charts import heat_map
from gui.charts.chart import Chart
from gui.model import formatting

_HOURS_A_DAY = 24
_ON_A_CLOCK_CHANGE = {0: " (the clocks skip this hour)", 2: " (the mean: this hour comes twice)"}
"""By the number of hours in one cell."""


class PriceCalendar(Chart):
    chosen = Signal(float)
    """The start of the hour that was clicked."""

    def __init__(self) -> None:
        super().__init__("$/MWh", y_title="Hour of the day")
        self._clock: TimeAxis | None = None
        self._times = self._cells = np.zeros(0, dtype=np.int64)
        self.clicked.connect(self._choose)

    def draw(self, where: str, clock: TimeAxis, hours: pd.DataFrame, x: tuple[int, int], empty: str) -> None:
        """It shows published prices, or simulated ones if there are none. The `hours` may pass over long spells."""
        is_published = hours["published_price"].notna().any()
        price = hours["published_price" if is_published else "price"].to_numpy(dtype=float)
        self.begin(f"{'Published' if is_published else 'Simulated'} price{where} by day and hour", clock.timezone)
        if np.isnan(price).all():
            self.finish(empty)
            return
        times = hours["time"].to_numpy(dtype=np.int64)
        day = clock.day[(times - clock.start) // HOUR]
        cell = np.asarray(day * _HOURS_A_DAY + local_times(times, clock.timezone).hour)
        self._clock, self._times, self._cells, size = clock, times, cell, len(clock.days) * _HOURS_A_DAY
        grid = ratio(totals(cell, np.nan_to_num(price), size), totals(cell, ~np.isnan(price), size))
        grid = grid.reshape(-1, _HOURS_A_DAY)
        # A few spikes would otherwise leave every ordinary hour one colour.
        low, high = np.nanmin(grid), np.nanpercentile(grid, 98)
        heat_map.draw(self, clock, grid, (float(low), float(high)), "$")
        self.name_rows([(hour, f"{hour:02}:00") for hour in range(0, _HOURS_A_DAY, 6)])

        def describe(x: float, y: float) -> str:
            at = heat_map.cell_at(clock, _HOURS_A_DAY, x, y)
            if not at or at[0] not in day:
                return ""
            remark = _ON_A_CLOCK_CHANGE.get(int((cell == at[0] * _HOURS_A_DAY + at[1]).sum()), "")
            return f"{clock.days[at[0]]:%a %Y-%m-%d} {at[1]:02}:00: {formatting.in_unit(grid[at], '$/MWh')}{remark}"

        self.describe = describe
        self.data = pd.DataFrame(grid, pd.Index(clock.dates, name="Date"), np.arange(1, 25)).reset_index()
        self.finish(subject=x, x=x, y=(0, _HOURS_A_DAY))

    def _choose(self, x: float, y: float) -> None:
        if self._clock and (at := heat_map.cell_at(self._clock, _HOURS_A_DAY, x, y)):
            self.chosen.emit(float(self._times[np.abs(self._cells - (at[0] * _HOURS_A_DAY + at[1])).argmin()]))
