"""The one selection, shown and changed in one place: run, hour, interval, participant and resource."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QInputDialog, QWidget

from engine.market.time_axis import HOUR, TimeAxis, local_time
from gui.background.tasks import Tasks
from gui.background.work import on_case
from gui.model.formatting import moment
from gui.model.open_case import OpenCase
from gui.model.workspace import Workspace
from gui.widgets.day_edit import DayEdit
from gui.widgets.labels import tip
from gui.widgets.layout import drop_down, field, label, row, small_button
from storage.services import running

_STALE = "Inputs changed"
_WHY_STALE = "The inputs have changed since this run, which still shows those that it read. Run uses the new ones."


def _fill(box: QComboBox, items: Sequence[tuple[str, Any]], current: Any) -> None:
    if [box.itemText(index) for index in range(box.count())] != [text for text, _ in items]:
        box.clear()
        box.addItems([text for text, _ in items])
    for index, (_, value) in enumerate(items):
        box.setItemData(index, value)
    box.setCurrentIndex(next((index for index, (_, value) in enumerate(items) if value == current), 0))


class SelectionBar(QWidget):
    def __init__(self, workspace: Workspace, tasks: Tasks) -> None:
        super().__init__()
        self._workspace, self._tasks = workspace, tasks
        self.run, self.hour = drop_down(20, "Run on view"), drop_down(10, "Hour of the day")
        self.interval = drop_down(8, "Interval of the hour")
        self.participant, self.resource = drop_down(13), drop_down(13)
        self.zone = drop_down(9, "Zone")
        self.zone.setToolTip("The zone whose prices are shown. It follows the resource or the finding that you select.")
        self.zone.activated.connect(lambda _: workspace.select_zone(self.zone.currentData()))
        self.day, self.stale = DayEdit(), label(style="caution")
        self.stale.setToolTip(tip(_WHY_STALE))
        self.earlier, self.later = small_button("←", "Earlier"), small_button("→", "Later")
        self.earlier.clicked.connect(lambda: self.step(-1))
        self.later.clicked.connect(lambda: self.step(1))
        self.name = small_button("Name…", "Name the run on view")
        self.name.clicked.connect(self._name_run)
        self.run.activated.connect(self._run_chosen)
        self.day.dateChanged.connect(self._day_chosen)
        self.hour.activated.connect(lambda _: self._move_to(self.hour.currentData()))
        self.interval.activated.connect(lambda _: self._move_to(workspace.selection.time))
        self.participant.activated.connect(lambda _: workspace.select_subject(self.participant.currentData()))
        self.resource.activated.connect(
            lambda _: workspace.select_subject(self.participant.currentData(), self.resource.currentData())
        )
        when, _ = field("Ho&ur", self.day)
        hour = row(self.day, self.hour, self.interval, self.earlier, self.later, gap=2)
        who = *field("&Participant", self.participant), *field("Re&source", self.resource)
        run = row(self.run, self.name, grow=self.run, gap=2)
        self.setLayout(row(run, when, hour, self.zone, *who, self.stale, grow=run))
        workspace.watch(self.follow)

    def step(self, direction: int) -> None:
        """Move by one of the market's intervals. From a whole hour, a step forward leads to its first interval."""
        if view := self._workspace.view:
            start, end = self._workspace.selection.span
            enters = direction > 0 and end - start > view.interval
            self._workspace.select_interval(start if enters else start + direction * view.interval)

    def step_hour(self, direction: int) -> None:
        self._move_to(self._workspace.selection.time + direction * HOUR)

    def _move_to(self, hour: float) -> None:
        """Select the same part of another hour."""
        if (offset := self.interval.currentData()) is None:
            self._workspace.select_hour(hour)
        elif view := self._workspace.view:
            self._workspace.select_interval(view.hour_at(hour) + offset)

    def _run_chosen(self, index: int) -> None:
        if case := self._workspace.case:
            self._tasks.view_run(case.runs[-1 - index])
            self.follow()

    def _name_run(self) -> None:
        case, view = self._workspace.case, self._workspace.view
        if not case or not view:
            return
        number = view.run.id
        now = next((run.title for run in case.runs if run.id == number), "")
        name, given = QInputDialog.getText(self, "Name the Run", f"What should run {number} be called?", text=now)

        def work(_: object) -> OpenCase:
            on_case(case.path, running.rename, number, name)
            return OpenCase.read(case.path)

        def done(renamed: OpenCase) -> str:
            self._workspace.show(renamed, self._workspace.view)
            return "Recorded in the log."

        if given and name != now:
            self._tasks.start("Naming the run", work, done)

    def _day_chosen(self) -> None:
        if view := self._workspace.view:
            clock = TimeAxis(self.day.day, self.day.day, view.timezone)
            # By the clock, not by place in the list: a day may have 23 or 25 hours.
            wanted = local_time(self._workspace.selection.time, view.timezone).hour
            self._move_to(min(clock.times, key=lambda time: abs(local_time(time, view.timezone).hour - wanted)))

    def follow(self) -> None:
        case, view, selection = self._workspace.case, self._workspace.view, self._workspace.selection
        if not case or not view:
            return
        added = {number: f", calibrated. {words}" for number, words in case.missing_supply.items()}
        runs = [(run.label + added.get(run.id, ""), run.id) for run in reversed(case.runs)]
        _fill(self.run, runs, view.run.id)
        self.run.view().setMinimumWidth(self.run.view().sizeHintForColumn(0) + 24)
        for index, run in enumerate(reversed(case.runs)):
            about = f"{run.label}, made at {run.at}"
            about += f". {case.missing_supply[run.id]}" if run.calibrate else ""
            self.run.setItemData(index, tip(about), Qt.ItemDataRole.ToolTipRole)
        self.run.setToolTip(self.run.currentData(Qt.ItemDataRole.ToolTipRole) or "")
        self.stale.setText(_STALE if view.sources != case.sources else "")
        self.day.offer(view.run.first, view.run.last, view.day(selection.time))
        hours = [
            (f"{moment(time, view.timezone, '%H:%M')}  HE {local_time(time, view.timezone).hour + 1}", float(time))
            for time in range(*view.day_span(selection.time), HOUR)
        ]
        _fill(self.hour, hours, selection.time)
        hour = local_time(selection.time, view.timezone).hour
        intervals = [(f"{hour:02}:{offset // 60:02}", offset) for offset in range(0, HOUR, view.interval)]
        offset = selection.interval[0] - selection.time if selection.interval else None
        _fill(self.interval, [("Whole hour", None), *intervals], offset)
        self.interval.setVisible(view.interval < HOUR)
        for button, which in (self.earlier, "Previous"), (self.later, "Next"):
            button.setToolTip(f"{which} {'interval' if view.interval < HOUR else 'hour'}")
        _fill(self.zone, [("All zones", ""), *((name, name) for name in view.zones)], selection.zone)
        self.zone.setVisible(bool(view.zones))
        resources = view.resources(selection.time)
        _fill(self.participant, [("All", ""), *((name, name) for name in resources.portfolios)], selection.participant)
        own = resources.names[(resources.portfolio == selection.participant) | (not selection.participant)]
        _fill(self.resource, [("All", ""), *((name, name) for name in own)], selection.resource)
