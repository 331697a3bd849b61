"""The tool bar: what to run, over which days."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCheckBox, QToolBar

from engine import rulebooks
from engine.dispatch.solvers.unit_limits import MipOptions
from engine.market.tables import REAL_TIME
from engine.parameters import Rulebook
from engine.run import RunRequest
from gui.dialogs.mip_options import MipOptionsDialog
from gui.model.open_case import OpenCase
from gui.model.rulebook_list import RulebookList
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from gui.shell import calibration_offer
from gui.widgets.choice import stage_list
from gui.widgets.day_edit import DayEdit
from gui.widgets.labels import tip
from gui.widgets.layout import GAP, boxed, button, drop_down, field, label, row

DISPATCH_ONLY, WITH_COMMITMENT = "Dispatch only", "Dispatch with commitment"


class RunBar(QToolBar):
    parameters_wanted = Signal()

    def __init__(
        self, workspace: Workspace, rulebook_list: RulebookList, import_files: QAction, run: QAction, export: QAction
    ) -> None:
        super().__init__("Run", movable=False)
        self._workspace, self._rulebook_list = workspace, rulebook_list
        self._case: OpenCase | None = None
        self._view: RunView | None = None
        self._effort = MipOptions()
        self.choice, self.stage, self.first, self.last = drop_down(22), stage_list(), DayEdit(), DayEdit()
        for name, rulebook in rulebook_list.rulebooks.items():
            self.choice.addItem(rulebook.title if name in rulebooks.names() else name, name)
        for name in DISPATCH_ONLY, WITH_COMMITMENT:
            self.choice.addItem(name, name)
        self.choice.currentIndexChanged.connect(self._chosen)
        self.first.setToolTip("The first day screened. Earlier days serve as history.")
        self.parameters, self.run = button("", self.edit_parameters), button("Run", run.trigger, primary=True)
        self.run.setToolTip("Screen these days under this rulebook, and keep the result in the case (Ctrl+R)")
        self.calibrate = QCheckBox("Calibrate")
        self.calibrate.setToolTip(tip(calibration_offer.MEANING))
        run.enabledChanged.connect(self.run.setEnabled)
        self._fields = boxed(
            row(
                *(*field("Ruleboo&k", self.choice), self.parameters, *field("Sta&ge", self.stage)),
                *(*field("Fro&m", self.first), *field("to", self.last), self.calibrate, self.run),
            )
        )
        self.addAction(import_files)
        self.addSeparator()
        self.addWidget(self._fields)
        self.addSeparator()
        self.addAction(export)
        self.tested = label(style="caution")
        self.tested.setIndent(GAP)
        self.addWidget(self.tested)
        self._count_changes()
        self._fields.setEnabled(False)
        workspace.watch(self._follow)
        rulebook_list.watch(self._follow_rulebooks)

    @property
    def rulebook(self) -> Rulebook | None:
        return self._rulebook_list.rulebooks.get(self.choice.currentData())

    def set_rulebook(self, rulebook: Rulebook) -> None:
        self._rulebook_list.choose(rulebook)
        self._follow_rulebooks()

    def choose(self, screening: bool) -> None:
        """Take up the rulebook last chosen, or the kind of dispatch that suits the case, unless one such is chosen."""
        if screening:
            self._follow_rulebooks()
        elif self.rulebook:
            self.choice.setCurrentText(WITH_COMMITMENT if self._case and self._case.settings.commit else DISPATCH_ONLY)

    def _follow_rulebooks(self) -> None:
        name = self._rulebook_list.chosen.name
        if self.choice.findData(name) < 0:
            self.choice.insertItem(len(self._rulebook_list.rulebooks) - 1, name, name)
        self.choice.setCurrentIndex(self.choice.findData(name))
        self._count_changes()

    def request(self) -> RunRequest:
        dated = self._case is not None and self._case.period is not None
        first, last = (self.first.day, self.last.day) if dated else (None, None)
        commit = None if self.rulebook else self.choice.currentText() == WITH_COMMITMENT
        stage, calibrate = self.stage.currentData(), self.calibrate.isChecked()
        return RunRequest(self.rulebook, first, last, stage, commit=commit, effort=self._effort, calibrate=calibrate)

    def edit_parameters(self) -> None:
        if self.rulebook:
            self.parameters_wanted.emit()
        else:
            search = MipOptionsDialog(self._effort, self)
            if search.exec():
                self._effort = search.effort
            search.deleteLater()

    def _count_changes(self) -> None:
        parameters = self.rulebook.parameters.values() if self.rulebook else []
        changed = sum(each.basis == "changed" for each in parameters)
        self.parameters.setText(f"Parameters ({changed} changed)" if changed else "Parameters")
        self.choice.setToolTip(tip(self.choice.currentText()))
        self.parameters.setEnabled(self.choice.currentText() != DISPATCH_ONLY)

    def _chosen(self) -> None:
        if self.rulebook:
            self._rulebook_list.choose(self.rulebook)
        self._count_changes()

    def _follow(self) -> None:
        """The fields take up the run on view, so that Run repeats it. An import that adds days resets the period."""
        case, view = self._workspace.case, self._workspace.view
        self._fields.setEnabled(case is not None)
        headline = view.headline if view and view.run.rulebook else None
        self.tested.setText(headline.caution if headline else "")
        self.tested.setToolTip(tip(" ".join(headline.in_full())) if headline else "")
        period = None
        if not (case and self._case and case.path == self._case.path):
            self.stage.setCurrentIndex(0)
            self.calibrate.setChecked(False)
        if self._case and not (
            case and (case.path, case.settings.money) == (self._case.path, self._case.settings.money)
        ):
            self._rulebook_list.forget_rates()
        if view and view is not self._view and not view.run.strategies:
            period = view.run.first, view.run.last
            self.calibrate.setChecked(view.run.calibrate)
            self.stage.setCurrentIndex(0 if view.run.stage == REAL_TIME else self.stage.findData(view.run.stage))
            if view.run.rulebook and view.run.rulebook.base in rulebooks.names():
                self.set_rulebook(rulebooks.with_new_defaults(view.run.rulebook))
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
        elif not (case and case.period):
            self.first.blank()
            self.last.blank()
        self._case, self._view = case, view
