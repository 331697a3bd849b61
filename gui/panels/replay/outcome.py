"""The result of the trial on view, worked out again in the background whenever the trial changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from PySide6.QtWidgets import QComboBox, QPlainTextEdit

from engine.market.tables import PRODUCTS
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.replay.notes import PRICES_AS_GIVEN
from engine.replay.reports import Reports
from gui.background.threads import Jobs
from gui.model.formatting import MISSING, cell, number
from gui.model.replay import Replayer, Trial
from gui.model.workspace import Workspace
from gui.panels.base import Panel, Tabs
from gui.panels.replay.pages import Dispatch, Earnings, Interval, Tables
from gui.widgets.layout import boxed, column, label
from gui.widgets.tiles import Tiles
from storage.text.labels import words

_TILES = ("Credits", "CMSC", "Operating profit", "CMSC share", "MWh dispatched", "From actual output")


@dataclass(frozen=True)
class _Asked:
    trial: Trial
    table: str | None
    """The report on view, if one is."""


@dataclass(frozen=True)
class _Found:
    reports: Reports
    summary: dict[str, float]
    notes: list[str]
    rows: pd.DataFrame | None


class OutcomePanel(Panel[_Found]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self._trial: Trial | str = ""
        self._replayer = Replayer()
        self._shown: tuple[_Asked, _Found] | None = None
        self._time: float | None = None
        """The instant that the analyst chose."""
        self._view_seen, self._hour_seen = workspace.view, workspace.selection.time
        self.tiles, self.caveat = Tiles(*_TILES), label(PRICES_AS_GIVEN, wrap=True)
        self.dispatch, self.earnings, self.interval, self.tables = Dispatch(), Earnings(), Interval(), Tables()
        self.notes, self.product = QPlainTextEdit(readOnly=True, tabChangesFocus=True), QComboBox()
        self.notes.setObjectName("card")
        self.product.addItems([words(product) for product in PRODUCTS])
        self.tabs = Tabs(
            {
                "Dispatch": self.dispatch,
                "Earnings": self.earnings,
                "Laminations": self.interval,
                "Reports": self.tables,
                "Notes": self.notes,
            }
        )
        self.tabs.setCornerWidget(self.product)
        for page in self.dispatch, self.earnings, self.interval, self.tables:
            page.picked.connect(self._pick)
        self.tabs.currentChanged.connect(self.refresh)
        self.tables.choice.activated.connect(self.refresh)
        self.product.activated.connect(self._draw)
        caveat = boxed(column(self.caveat, margin=4), "note")
        self.set_content(boxed(column(self.tiles, caveat, self.tabs, grow=self.tabs, gap=4)))

    @property
    def reports(self) -> Reports | None:
        return self._shown[1].reports if self._shown else None

    def set_trial(self, trial: Trial | str) -> None:
        """Take the trial to replay, or the reason why there is none."""
        if trial != self._trial:
            self._trial = trial
            self.refresh()

    def request(self) -> _Asked | str:
        case, trial = self.workspace.case, self._trial
        if isinstance(trial, str) or not case or case.path != trial.path:
            return trial if isinstance(trial, str) else ""
        on_view = self.tables.parent() is self.tabs.currentWidget()
        return _Asked(trial, self.tables.choice.currentData() if on_view else None)

    def read(self, request: _Asked, progress: Progress) -> _Found:
        shown = self._shown
        if shown and shown[0] == request:
            return shown[1]
        same = shown and shown[0].trial == request.trial
        reports = shown[1].reports if shown and same else self._replayer(request.trial, progress)
        return _Found(reports, reports.summary, reports.notes, reports.table(request.table) if request.table else None)

    def present(self, request: _Asked, data: _Found) -> None:
        self._shown, summary = (request, data), data.summary
        view, hour = self.workspace.view, self.workspace.selection.time
        # A replay comes on view at its first hour, which nobody chose.
        if hour != self._hour_seen and (view is self._view_seen or not (view and view.run.strategies)):
            self._time = hour
        self._view_seen, self._hour_seen = view, hour
        self.tiles.set_figures(
            *(cell(summary[name], name, "money", "") for name in ("credit", "cmsc", "operating_profit")),
            number(summary["cmsc_share_percent"], 1) + "%" if "cmsc_share_percent" in summary else MISSING,
            number(summary["energy_mwh"], 0),
            number(summary["fit_mean_error_mw"], 1) + " MW" if "fit_mean_error_mw" in summary else MISSING,
        )
        self.notes.setPlainText("\n\n".join(data.notes))
        self.tabs.setTabText(list(self.tabs.pages).index("Notes"), f"Notes ({len(data.notes)})")
        self._draw()

    def _pick(self, time: float) -> None:
        """The window's selection follows, if the run on view covers that time."""
        self._time, view = time, self.workspace.view
        self._draw()
        if view and view.clock.start <= time < view.clock.end:
            self._hour_seen = view.hour_at(time)
            self.workspace.select_hour(time)

    def _draw(self) -> None:
        """Draw only the page on view, to keep each edit quick."""
        if not self._shown:
            return
        (request, data), page = self._shown, list(self.tabs.pages.values())[self.tabs.currentIndex()]
        replay = data.reports.replay
        times = replay.history.times
        if self._time is None or not times[0] - HOUR < self._time < times[-1] + HOUR:
            # With nothing chosen, the interval that most needs explaining.
            interval = int(np.abs(replay.settlement.cmsc.sum(axis=1)).argmax())
            self._time = float(times[interval])
        interval = max(int(np.searchsorted(times, self._time, side="right")) - 1, 0)
        self.product.setVisible(page is self.dispatch)
        if page is self.dispatch:
            self.dispatch.draw(data.reports, self.product.currentIndex(), interval)
        elif page is self.earnings:
            self.earnings.draw(data.reports, interval)
        elif page is self.interval:
            self.interval.draw(replay, interval)
        elif page is self.tables and request.table and data.rows is not None:
            self.tables.draw(request.table, data.rows, data.reports)
