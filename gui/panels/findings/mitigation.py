"""The market cleared again with the mitigated offers: prices and payments before and after."""

from dataclasses import dataclass

import pandas as pd

from engine.market.time_axis import HOUR
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts import prices
from gui.charts.chart import Chart
from gui.model.empty import Empty
from gui.model.formatting import hour_in_words
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RulebookPanel, Tabs
from gui.widgets.layout import above, beside, boxed, column, label
from gui.widgets.table import Table
from storage.services.headlines import mitigation_in_words

_NOTHING = (
    "This run mitigated no offer. Where a rulebook that applies before dispatch does, the market is cleared again "
    "with the mitigated offers, and the prices and payments before and after are shown here."
)
_AFTER = ("price", "load_payment", "mwh", "payment", "make_whole")
_TITLES = {f"mitigated_{name}": "After" for name in _AFTER} | {
    "hours_mitigated": "Hours mitigated",
    "load_payment": "Load pays",
    "make_whole": "Make-whole",
    "resources": "Mitigated",
}
_DETAILS = {
    "Payments": ("mitigation_payments", "No payment changes on this day."),
    "Prices": ("mitigation_prices", "Mitigation moves no price in this hour."),
    "Energy offers": ("mitigated_offers", "No offer is mitigated in this hour."),
    "Commitment offers": ("mitigated_commitment_offers", "No commitment offer is mitigated in this hour."),
}


@dataclass(frozen=True)
class _Rows:
    payments: pd.DataFrame
    """Of the whole run."""
    details: dict[str, pd.DataFrame]


class MitigationPanel(RulebookPanel[_Rows]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.total, self.hours, self.chart = label(wrap=True), Table("Hours cleared again"), Chart("$/MWh")
        self.details = {name: Table() for name in _DETAILS}
        self.hours.chosen.connect(lambda row: workspace.select_moment(row["time"]))
        self.chart.clicked.connect(lambda x, _: workspace.select_moment(x))
        self.details["Payments"].chosen.connect(lambda row: workspace.select_subject(resource=row["resource"]))
        parts = above((beside((self.hours, 3), (self.chart, 2)), 1), (Tabs({**self.details}), 1))
        self.set_content(boxed(column(self.total, parts, grow=parts)))

    def lacks(self, view: RunView) -> str:
        if not (view.run.rulebook and view.mitigation.empty):
            return super().lacks(view)
        return Empty(view.headline.none_of(_NOTHING), hides_tab=True)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Rows:
        payments = view.table("mitigation_payments")
        today = payments[payments["date"] == view.day(selection.time).isoformat()]
        details = {"Payments": today.sort_values(["hours_mitigated", "change"], ascending=[False, True])}
        details |= {
            name: view.of_hour(table, selection.time) for name, (table, _) in _DETAILS.items() if name not in details
        }
        return _Rows(payments, details)

    def draw(self, view: RunView, selection: Selection, data: _Rows) -> None:
        self.total.setText(mitigation_in_words(view.mitigation, data.payments, view.settings.money))
        shown = "time price mitigated_price load_payment mitigated_load_payment change resources"
        self.hours.set_rows(view.mitigation, "mitigation_hours", view.timezone, shown, titles=_TITLES)
        self.hours.mark(view.mitigation["time"] == selection.time)
        day = f"{view.day(selection.time):%A %Y-%m-%d}"
        for name, (kinds, empty) in _DETAILS.items():
            table, rows = self.details[name], data.details[name]
            table.set_title(day if "date" in rows else hour_in_words(selection.time, view.timezone))
            shown = " ".join(str(each) for each in rows.columns if each not in ("time", "date"))
            table.set_rows(rows, kinds, view.timezone, shown, empty, _TITLES)
            if "resource" in rows:
                table.mark(rows["resource"] == selection.resource)

        chart, hours = self.chart, view.hours_in(selection.zone, view.day_span(selection.time))
        chart.begin(day + prices.where(selection.zone), view.timezone)
        chart.steps("As offered", hours["time"], hours["time"] + HOUR, hours["price"], "offered")
        chart.steps("Mitigated", hours["time"], hours["time"] + HOUR, hours["mitigated_price"], "mitigated")
        prices.calibration(chart, view, hours)
        chart.shade(selection.time, selection.time + HOUR)
        chart.finish("There are no prices for this day.", (view.key, day, selection.zone))
