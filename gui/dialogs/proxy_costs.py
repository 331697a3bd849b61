"""Asking for the fuel prices, units and exchange rate that proxy costs need. None of them has a default."""

from typing import Any

import pandas as pd
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QDoubleSpinBox, QGridLayout, QScrollArea, QWidget

from engine.currency import Currency
from engine.market.technologies import CURRENCY
from gui.background.tasks import Tasks
from gui.model.formatting import number
from gui.model.workspace import Workspace
from gui.widgets.layout import GAP, Part, column, field, label, row
from storage.db.case import Case
from storage.services import proxy_costs
from storage.services.proxy_costs import UNITS, FuelQuote

_ABOUT = (
    "A unit with no cost gets a range: its technology's heat rate × the fuel price + a variable cost. Give each fuel's "
    "unit and its price in this period, from low to high. A fuel with no unit gets no proxy, nor do hydro and storage."
)
_AFTER = "The heat rates and their sources go into Data ▸ Tables ▸ proxy_costs, where you can change them."
_ROWS_UNSCROLLED = 9


class FuelRow:
    def __init__(self, held: "pd.Series[Any]", currency: Currency) -> None:
        self.name, self._series = str(held["fuel"]), bool(held["series"])
        self.unit, own = QComboBox(), currency.code or CURRENCY
        self._choices = [(code, unit) for code in dict.fromkeys([own, CURRENCY]) for unit in UNITS]
        self.unit.addItems(["No proxy", *(f"{code}/{UNITS[unit]}" for code, unit in self._choices)])
        self.unit.setAccessibleName(f"Unit of {self.name}")
        self.low, self.high = (QDoubleSpinBox(decimals=2, maximum=1e9) for _ in range(2))
        for box, end in (self.low, "low"), (self.high, "high"):
            box.setSpecialValueText("Daily prices" if self._series else " ")
            box.setAccessibleName(f"{end.capitalize()} price of {self.name}")
            box.setValue(held[f"fuel_price_{end}"] if pd.notna(held[f"fuel_price_{end}"]) else 0)
        if held["fuel_unit"]:
            code = CURRENCY if pd.notna(held["fuel_exchange_rate"]) else own
            self.unit.setCurrentIndex(1 + self._choices.index((code, held["fuel_unit"])))
            self.unit.model().item(0).setEnabled(False)  # type: ignore[attr-defined]

    @property
    def quote(self) -> FuelQuote | None:
        """One price stands for both ends. With neither, the case's daily prices serve."""
        if not self.unit.currentIndex():
            return None
        given = [box.value() for box in (self.low, self.high) if box.value()]
        return FuelQuote(*self._choices[self.unit.currentIndex() - 1], *given[:1], *given[-1:])

    @property
    def lacks(self) -> str:
        low, high, chosen = self.low.value(), self.high.value(), self.unit.currentIndex()
        if (low or high) and not chosen:
            return f"Choose what the price of {self.name} is in."
        if chosen and not (low or high or self._series):
            return f"Give a price for {self.name}."
        return f"The low price of {self.name} is above its high one." if low > high > 0 else ""


class ProxyCostsDialog(QDialog):
    def __init__(self, fuels: pd.DataFrame, currency: Currency, rate: float | None, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Proxy Costs")
        self.fuels, self._lacks = [FuelRow(held, currency) for _, held in fuels.iterrows()], label(style="caution")
        grid = QGridLayout()
        for place, title in enumerate(("Fuel", "Capacity", "Priced in", "Low", "High") if self.fuels else ()):
            grid.addWidget(label(title, "quiet"), 0, place)
        for line, (each, mw) in enumerate(zip(self.fuels, fuels["mw"], strict=True), start=1):
            for place, part in enumerate(
                (label(each.name), label(f"{number(mw, 0)} MW"), each.unit, each.low, each.high)
            ):
                grid.addWidget(part, line, place)
            for changed in each.unit.currentIndexChanged, each.low.valueChanged, each.high.valueChanged:
                changed.connect(self._check)
        grid.setHorizontalSpacing(2 * GAP)
        table: QWidget = QWidget()
        table.setLayout(grid)
        if len(self.fuels) > _ROWS_UNSCROLLED:
            (scrolled := QScrollArea(widgetResizable=True)).setWidget(table)
            table = scrolled
        self.rate, self._needs_rate = QDoubleSpinBox(decimals=4, maximum=1e9), proxy_costs.needs_rate(currency)
        self.rate.setSpecialValueText(" ")
        self.rate.setValue(rate or 0)
        self.rate.valueChanged.connect(self._check)
        rates = [row(*field(f"{currency.code} for one US dollar", self.rate), None)] if self._needs_rate else []
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.apply = buttons.addButton("Apply", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        parts: list[Part] = [label(_ABOUT, wrap=True), table, *rates, label(_AFTER, "quiet", wrap=True)]
        self.setLayout(column(*parts, row(self._lacks, buttons, grow=self._lacks), grow=table, margin=2 * GAP))
        self.setMinimumWidth(680)
        self._check()

    def _check(self) -> None:
        lacking = [each.lacks for each in self.fuels if each.lacks]
        lacking += ["Choose the unit of at least one fuel."] * bool(self.fuels and not self.quotes)
        lacking += ["Give the exchange rate."] * (self._needs_rate and not self.rate.value())
        self._lacks.setText("".join(lacking[:1]))
        self.apply.setEnabled(not lacking)

    @property
    def quotes(self) -> dict[str, FuelQuote]:
        return {each.name: quote for each in self.fuels if (quote := each.quote)}

    @property
    def exchange_rate(self) -> float | None:
        return self.rate.value() if self._needs_rate else None


def ask_for_proxy_costs(workspace: Workspace, tasks: Tasks, parent: QWidget, run_again: bool = False) -> None:
    """With `run_again`, the run on view is then repeated on the new revision."""
    case, view = workspace.case, workspace.view
    if not case:
        return
    found: list[ProxyCostsDialog] = []

    def read(_: object) -> tuple[pd.DataFrame, float | None]:
        with Case.open(case.path) as opened:
            inputs = opened.inputs(case.revision)
            return proxy_costs.fuels_to_price(inputs), proxy_costs.held_rate(inputs)

    def prepare(held: tuple[pd.DataFrame, float | None]) -> str:
        found.append(ProxyCostsDialog(held[0], case.settings.money, held[1], parent))
        return ""

    def applied(notes: list[str]) -> None:
        if view and run_again:
            tasks.run(view.run.request, panel="Structure", then=lambda: tasks.warned.emit(notes))
        else:
            tasks.warned.emit(notes)

    def ask() -> None:
        dialog = found[0]
        dialog.accepted.connect(lambda: tasks.apply_proxy_costs(dialog.quotes, dialog.exchange_rate, applied))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    tasks.start("Reading the fuels", read, prepare, ask)
