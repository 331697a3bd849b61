"""The scenario editor: changes typed in a table or dragged on the offer curve, beside what they would do."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit

from engine.analysis.scenario import COST, DEMAND, INPUTS, MEANINGS, OFFER, OUTAGE, Change, Scenario, offer_text
from engine.errors import Refusal
from engine.market.market import Market
from engine.market.time_axis import HOUR
from engine.progress import Progress
from engine.replay.bids import Pair
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.charts.offer_curve import OfferCurve
from gui.model.formatting import moment
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace, selected_finding
from gui.panels.base import RulebookPanel
from gui.panels.consultation.outcome import OutcomePanel
from gui.widgets.layout import above, beside, boxed, button, column, drop_down, row, small_button
from gui.widgets.table import Table
from storage.db.case import Case
from storage.services import scenarios

_SETTLE_MS = 120
_HOURS = {"first_hour": "From HE", "last_hour": "To HE"}
_NO_CHANGES = "Drag a corner of the offer, or add a change. Nothing here touches the case's inputs or runs."


@dataclass(frozen=True)
class _Start:
    """What a new change starts from: the selected resource as it was in the selected hour."""

    saved: dict[str, Scenario]
    values: dict[str, str]
    falling: bool = False


class WhatIfPanel(RulebookPanel[_Start]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self._tasks, self._start = tasks, _Start({}, {})
        self._path: Path | None = None
        self._draft: Scenario | None = None
        """None until something is changed. From then on it keeps its own day and participant."""
        self.choice, self.name = drop_down(16, "Scenario"), QLineEdit(placeholderText="Its name")
        self.save, self.remove = button("Save", self._save), button("Remove", self._remove)
        self.curve, self.changes = OfferCurve(), Table("Changes: double-click a cell to edit it", filtered=False)
        self.add = {name: small_button(f"+ {name.capitalize()}", MEANINGS[name]) for name in INPUTS}
        self.drop = small_button("Drop Change", "Take the selected change out of the scenario")
        self.outcome = OutcomePanel(workspace, jobs, lambda: self.scenario)
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self.outcome.refresh)
        self.choice.activated.connect(self._open)
        self.drop.clicked.connect(self._drop)
        self.curve.dragged.connect(self._dragged)
        self.changes.model.edited.connect(self._edited)
        for name, add in self.add.items():
            add.clicked.connect(partial(self._add, name))
        table = boxed(column(self.changes, row(*self.add.values(), None, self.drop, gap=4), grow=self.changes, gap=4))
        head, body = (
            row(self.choice, self.name, self.save, self.remove, grow=self.name),
            above((self.curve, 3), (table, 2)),
        )
        self.set_content(beside((boxed(column(head, body, grow=body)), 1), (self.outcome, 1)))

    @property
    def scenario(self) -> Scenario | None:
        view, selection = self.workspace.view, self.workspace.selection
        if not view:
            return None
        if self._draft and self._path == view.path:
            return self._draft
        return Scenario("", view.day(selection.time), selection.participant)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> _Start:
        day, values = view.day(selection.time), {DEMAND: "0"}
        with Case.open(view.path) as case:
            saved, market = scenarios.saved(case), _market(view, case, day)
            if selection.resource not in market.resources.names:
                return _Start(saved, values)
            period = market.clock.index([selection.span[0]])
            unit = np.flatnonzero(market.resources.names == selection.resource)
            _, prices, tops = market.offers.curves.take(market.binding_offers.number[period, unit]).laminations()
            capacity = market.resources.capacity[unit]
            cost = np.nan_to_num(market.costs.marginal(period, unit, capacity / 2)[0])
            values[OFFER] = offer_text(zip(prices, tops, strict=True)) or offer_text([(round(cost, 2), capacity[0])])
            values |= {COST: f"{cost:.2f}", OUTAGE: f"{market.availability[period, unit][0]:.10g}"}
            return _Start(saved, values, bool(market.resources.buys[unit[0]]))

    def draw(self, view: RunView, selection: Selection, data: _Start) -> None:
        self._start, name = data, self._draft.name if self._draft and self._path == view.path else ""
        self.choice.clear()
        self.choice.addItems(["New scenario", *data.saved])
        self.choice.setCurrentIndex([*data.saved].index(name) + 1 if name in data.saved else 0)
        self.remove.setEnabled(name in data.saved)
        self._show()

    def _show(self) -> None:
        view, selection, scenario = self.workspace.view, self.workspace.selection, self.scenario
        if not view or not scenario:
            return
        shown, editable = "input resource first_hour last_hour value", (*_HOURS, "value")
        self.changes.set_rows(scenario.rows(), "scenarios", view.timezone, shown, _NO_CHANGES, _HOURS, editable)
        on_its_day = scenario.day == view.day(selection.time)
        for name, add in self.add.items():
            add.setEnabled(on_its_day and name in self._start.values)
        self.save.setEnabled(bool(scenario.changes))
        self.drop.setEnabled(bool(scenario.changes))
        if not self.curve.dragging:
            offer = self._change(OFFER) if on_its_day else None
            empty = (
                "Choose a resource above."
                if on_its_day
                else f"This scenario is of {scenario.day}. Choose that day, or a new scenario."
            )
            self.curve.draw(
                f"Offer of {selection.resource} at {moment(selection.time, view.timezone)}" if offer else "Offer",
                [Pair(*pair) for pair in offer.laminations] if offer else [],
                "cost" if offer in scenario.changes else "offered",
                self._start.falling,
                (view.settings.price_floor, view.settings.price_cap),
                (selection.resource, scenario.day),
                empty,
            )

    def _change(self, name: str) -> Change | None:
        """The change in force at the selection, or else one that alters nothing, for the selected episode's hours."""
        view, selection, scenario = self.workspace.view, self.workspace.selection, self.scenario
        if not view or not scenario or name not in self._start.values:
            return None
        hour, resource = _hour(view, selection), "" if name == DEMAND else selection.resource
        for change in reversed(scenario.changes):
            if (change.input, change.resource) == (name, resource) and change.first_hour <= hour <= change.last_hour:
                return change
        (start, end), finding = view.day_span(selection.time), selected_finding(view, selection)
        first, last = (1, (end - start) // HOUR) if name == COST else (hour, hour)
        if finding is not None and name != COST:
            episode = view.episodes[view.episodes["episode"] == finding["episode"]].iloc[0]
            first, last = (
                int(max(episode["start"], start) - start) // HOUR + 1,
                int(min(episode["end"], end) - start) // HOUR,
            )
        return Change(name, resource, self._start.values[name], first, last)

    def _set(self, changes: Sequence[Change]) -> None:
        if (scenario := self.scenario) and (view := self.workspace.view):
            self._draft, self._path = replace(scenario, changes=tuple(changes)) if changes else None, view.path
            self._show()
            if self.curve.dragging:
                self._settle.start()
            else:
                self.outcome.refresh()

    def _put(self, change: Change | None) -> None:
        if change and (scenario := self.scenario):
            self._set(scenario.with_change(change).changes)

    def _add(self, name: str) -> None:
        self._put(self._change(name))

    def _dragged(self, laminations: Sequence[Pair]) -> None:
        change = self._change(OFFER)
        self._put(change and replace(change, value=offer_text(laminations)))

    def _edited(self, index: int, name: str, text: str) -> None:
        view, scenario = self.workspace.view, self.scenario
        if not view or not scenario:
            return
        changes = list(scenario.changes)
        try:
            changes[index] = changes[index].typed(name, text)
            with Case.open(view.path) as case:
                changes[index].check(_market(view, case, scenario.day))
        except Refusal as refusal:
            self._tasks.refused.emit(f"{refusal} Nothing was changed.")
        else:
            self._set(changes)

    def _drop(self) -> None:
        if scenario := self.scenario:
            index = self.changes.model.order[self.changes.view.currentIndex().row()]
            self._set([change for number, change in enumerate(scenario.changes) if number != index])

    def _open(self, index: int) -> None:
        view = self.workspace.view
        self._draft = [None, *self._start.saved.values()][index]
        self._path = view.path if view else None
        self.name.setText(self._draft.name if self._draft else "")
        if view and self._draft and view.run.first <= self._draft.day <= view.run.last:
            first = self._draft.changes[0]
            time = view.clock.times[view.clock.periods_of((self._draft.day - view.run.first).days)][
                first.first_hour - 1
            ]
            self.workspace.select_subject(self._draft.participant, first.resource, time)
        self.refresh()
        self.outcome.refresh()

    def _save(self) -> None:
        if self._draft:
            named = self._draft = replace(self._draft, name=self.name.text().strip())
            self._tasks.record("Saving the scenario", lambda case: scenarios.save(case, named))

    def _remove(self) -> None:
        name = self.choice.currentText()
        self._tasks.record("Removing the scenario", lambda case: scenarios.remove(case, name), partial(self._open, 0))


def _market(view: RunView, case: Case, day: date) -> Market:
    return Market.of(view.inputs_of(case.snapshot(view.run.revision)), day, day, view.run.stage)


def _hour(view: RunView, selection: Selection) -> int:
    """The selected hour's place in its day, from 1."""
    return (selection.time - view.day_span(selection.time)[0]) // HOUR + 1
