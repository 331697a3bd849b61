"""The note in the status bar that offers to calibrate a run whose prices are far from the published ones."""

from dataclasses import replace

from PySide6.QtWidgets import QFrame

from engine.run.replication import ERROR_PERCENT, might_calibrate
from gui.background.tasks import Tasks
from gui.model.workspace import Workspace
from gui.widgets.labels import tip
from gui.widgets.layout import button, label, row, small_button

MEANING = (
    "Learn from earlier days the supply that the case lacks, and add it to both sides of every counterfactual. "
    "It is dropped on any day before which it did not help."
)


class CalibrationOffer(QFrame):
    def __init__(self, workspace: Workspace, tasks: Tasks) -> None:
        super().__init__()
        self.setObjectName("note")
        self._workspace, self._tasks = workspace, tasks
        self._dismissed: set[object] = set()
        self.message, self.accept = label(), button("Run Again, Calibrated", self._run)
        self.accept.setToolTip(tip(f"If the files leave out some supply, earlier days can show how much. {MEANING}"))
        self.dismiss = small_button("Dismiss")
        self.dismiss.clicked.connect(self._dismiss)
        self.message.setIndent(4)
        self.setLayout(row(self.message, self.accept, self.dismiss, grow=self.message, margin=0))
        self.hide()
        workspace.watch(self._follow)

    def _follow(self) -> None:
        view = self._workspace.view
        self.setVisible(bool(view and might_calibrate(view.summary, view.period) and view.key not in self._dismissed))
        if view and not self.isHidden():
            self.message.setText(
                f"The model's mean error is {view.summary[ERROR_PERCENT]:.0f}% of the published price."
            )

    def _run(self) -> None:
        if view := self._workspace.view:
            self._tasks.run(replace(view.run.rerun_request, calibrate=True))

    def _dismiss(self) -> None:
        if view := self._workspace.view:
            self._dismissed.add(view.key)
        self.hide()
