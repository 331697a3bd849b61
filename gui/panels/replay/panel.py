"""Which strategy is on view, against which other and over which days; where strategies come from, and saving them."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMenu, QPushButton

from engine.errors import Refusal
from engine.progress import Progress
from engine.replay import drafts
from engine.replay.drafts import Draft
from engine.replay.history import Period
from engine.replay.run import side_by_side
from engine.replay.strategy import Strategy
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.model.open_case import OpenCase
from gui.model.replay import Catalogue, StrategyList, Trial
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from gui.panels.base import CasePanel
from gui.panels.replay import dialogs
from gui.panels.replay.editor import Editor
from gui.panels.replay.outcome import OutcomePanel
from gui.widgets.choice import stage_list
from gui.widgets.day_edit import DayEdit
from gui.widgets.layout import beside, boxed, button, column, drop_down, field, row
from gui.widgets.notice import Notice
from storage.services import replays, strategy_files

_NO_PRICES = "A replay needs prices. Import a prices table: market prices, and a node's shadow prices if you have them."
_BETWEEN_REPLAYS_MS = 60


class ReplayPanel(CasePanel[Catalogue]):
    def __init__(self, workspace: Workspace, jobs: Jobs, tasks: Tasks) -> None:
        super().__init__(workspace, jobs)
        self._tasks, self._strategies, self._name = tasks, StrategyList(), ""
        self._strategies_by_case: dict[Path, StrategyList] = {}
        """One for each case, so that opening another loses no edit."""
        self._catalogue: Catalogue | None = None
        self._view: RunView | None = None
        self.choice, self.against, self.stage = drop_down(18, "Strategy"), drop_down(12), stage_list()
        self.first, self.last = DayEdit(), DayEdit()
        self.new, self.save = QPushButton("New"), button("Save Strategy", self._save)
        self.save_run = button("Save Run", self._save_run, primary=True)
        self.notice, self.editor, self.outcome = Notice(5, closable=True), Editor(), OutcomePanel(workspace, jobs)
        self._pace = QTimer(self, singleShot=True, interval=_BETWEEN_REPLAYS_MS)
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        self.stage.setToolTip("Whose prices: real time, unless the case has only those of another stage")
        self.save.setToolTip("Keep this strategy in the case. Its earlier versions stay there too.")
        self.save_run.setToolTip("Keep the strategy and this result in the case, as a run that can be exported")
        menu = QMenu(self.new)
        menu.addAction("From a Resource's &Offers…", partial(self._ask_for_resource, False))
        menu.addAction("&Inferred from a Resource's Output…", partial(self._ask_for_resource, True))
        menu.addAction("From a &File…", self._open_file)
        menu.addAction("A &Copy of This One", self._copy)
        menu.addSeparator()
        menu.addAction("&Write This One to a File…", self._write_file)
        self.new.setMenu(menu)
        period = *field("From", self.first), *field("to", self.last), self.stage
        which = self.choice, self.new, *field("Against", self.against)
        bar = row(*which, *period, self.save, self.save_run, grow=self.choice, gap=6)
        body = beside((self.editor, 1), (self.outcome, 2))
        self.set_content(boxed(column(bar, self.notice, body, grow=body)))

    def _connect(self) -> None:
        self.choice.activated.connect(lambda _: self._choose(self.choice.currentData()))
        for signal in self.against.activated, self.stage.activated, self.first.dateChanged, self.last.dateChanged:
            signal.connect(self._replay)
        self.editor.changed.connect(self._edited)
        self.editor.settings.changed.connect(lambda key, _: self._fit_period() if key == "location" else None)
        self.editor.settings.renamed.connect(self._rename)
        self._pace.timeout.connect(self._replay_when_free)

    def read(self, request: OpenCase, progress: Progress) -> Catalogue:
        catalogue = Catalogue.read(request, self._catalogue)
        if catalogue.prices.empty:
            raise Refusal(_NO_PRICES)
        return catalogue

    def present(self, request: OpenCase, data: Catalogue) -> None:
        before, self._catalogue, view = self._catalogue, data, self.workspace.view
        fresh = before is None or before.case.path != request.path
        if fresh:
            self._strategies, self._name = self._strategies_by_case.setdefault(request.path, StrategyList()), ""
            self.against.clear()
            self.stage.setCurrentIndex(0)
            self.notice.say([])
        self._strategies.stored = data.strategies
        if fresh:
            latest = next(iter([*self._strategies.at_risk, *data.strategies]), None)
            self._choose(latest or self._strategies.add(drafts.plain(data.locations[0])))
            self._set_period(*data.usual_days(self.editor.fields["location"]))
        elif before and before.case.revision != request.revision:
            self.editor.offer(data)
            self._set_period(self.first.day, self.last.day)
        if view and view is not self._view and view.run.strategies:
            self._take_up(view)
        self._view = view
        self.editor.redraw()
        self._list()
        self._replay()

    def _take_up(self, view: RunView) -> None:
        """Show a stored replay with the strategy and period that it was run with."""
        name, *other = (self._strategies.add(strategy) for strategy in view.run.strategies)
        if name != self._name:
            self._choose(name)
        self._list()
        self.against.setCurrentIndex(max(self.against.findData(other[0]), 0) if other else 0)
        self.stage.setCurrentIndex(self.stage.findData(view.run.stage))
        self._set_period(view.run.first, view.run.last)

    def _set_period(self, first: date, last: date) -> None:
        if self._catalogue:
            self.first.offer(*self._catalogue.days(), first)
            self.last.offer(*self._catalogue.days(), last)

    def _fit_period(self) -> None:
        """If a location has no prices in the period, move the period to where it has."""
        if self._catalogue:
            location = self.editor.fields["location"]
            first, last = self._catalogue.days(location)
            if self.last.day < first or last < self.first.day:
                self._set_period(*self._catalogue.usual_days(location))

    @property
    def _period(self) -> Period:
        return Period(self.first.day, self.last.day, self.stage.currentData())

    def _choose(self, name: str) -> None:
        if self._catalogue:
            self._name = name
            self.editor.load(self._strategies.fields(name), self._catalogue)
            self._fit_period()

    def _rename(self, name: str) -> None:
        if name != self._name and self._catalogue:
            self._name = self._strategies.rename(self._name, name) if name else self._name
            self.editor.fields["name"] = self._name
            self.editor.offer(self._catalogue)
            self.editor.check()

    def _list(self) -> None:
        strategies, against = self._strategies, self.against.currentData()
        self.choice.clear()
        self.against.clear()
        self.against.addItem("Nothing", None)
        for name in strategies.names:
            self.choice.addItem(name if strategies.is_saved(name) else f"{name} (not saved)", name)
            if name != self._name:
                self.against.addItem(name, name)
            elif name in strategies.stored:
                self.against.addItem("This one, as saved", name)
        self.choice.setCurrentIndex(self.choice.findData(self._name))
        self.against.setCurrentIndex(max(self.against.findData(against), 0))
        self.save.setEnabled(self.editor.strategy is not None and not strategies.is_saved(self._name))
        self.save_run.setEnabled(self.editor.strategy is not None)

    def _edited(self) -> None:
        self._strategies.keep(self._name, self.editor.fields)
        self._list()
        # While the text has a fault, the last good result stays, greyed.
        self.outcome.setEnabled(self.editor.strategy is not None)
        if not self._pace.isActive():
            self._pace.start()

    @property
    def pending(self) -> bool:
        """An edit has yet to be sent to be replayed."""
        return self._pace.isActive()

    def _replay_when_free(self) -> None:
        """During a drag each replay may finish, or else none would ever be shown."""
        if self.editor.curve.dragging and not self.jobs.idle:
            self._pace.start()
        else:
            self._replay()

    def _other(self) -> Strategy | None:
        name = self.against.currentData()
        if name is None or name == self._name:
            return self._strategies.stored[name].named(f"{name}, as saved") if name else None
        try:
            return Strategy.of(self._strategies.fields(name))
        except Refusal as error:
            raise Refusal(f"{name} has a fault. {error}") from None

    def _replay(self) -> None:
        if self._catalogue and (strategy := self.editor.strategy):
            case = self._catalogue.case
            try:
                self.outcome.set_trial(
                    Trial(case.path, case.revision, side_by_side(strategy, self._other()), self._period)
                )
            except Refusal as error:
                self.outcome.set_trial(str(error))

    def _save(self) -> None:
        if self.editor.strategy:
            self._tasks.save_strategy(self.editor.strategy)

    def _save_run(self) -> None:
        if strategy := self.editor.strategy:
            self._trying(lambda: self._tasks.run(replays.request(strategy, self._other(), self._period)))

    def _trying(self, act: Callable[[], object]) -> None:
        try:
            act()
        except Refusal as refusal:
            self._tasks.refused.emit(str(refusal))

    def _adopt(self, draft: Draft) -> None:
        self._choose(self._strategies.add(draft.strategy))
        self.notice.say(draft.notes)

    def start_from(self, resource: str, infer: bool) -> None:
        self._tasks.draft_strategy(resource, infer, self._period, self._adopt)

    def _ask_for_resource(self, infer: bool) -> None:
        names = self._catalogue.resources if self._catalogue else []
        if not names:
            self._tasks.refused.emit("The case has no resources to start from. Import them, with offers or schedules.")
        elif resource := dialogs.resource(self, names, self.workspace.selection.resource, infer):
            self.start_from(resource, infer)

    def _copy(self) -> None:
        if strategy := self.editor.strategy:
            self._adopt(Draft(strategy.named(f"Copy of {strategy.name}"), []))

    def _open_file(self) -> None:
        if self._catalogue and (path := dialogs.file_to_open(self, self._catalogue.case.path.parent)):
            self._trying(lambda: self._adopt(Draft(strategy_files.read(path), [])))

    def _write_file(self) -> None:
        strategy = self.editor.strategy
        if not strategy:
            self._tasks.refused.emit("The strategy has a fault. Correct it, and then write it.")
        elif self._catalogue and (path := dialogs.file_to_write(self, self._catalogue.case.path.parent)):
            self._trying(partial(self._write, strategy, path))

    def _write(self, strategy: Strategy, path: Path) -> None:
        strategy_files.write(strategy, path)
        self._strategies.written(self._name)

    def may_close(self) -> bool:
        """Whether the window may close. It asks first if edits would be lost."""
        names = [
            f"{name}, in {path.name}"
            for path, strategies in self._strategies_by_case.items()
            for name in strategies.at_risk
        ]
        return not names or dialogs.discard(self.window(), names)
