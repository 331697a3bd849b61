"""The tool bar: what to run, over which days."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QPushButton, QToolBar

from engine import rulebooks
from engine.dispatch.units import Effort
from engine.errors import Refusal
from engine.market.tables import STAGES
from engine.parameters import Rulebook
from engine.run import Request
from gui import dialogs
from gui.effort_dialog import EffortDialog
from gui.model.open_case import OpenCase
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from gui.parameters_dialog import ParametersDialog
from gui.widgets.day_edit import DayEdit
from gui.widgets.layout import boxed, label, row
from storage import rulebook_files
from storage.presentation import words

DISPATCH_ONLY, WITH_COMMITMENT = "Dispatch only", "Dispatch with commitment"
_FROM_FILE = "From a file…"


class RunBar(QToolBar):
    refused = Signal(str)

    def __init__(self, workspace: Workspace, import_files: QAction, run: QAction, export: QAction) -> None:
        super().__init__("Run", movable=False)
        self._workspace = workspace
        self._case: OpenCase | None = None
        self._view: RunView | None = None
        self._rulebooks = {name: rulebooks.built_in(name) for name in rulebooks.names()}
        self._effort = Effort()
        self.choice, self.stage, self.first, self.last = QComboBox(), QComboBox(), DayEdit(), DayEdit()
        self.choice.addItems([*self._rulebooks, DISPATCH_ONLY, WITH_COMMITMENT, _FROM_FILE])
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.choice.currentIndexChanged.connect(self._count_changes)
        self.choice.textActivated.connect(self._chosen)
        self.stage.addItem("Automatic", None)
        for stage in STAGES:
            self.stage.addItem(words(stage), stage)
        self.first.setToolTip("The first day screened. Earlier days serve as history.")
        self.parameters, self.run = QPushButton(), QPushButton("Run")
        self.run.setObjectName("primary")
        self.parameters.clicked.connect(self.edit_parameters)
        self.run.clicked.connect(run.trigger)
        run.enabledChanged.connect(self.run.setEnabled)
        self._fields = boxed(
            row(
                *(label("Rulebook"), self.choice, self.parameters, label("Stage"), self.stage),
                *(label("From"), self.first, label("to"), self.last, self.run),
            )
        )
        self.addAction(import_files)
        self.addSeparator()
        self.addWidget(self._fields)
        self.addSeparator()
        self.addAction(export)
        self._count_changes()
        self._fields.setEnabled(False)
        workspace.watch(self._follow)

    @property
    def rulebook(self) -> Rulebook | None:
        return self._rulebooks.get(self.choice.currentText())

    def set_rulebook(self, rulebook: Rulebook) -> None:
        if rulebook.name not in self._rulebooks:
            self.choice.insertItem(len(self._rulebooks), rulebook.name)
        self._rulebooks[rulebook.name] = rulebook
        self.choice.setCurrentText(rulebook.name)
        self._count_changes()

    def request(self) -> Request:
        dated = self._case is not None and self._case.period is not None
        first, last = (self.first.day, self.last.day) if dated else (None, None)
        commit = None if self.rulebook else self.choice.currentText() == WITH_COMMITMENT
        return Request(self.rulebook, first, last, self.stage.currentData(), commit=commit, effort=self._effort)

    def edit_parameters(self) -> None:
        if self.rulebook:
            dialog = ParametersDialog(self.rulebook, self)
            if dialog.exec():
                self.set_rulebook(dialog.rulebook)
            dialog.deleteLater()
        else:
            search = EffortDialog(self._effort, self)
            if search.exec():
                self._effort = search.effort
            search.deleteLater()

    def _count_changes(self) -> None:
        parameters = self.rulebook.parameters.values() if self.rulebook else []
        changed = sum(each.basis == "changed" for each in parameters)
        self.parameters.setText(f"Parameters ({changed} changed)…" if changed else "Parameters…")
        self.parameters.setEnabled(self.choice.currentText() != DISPATCH_ONLY)

    def _chosen(self, text: str) -> None:
        if text == _FROM_FILE:
            self.choice.setCurrentIndex(0)
            if path := dialogs.rulebook_file(self, self._case.path.parent if self._case else Path.home()):
                try:
                    self.set_rulebook(rulebook_files.load(path))
                except Refusal as refusal:
                    self.refused.emit(str(refusal))

    def _follow(self) -> None:
        """The fields take up the run on view, so that Run repeats it. An import that adds days resets the period."""
        case, view = self._workspace.case, self._workspace.view
        self._fields.setEnabled(case is not None)
        period = None
        if view and view is not self._view:
            period = view.run.first, view.run.last
            if view.run.rulebook and view.run.rulebook.base in rulebooks.names():
                self.set_rulebook(rulebooks.up_to_date(view.run.rulebook))
        elif case and (
            not self._case
            or (case.path, case.period, case.usual_period)
            != (self._case.path, self._case.period, self._case.usual_period)
        ):
            period = case.usual_period
            if case.settings.commit:
                self.choice.setCurrentText(WITH_COMMITMENT)
        if case and case.period and period:
            self.first.offer(*case.period, period[0])
            self.last.offer(*case.period, period[1])
        self._case, self._view = case, view
