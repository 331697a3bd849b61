"""The pages of a replay's result: dispatch and earnings over time, one interval's laminations, and the reports."""

import numpy as np
import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from engine.arrays import Floats
from engine.market.tables import PRODUCTS
from engine.market.time_axis import TimeAxis, day_of
from engine.replay import laminations
from engine.replay.history import INTERVAL, History
from engine.replay.reports import Reports
from engine.replay.simulation import Replay
from engine.results.tables import RESULTS
from gui.charts import profit_stack
from gui.charts.chart import Chart
from gui.model.formatting import moment, money, number
from gui.widgets.day_edit import DayEdit
from gui.widgets.layout import above, column, label, row, small_button, yielding
from gui.widgets.table import Table
from storage.exports.xlsx.replay_sheets import TITLES, readable
from storage.text.labels import words

_Line = tuple[str, Floats, str]
"""A caption, a value for each interval, and a colour's role."""


class _OverTime(QWidget):
    """Two charts that zoom together."""

    picked = Signal(float)

    def __init__(self, upper_unit: str, lower_unit: str) -> None:
        super().__init__()
        self.top, self.bottom = Chart(upper_unit), Chart(lower_unit)
        self.top.zoom_along_time(self.bottom)
        for chart in self.top, self.bottom:
            chart.clicked.connect(lambda x, _: self.picked.emit(x))
        self.setLayout(column(above((self.top, 5), (self.bottom, 4))))

    def _draw(self, chart: Chart, title: str, lines: list[_Line], history: History, interval: int) -> None:
        chart.begin(title, history.settings.timezone)
        for caption, values, role in lines:
            chart.steps(caption, history.times, history.times + INTERVAL, values, role)
        chart.shade(history.times[interval], history.times[interval] + INTERVAL)
        span = history.times[0], history.times[-1] + INTERVAL
        chart.finish("The case has none for this product.", span, span, including=[0], refit=True)


class Dispatch(_OverTime):
    def __init__(self) -> None:
        super().__init__("MW", "$/MWh")

    def draw(self, reports: Reports, product: int, interval: int) -> None:
        history, done, name = reports.replay.history, reports.replay.instructions, words(PRODUCTS[product])
        prices = [("Market", history.market[:, product], "published"), ("Shadow", history.shadow[:, product], "cost")]
        self._draw(self.bottom, f"{name} prices", prices, history, interval)
        lines = [("Market schedule", done.schedule[:, product], "faint")]
        if not product:
            lines.append(("Actual", history.actual, "published"))
        if other := reports.against:
            lines.append((other.strategy.name, other.instructions.dispatch[:, product], "competitive"))
        lines.append(("Dispatch", done.dispatch[:, product], profit_stack.PRODUCT_ROLES[PRODUCTS[product]]))
        self._draw(self.top, f"{name} dispatch", lines, history, interval)


class Earnings(_OverTime):
    def __init__(self) -> None:
        super().__init__("$ thousand", "$ thousand")

    def draw(self, reports: Reports, interval: int) -> None:
        both = [(each, role) for each, role in ((reports.replay, "offered"), (reports.against, "competitive")) if each]
        for chart, name in (self.bottom, "cmsc"), (self.top, "operating_profit"):
            lines = [
                (each.strategy.name, getattr(each.settlement, name).sum(axis=1).cumsum() / 1000, role)
                for each, role in both
            ]
            self._draw(chart, f"{words(name)} so far, on all products", lines, reports.replay.history, interval)


class Interval(QWidget):
    picked = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.day, self.time, self.run = DayEdit(), QComboBox(maxVisibleItems=25), QComboBox()
        self.earlier, self.later = small_button("←", "Previous interval"), small_button("→", "Next interval")
        self.run.addItems(["Dispatch, at shadow prices", "Schedule, at market prices"])
        self.time.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.chart, self.table = Chart("$/MWh", "MW", "Gain, $/MWh"), Table(filtered=False)
        self.about = yielding(label(style="quiet"))
        self._replay: Replay | None = None
        self._interval = 0
        self.day.dateChanged.connect(self._day_chosen)
        self.time.activated.connect(lambda _: self.picked.emit(self.time.currentData()))
        self.run.activated.connect(lambda _: self._step(0))
        self.earlier.clicked.connect(lambda: self._step(-1))
        self.later.clicked.connect(lambda: self._step(1))
        bar = row(row(self.day, self.time, self.earlier, self.later, gap=2), self.run, self.about, grow=self.about)
        body = above((self.chart, 1), (self.table, 1))
        self.setLayout(column(bar, body, grow=body))

    def _step(self, intervals: int) -> None:
        if self._replay:
            times = self._replay.history.times
            self.picked.emit(float(times[np.clip(self._interval + intervals, 0, len(times) - 1)]))

    def _day_chosen(self) -> None:
        if self._replay:
            history = self._replay.history
            time, zone = history.times[self._interval], history.settings.timezone
            old, new = (TimeAxis(day, day, zone) for day in (day_of(time, zone), self.day.day))
            self.picked.emit(float(min(new.start + time - old.start, new.end - INTERVAL)))

    def draw(self, replay: Replay, interval: int) -> None:
        self._replay, self._interval = replay, interval
        history, done, market = replay.history, replay.instructions, bool(self.run.currentIndex())
        time, zone = history.times[interval], history.settings.timezone
        day = day_of(time, zone)
        self.day.offer(day_of(history.times[0], zone), day_of(history.times[-1], zone), day)
        clock = TimeAxis(day, day, zone)
        times = history.times[(history.times >= clock.start) & (history.times < clock.end)]
        self.time.clear()
        for each in times:
            self.time.addItem(moment(each, zone, "%H:%M"), float(each))
        self.time.setCurrentIndex(int(np.searchsorted(times, time)))

        about = f"From {number(done.before[interval], trim=True)} MW."
        if done.filtered[interval] and not market:
            about += f" The filter blocked this move to {number(done.unfiltered[interval], trim=True)} MW."
        self.about.setText(about)
        rows = laminations.laminations(replay, interval, market)
        self.chart.begin(f"Laminations by operating profit, {moment(time, zone, '%a %Y-%m-%d %H:%M')}")
        profit_stack.draw(self.chart, rows)
        low, high = np.min(rows["gain"].to_numpy(), initial=0), np.max(rows["gain"].to_numpy(), initial=0)
        room = 0.08 * (high - low) or 1.0
        empty = "Nothing is offered in this interval."
        self.chart.finish(empty, x=(0, rows["end"].max()), y=(low - room, high + room))
        prices, chosen = (history.market, done.schedule) if market else (history.shadow, done.dispatch)
        self.table.set_title(
            "     ".join(
                f"{words(name)} {number(chosen[interval, index], 1, trim=True)} MW at {money(prices[interval, index])}"
                for index, name in enumerate(PRODUCTS)
                if name in replay.strategy.products
            )
        )
        worded = rows.assign(product=rows["product"].map(words), fate=rows["fate"].map(words))
        shown, titles = "product from_mw to_mw price gain fate reason", {"price": "Offered at"}
        self.table.set_rows(worded, laminations.KINDS, zone, shown, empty, titles, about="laminations")


class Tables(QWidget):
    picked = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.choice, self.table, self.about = QComboBox(), Table(), yielding(label(style="quiet"))
        for name, title in TITLES.items():
            self.choice.addItem(title, name)
        self.choice.setCurrentIndex(self.choice.findData("replay_days"))
        self.table.chosen.connect(lambda chosen: self.picked.emit(chosen["time"]) if "time" in chosen else None)
        self.setLayout(column(row(self.choice, self.about, grow=self.about), self.table, grow=self.table))

    def draw(self, name: str, rows: pd.DataFrame, reports: Reports) -> None:
        titles = {"value": reports.replay.strategy.name}
        if reports.against:
            titles["against"] = reports.against.strategy.name
        kinds = RESULTS[name].columns
        if name == "replay_comparison":
            rows = rows.round(2)
        empty = "Choose a strategy under “Against” above." if name == "replay_comparison" else "There are none."
        self.about.setText(f"Each row: {RESULTS[name].row[0].lower()}{RESULTS[name].row[1:]}.")
        self.table.set_title(TITLES[name])
        self.table.set_rows(
            readable(rows), kinds, reports.replay.history.settings.timezone, empty=empty, titles=titles, about=name
        )
