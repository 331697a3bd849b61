"""The open case, the run on view and the selection, and how a click on one thing moves the rest."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.currency import Currency
from engine.market.spans import Span
from engine.market.time_axis import HOUR
from gui.model import formatting
from gui.model.empty import Remedy
from gui.model.observable import Observable
from gui.model.open_case import OpenCase
from gui.model.run_view import RunView
from gui.model.selection import Selection


def covering(findings: pd.DataFrame, time: float) -> pd.DataFrame:
    """The findings that hold an hour: reliable before not, hourly before daily, then the costliest first."""
    inside = findings[(findings["time"] <= time) & (time < findings["time"] + HOUR * findings["hours"])]
    return inside.sort_values(["reliable", "hours", "cost_to_load"], ascending=[False, True, False])


def in_zone(findings: pd.DataFrame, zone: str) -> pd.DataFrame:
    """The findings that give a zone's prices, or the whole market's. With no zone named, all of them."""
    return findings[findings["zone"].isin(["", zone])] if zone else findings


def selected_finding(view: RunView, selection: Selection) -> "pd.Series[Any] | None":
    found = covering(view.findings, selection.time)
    found = found[found["participant"] == selection.participant]
    chosen = found[found["key"] == selection.finding]
    return None if found.empty else (found if chosen.empty else chosen).iloc[0]


class Workspace(Observable):
    def __init__(self) -> None:
        super().__init__()
        self.case: OpenCase | None = None
        self.view: RunView | None = None
        self.selection = Selection(0)
        self.turn_to: Callable[[str, str], None] = lambda name, tab: None
        self.remedy: Callable[[Remedy], None] = lambda remedy: None
        """The window sets these two, so that a panel can lead elsewhere and know nothing of it."""

    def open_panel(self, name: str, tab: str = "") -> None:
        """Follow a link to a panel of the side bar, and to one of its tabs."""
        self.turn_to(name, tab)

    def show(self, case: OpenCase | None, view: RunView | None) -> None:
        """A run that is new on view opens on what is most worth looking at."""
        fresh, self.case, self.view = view is not self.view, case, view
        formatting.use_currency(view.settings.money if view else case.settings.money if case else Currency())
        if view and fresh:
            self.selection = _opening(view)
        self._announce()

    def show_again(self, view: RunView) -> None:
        """The run on view, read again. The selection stays."""
        self.view = view
        formatting.use_currency(view.settings.money)
        self._announce()

    def switch_to(self, view: RunView) -> None:
        """Show another run. The selection stays if that run has its hour, so that the two can be compared."""
        if self.view and not self.view.run.strategies and view.hour_at(self.selection.time) == self.selection.time:
            if view.interval != self.view.interval:
                self.selection = replace(self.selection, interval=None)
            if self.selection.zone not in view.zones:
                self.selection = replace(self.selection, zone="")
            self.show_again(view)
        else:
            self.show(self.case, view)

    def _select(self, selection: Selection) -> None:
        if selection != self.selection:
            self.selection = selection
            self._announce()

    def select_hour(self, time: float) -> None:
        """Select a whole hour, for the same participant and resource."""
        if self.view:
            self._select(_at(self.view, self.selection, time))

    def select_interval(self, time: float) -> None:
        """Select the interval that holds an instant. In an hourly market that is its hour."""
        if self.view:
            self._select(_at(self.view, self.selection, time, interval=True))

    def select_moment(self, time: float, interval: bool = False) -> None:
        """Select an hour or an interval, and the selected zone's finding in it if there is one."""
        if self.view:
            found, chosen = covering(self.view.findings, self.view.hour_at(time)), self.selection
            if len(found := in_zone(found, chosen.zone)):
                own = found[found["participant"] == chosen.participant]
                chosen = _of_finding(self.view, (found if own.empty else own).iloc[0])
            self._select(_at(self.view, chosen, time, interval))

    def select_finding(self, key: str) -> None:
        if self.view:
            findings = self.view.findings
            self._select(_of_finding(self.view, findings[findings["key"] == key].iloc[0]))

    def select_episode(self, number: float) -> None:
        if self.view:
            self._select(_of_episode(self.view, number))

    def select_subject(
        self, participant: str = "", resource: str = "", time: float | None = None, interval: bool = False
    ) -> None:
        """A resource or a plant brings its owner with it; a participant alone clears the resource."""
        if self.view:
            now = self.selection if time is None else _at(self.view, self.selection, time, interval)
            subject = _of_subject(self.view, now.time, participant, resource)
            kept = replace(now, participant=subject.participant, resource=subject.resource, finding="")
            self._select(replace(kept, zone=subject.zone or now.zone))

    def select_period(self, period: str | Span) -> None:
        self._select(replace(self.selection, period=period))

    def select_zone(self, zone: str) -> None:
        self._select(replace(self.selection, zone=zone))

    def select_facility(self, facility: str, time: float | None = None) -> None:
        if self.view:
            now = self.selection if time is None else _at(self.view, self.selection, time)
            self._select(replace(now, facility=facility))


def _at(view: RunView, selection: Selection, time: float, interval: bool = False) -> Selection:
    hour = view.hour_at(time)
    if isinstance(selection.period, tuple) and not selection.period[0] <= hour < selection.period[1]:
        selection = replace(selection, period="")
    if not interval or view.interval == HOUR:
        return replace(selection, time=hour, interval=None)
    start = hour + int(np.clip(time - hour, 0, HOUR - 1)) // view.interval * view.interval
    return replace(selection, time=hour, interval=(start, start + view.interval))


def _of_subject(view: RunView, time: int, participant: str, name: str) -> Selection:
    resources = view.resources(time)
    for matches in resources.names == name, resources.plant == name:
        if matches.any():
            index = int(np.argmax(matches))
            resource = resources.names[index]
            return Selection(time, resources.portfolio[index], resource, zone=view.zone_of(resource, time))
    return Selection(time, participant)


def _of_finding(view: RunView, finding: "pd.Series[Any]") -> Selection:
    time, listed = int(finding["time"]), finding["resources"] + "; "
    resources = view.resources(time)
    first = max(
        (name for name in (*resources.names, *resources.plant) if listed.startswith(name + "; ")), key=len, default=""
    )
    subject = _of_subject(view, time, finding["participant"], first)
    return replace(subject, finding=finding["key"], zone=finding["zone"])


def _of_episode(view: RunView, number: float) -> Selection:
    findings = view.findings[view.findings["episode"] == number]
    return _of_finding(view, findings.sort_values("cost_to_load", ascending=False, kind="stable").iloc[0])


def _opening(view: RunView) -> Selection:
    if len(view.episodes):
        return _of_episode(view, view.episodes["episode"].iloc[0])
    if len(view.leads):
        busiest = view.leads[view.leads["time"] == view.leads["time"].mode().iloc[0]].iloc[0]
        return _of_subject(view, int(busiest["time"]), busiest["participant"], busiest["resource"])
    price = view.hours["published_price"].fillna(view.hours["price"])
    return Selection(int(view.hours["time"].iloc[price.argmax()]) if price.notna().any() else view.clock.start)
