"""Does the model reproduce the published prices, and where do the findings fall?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.arrays import Ints, ratio, totals
from engine.market.time_axis import HOUR, local_times
from engine.progress import Progress
from engine.views import intervals
from gui.background.threads import Jobs
from gui.charts import heat_map, prices
from gui.charts.chart import Chart
from gui.model import formatting
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace, in_zone
from gui.panels.base import RunPanel
from gui.widgets.layout import above, beside

_NO_PRICES = "The run has no prices. Import published prices, or offers and demand."
_HOURS_A_DAY = 24
_ON_A_CLOCK_CHANGE = {0: " (the clocks skip this hour)", 2: " (the mean: this hour comes twice)"}
"""By the number of hours in one cell of the heat map."""


@dataclass(frozen=True)
class _Prices:
    """Of the selected zone, or of the whole market."""

    hours: pd.DataFrame
    marked: pd.DataFrame
    spikes: pd.DataFrame
    published: "pd.Series[float]"
    """By interval of the selected day, as is the next."""
    simulated: "pd.Series[float]"


class PricesPanel(RunPanel[_Prices]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.timeline, self.error, self.day = Chart("$/MWh"), Chart("$/MWh"), Chart("$/MWh")
        self.heat = Chart("$/MWh", y_title="Hour of the day")
        self.timeline.zoom_along_time(self.error)
        self._marked, self._zone = pd.Series([], dtype=float), ""
        self.timeline.clicked.connect(self._clicked_timeline)
        self.error.clicked.connect(lambda x, _: workspace.select_moment(x))
        self.day.clicked.connect(self._clicked_day)
        self.heat.clicked.connect(self._clicked_cell)
        self.set_content(above((self.timeline, 7), (self.error, 5), (beside((self.heat, 3), (self.day, 2)), 6)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Prices:
        zone = selection.zone
        with view.observed(selection.time) as observed:
            published = intervals.published(observed, zone)
        hours, spikes = view.hours_in(zone), view.table("spikes")
        highest = spikes.sort_values("published_price").drop_duplicates("time", keep="last")
        return _Prices(
            hours,
            view.cached(("marked", zone), lambda: prices.marked_hours(in_zone(view.findings, zone), hours)),
            spikes[spikes["location"] == zone] if zone else highest,
            published,
            view.simulated(view.day_span(selection.time), zone),
        )

    def draw(self, view: RunView, selection: Selection, data: _Prices) -> None:
        zone, segment = selection.zone, view.segment(selection.time)
        if not self.timeline.shows((view, segment, zone)):
            self._draw_hours(view, segment, zone, data)
            self._draw_heat(view, segment, zone, data.hours)
        self.timeline.shade(selection.time, selection.time + HOUR)
        self.timeline.reveal(selection.time)

        chart, day, span = self.day, view.day(selection.time), view.day_span(selection.time)
        chart.begin(f"{day:%A %Y-%m-%d}{prices.where(zone)}, by interval", view.timezone)
        start = data.published.index
        chart.steps("Published", start, start + start[1] - start[0], data.published, "published")
        start = data.simulated.index
        chart.steps("Simulated as offered", start, start + view.interval, data.simulated, "offered")
        today = view.hours_in(zone, span)
        hour = today["time"]
        chart.steps("Mitigated, hourly", hour, hour + HOUR, today["mitigated_price"], "mitigated", dashed=True)
        prices.calibration(chart, view, today)
        chart.shade(*selection.span)
        chart.finish("There are no prices for this day.", (view.key, day), refit=zone != self._zone)
        self._zone = zone

    def _draw_hours(self, view: RunView, segment: tuple[int, int], zone: str, data: _Prices) -> None:
        hours, chart = data.hours, self.timeline
        self._marked = pd.concat([data.marked["marked_at"], data.spikes["time"]]) + HOUR / 2
        where = prices.where(zone) or ", weighted by each zone's demand" * bool(view.zones)
        chart.begin(f"Hourly prices{where}", view.timezone, (view, segment, zone))
        prices.draw(chart, hours)
        short = hours[hours["short"]]
        chart.bars("Short of supply", short["time"], short["time"] + HOUR, short["price"], "threshold", alpha=60)
        prices.mark(chart, data.marked)
        prices.mark_spikes(chart, data.spikes, hours)
        prices.calibration(chart, view, hours)
        self._draw_error(view, segment, zone, hours)
        chart.finish(_NO_PRICES, (view.key, segment), x=segment, refit=True)

    def _draw_error(self, view: RunView, segment: tuple[int, int], zone: str, hours: pd.DataFrame) -> None:
        chart, summary, errors = self.error, {} if zone else view.summary, hours["replication_error"].abs().dropna()
        title = f"Replication error{prices.where(zone)}: simulated less published"
        if zone and len(errors):
            title += f". By hour: median {formatting.money(errors.median())}, largest {formatting.money(errors.max())}"
        # An interval's error can be larger than any hour's in the chart.
        if "replication_median_error" in summary:
            title += (
                f". By published interval: median {formatting.money(summary['replication_median_error'])}, "
                f"largest {formatting.money(summary['replication_largest_error'])}"
            )
        if "replication_within_a_dollar_percent" in summary:
            title += f", {summary['replication_within_a_dollar_percent']:.0f}% within {formatting.money(1, 0)}"
        chart.begin(title, view.timezone)
        chart.steps("Hourly error", hours["time"], hours["time"] + HOUR, hours["replication_error"], "quiet")
        lacking = "published prices" if view.summary["hours"] else "offers and demand"
        chart.finish(
            f"The simulation cannot be checked without {lacking}.",
            (view.key, segment),
            x=segment,
            including=[0],
            refit=True,
        )

    def _draw_heat(self, view: RunView, segment: tuple[int, int], zone: str, hours: pd.DataFrame) -> None:
        chart, clock = self.heat, view.clock
        price = hours["published_price"].fillna(hours["price"]).to_numpy()
        which = "Published" if hours["published_price"].notna().any() else "Simulated"
        chart.begin(f"{which} price{prices.where(zone)} by day and hour", view.timezone)
        if np.isnan(price).all():
            chart.finish(_NO_PRICES)
            return
        cell, size = self._cells(view), len(clock.days) * _HOURS_A_DAY
        grid = ratio(totals(cell, np.nan_to_num(price), size), totals(cell, ~np.isnan(price), size))
        grid = grid.reshape(-1, _HOURS_A_DAY)
        # A few spikes would otherwise leave every ordinary hour one colour.
        low, high = np.nanmin(grid), np.nanpercentile(grid, 98)
        heat_map.draw(chart, clock, grid, (float(low), float(high)), "$")
        chart.name_rows([(hour, f"{hour:02}:00") for hour in range(0, _HOURS_A_DAY, 6)])

        def describe(x: float, y: float) -> str:
            at = heat_map.cell_at(clock, _HOURS_A_DAY, x, y)
            if not at or at[0] not in cell // _HOURS_A_DAY:
                return ""
            remark = _ON_A_CLOCK_CHANGE.get(int((cell == at[0] * _HOURS_A_DAY + at[1]).sum()), "")
            return f"{clock.days[at[0]]:%a %Y-%m-%d} {at[1]:02}:00: {formatting.in_unit(grid[at], '$/MWh')}{remark}"

        chart.describe = describe
        chart.data = pd.DataFrame(grid, pd.Index(clock.dates, name="Date"), np.arange(1, 25)).reset_index()
        chart.finish(subject=(view.key, segment), x=segment, y=(0, _HOURS_A_DAY))

    @staticmethod
    def _cells(view: RunView) -> Ints:
        """For each of the run's hours, which may pass over long spells of its period."""
        times = view.hours["time"].to_numpy(dtype=np.int64)
        day = view.clock.day[(times - view.clock.start) // HOUR]
        return np.asarray(day * _HOURS_A_DAY + local_times(times, view.timezone).hour)

    def _clicked_timeline(self, x: float, y: float) -> None:
        self.workspace.select_moment(self.timeline.snapped(x, self._marked))

    def _clicked_day(self, x: float, y: float) -> None:
        self.workspace.select_moment(self.day.snapped_to_spike(x), interval=True)

    def _clicked_cell(self, x: float, y: float) -> None:
        view = self.workspace.view
        if view and (at := heat_map.cell_at(view.clock, _HOURS_A_DAY, x, y)):
            hour = np.abs(self._cells(view) - (at[0] * _HOURS_A_DAY + at[1])).argmin()
            self.workspace.select_moment(view.hours["time"].iloc[hour])
