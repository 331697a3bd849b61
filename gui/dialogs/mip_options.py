"""When the search for a commitment may stop."""

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QDoubleSpinBox, QFormLayout, QWidget

from engine.dispatch.solvers.unit_limits import MipOptions
from gui.widgets.layout import label


class MipOptionsDialog(QDialog):
    def __init__(self, effort: MipOptions, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Commitment")
        self.gap = QDoubleSpinBox(suffix=" %", decimals=3, maximum=100, singleStep=0.1, value=effort.gap_percent)
        self.seconds = QDoubleSpinBox(suffix=" s", decimals=0, minimum=1, maximum=86_400, value=effort.seconds)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow("Prove the cost within", self.gap)
        form.addRow("Give up after", self.seconds)
        form.addRow(label("A search that runs out of time gives no result.", "quiet"))
        form.addRow(buttons)

    @property
    def effort(self) -> MipOptions:
        return MipOptions(self.gap.value(), self.seconds.value())
