"""Asking for the rate at which a rulebook's thresholds become the case's currency."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QDoubleSpinBox, QFormLayout, QWidget

from engine.currency import Currency
from engine.parameters import RATE, Rulebook
from engine.run import RunRequest
from gui.widgets.layout import label


class ExchangeRateDialog(QDialog):
    def __init__(self, requests: Sequence[RunRequest], currency: Currency, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Exchange Rate")
        self._requests, self._currency = requests, currency
        lacking = [each.rulebook for each in requests if each.rulebook and each.rulebook.lacks_rate(currency)]
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.run = buttons.addButton("Run", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.addRow(label(f"This case is in {currency.code}. The rules' thresholds need a rate to be applied to it."))
        self.rates = {each.currency: QDoubleSpinBox(decimals=4, maximum=1e9) for each in lacking}
        for code, rate in self.rates.items():
            rate.setSuffix(f" {currency.code}")
            rate.valueChanged.connect(self._check)
            form.addRow(f"1 {code} =", rate)
        form.addRow(label("Give the rate of the period screened. Every report will state it.", "quiet"))
        form.addRow(buttons)
        self._check()
        next(iter(self.rates.values())).selectAll()

    def _check(self) -> None:
        self.run.setEnabled(all(rate.value() for rate in self.rates.values()))

    def _rated(self, rules: Rulebook) -> Rulebook:
        return rules.changed({RATE: self.rates[rules.currency].value()}) if rules.lacks_rate(self._currency) else rules

    @property
    def requests(self) -> list[RunRequest]:
        return [replace(each, rulebook=each.rulebook and self._rated(each.rulebook)) for each in self._requests]
