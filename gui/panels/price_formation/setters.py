"""Who set the price over a period, by fuel and by participant."""

from dataclasses import dataclass

import pandas as pd

from engine.market import spans
from engine.market.spans import Span
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.charts.chart import Chart
from gui.charts.fuel_colours import fuel_colours
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.price_formation.base import PeriodPanel
from gui.widgets.labels import LinkLabel
from gui.widgets.layout import above, beside, boxed, column, row
from gui.widgets.table import Table
from storage.services import answers, price_formation
from storage.services.cleared import Cleared

_TITLES = {"price": "Mean price set"}


@dataclass(frozen=True)
class _Setters:
    sentence: str
    shares: pd.DataFrame
    rows: pd.DataFrame
    """Of the period, or of its day if it is shorter."""


class SettersPanel(PeriodPanel[_Setters]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.sentence, self.chart = LinkLabel(style="heading"), Chart("$/MWh")
        self.participants, self.fuels = Table("By participant"), Table("By fuel", filtered=False)
        self.intervals = Table()
        self.chart.zoom_along_time()
        self.chart.clicked.connect(lambda x, _: workspace.select_interval(x))
        self.participants.chosen.connect(lambda row: workspace.select_subject(row["participant"]))
        self.intervals.chosen.connect(lambda row: workspace.select_subject(row["participant"], row["resource"]))
        body = above((self.chart, 1), (beside((self.participants, 3), (self.fuels, 3), (self.intervals, 5)), 1))
        self.set_content(boxed(column(row(*self.fields, None), self.sentence, body, grow=body)))

    def work_out(self, cleared: Cleared, span: Span, location: str, more: None, progress: Progress) -> _Setters:
        days = spans.of_days(*spans.days_of(span, cleared.timezone), cleared.timezone)
        rows = price_formation.setters_at(cleared, days, location, progress)
        inside = rows[rows["time"].between(*span, "left")]
        sentence = f"{spans.in_words(span, cleared.timezone)}. {answers.who_set(cleared, inside).text}"
        shares = price_formation.shares_of(inside)
        return _Setters(sentence, shares.drop_duplicates(["by", "name"]), rows)

    def show_answer(self, view: RunView, selection: Selection, span: Span, data: _Setters) -> None:
        self.sentence.say(data.sentence)
        if not self.chart.shows(id(data)):
            self._draw(view, data)
        self.chart.shade(*selection.span)
        empty = "The run has no simulated price for that time."
        for table, by in (self.participants, "participant"), (self.fuels, "fuel"):
            own = data.shares[data.shares["by"] == by]
            own = own.assign(**{by: own["name"]})
            table.set_rows(own, "price_setter_shares", view.timezone, f"{by} share price", empty, _TITLES)
        self.participants.mark(self.participants.model.frame["participant"] == selection.participant)
        own = data.rows[data.rows["time"].between(*selection.span, "left")]
        self.intervals.set_title(spans.in_words(selection.span, view.timezone))
        shown = own.assign(resource=price_formation.named(own, "resource"))
        self.intervals.set_rows(shown, "price_setters", view.timezone, "time resource participant share offer", empty)

    def _draw(self, view: RunView, data: _Setters) -> None:
        """Each interval's bar has the colour of the fuel with the largest share in it."""
        rows = data.rows.assign(
            fuel=price_formation.named(data.rows, "fuel"), paid=data.rows["price"] * data.rows["share"] / 100
        )
        price = rows.groupby("time")["paid"].sum()
        rows["of_fuel"] = rows.groupby(["time", "fuel"])["share"].transform("sum")
        chief = rows.sort_values(["time", "of_fuel", "share"]).drop_duplicates("time", keep="last")
        self.chart.begin("The simulated price, by the fuel that set it", view.timezone, id(data))
        for fuel, colour in fuel_colours(chief["fuel"]).items():
            own = (chief["fuel"] == fuel).to_numpy()
            start, names = price.index.to_numpy()[own], price_formation.named(chief[own], "resource").to_numpy()
            self.chart.bars(fuel, start, start + view.interval, price[own], colour, names)
        self.chart.finish("The run has no simulated price for that time.", including=[0])
