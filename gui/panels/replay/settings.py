"""A strategy's settings as a form. What is typed is passed on as it is: the strategy says what is wrong with it."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QScrollArea, QWidget

from engine.market.tables import RESERVES
from engine.replay.bids import figure
from engine.replay.strategy import MULTIPLIERS
from gui.model.replay import Fields
from gui.widgets.layout import boxed, column, field, row
from storage.text.labels import words

_LOADING = "reserve_loading_point"


def _typed(text: str) -> float | str | None:
    try:
        return float(text) if text.strip() else None
    except ValueError:
        return text


def _shown(value: object) -> str:
    return figure(value) if isinstance(value, float) else "" if value is None else str(value)


class Settings(QScrollArea):
    changed = Signal(str, object)
    """A key of the strategy, and its new value."""
    renamed = Signal(str)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setObjectName("card")
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.name = QLineEdit()
        self.name.editingFinished.connect(lambda: self.renamed.emit(self.name.text().strip()))
        self.choices = {key: QComboBox() for key in ("location", "resource", "kind", "ramp_multiplier", "settlement")}
        blanks = {
            "start_mw": "As the first prices call for",
            "reserve_ramp_rate": "MW a minute",
            "stutter_allowance": "Off, or times the ramp",
            "low_limit_mw": "0",
            "high_limit_mw": "All that is offered",
        }
        self.figures = {key: QLineEdit(placeholderText=blank) for key, blank in blanks.items()}
        self.loading = {product: QLineEdit(placeholderText=words(product)) for product in RESERVES}
        self.flags = {
            "dispatch_filter": QCheckBox("Filter out small moves"),
            "use_metered": QCheckBox("Settle on its meter, where there is one"),
            "adjust_for_capability": QCheckBox("Cut the offer to its capability"),
        }
        for key, box in self.choices.items():
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.activated.connect(partial(self._chosen, key))
        for key, entry in self.figures.items():
            entry.textEdited.connect(partial(self._typed, key))
        for product, entry in self.loading.items():
            entry.setToolTip(f"The MW that the unit must have reached to hold {words(product)}")
            entry.textEdited.connect(self._loading_typed)
        for key, flag in self.flags.items():
            flag.clicked.connect(partial(self._ticked, key))
        self._lay_out()

    def _lay_out(self) -> None:
        form, choices, figures, flags = QFormLayout(), self.choices, self.figures, self.flags
        form.setVerticalSpacing(4)
        lines: dict[str, QWidget] = {
            "Name": self.name,
            "Prices at": choices["location"],
            "Offered by a": choices["kind"],
            "Start MW": figures["start_mw"],
            "Schedule's ramp": choices["ramp_multiplier"],
            "Reserve ramp rate": figures["reserve_ramp_rate"],
            "Loading points, MW": boxed(row(*self.loading.values(), gap=4)),
            "Operating limits, MW": boxed(row(figures["low_limit_mw"], figures["high_limit_mw"], gap=4)),
            "Dispatch": flags["dispatch_filter"],
            "Stutter allowance": figures["stutter_allowance"],
            "Settlement": choices["settlement"],
            "Actual output of": boxed(
                column(choices["resource"], flags["use_metered"], flags["adjust_for_capability"], gap=3)
            ),
        }
        for caption, widget in lines.items():
            form.addRow(*field(caption, widget))
        holder = QWidget()
        holder.setLayout(form)
        self.setWidget(holder)

    def set_fields(self, fields: Fields, locations: Sequence[str], resources: Sequence[str]) -> None:
        self.name.setText(fields["name"])
        options: dict[str, dict[object, str]] = {
            "location": {name: name for name in locations},
            "resource": {"": "No resource"} | {name: name for name in resources},
            "kind": {"generator": "Generator", "load": "Dispatchable load"},
            "ramp_multiplier": {times: f"{times} × the offered rates" for times in MULTIPLIERS},
            "settlement": {"uniform": "Market price, with CMSC", "nodal": "Nodal: the shadow price"},
        }
        for key, box in self.choices.items():
            options[key].setdefault(fields[key], f"{fields[key]} (not in the case)")
            box.clear()
            for value, text in options[key].items():
                box.addItem(text, value)
            box.setCurrentIndex(list(options[key]).index(fields[key]))
        for key, entry in self.figures.items():
            entry.setText(_shown(fields[key]))
        for product, entry in self.loading.items():
            entry.setText(_shown(fields[_LOADING].get(product)))
        for key, flag in self.flags.items():
            flag.setChecked(fields[key])

    def _chosen(self, key: str, _: int) -> None:
        value = self.choices[key].currentData()
        if key == "resource" and not value and self.flags["adjust_for_capability"].isChecked():
            self.flags["adjust_for_capability"].click()
        self.changed.emit(key, value)

    def _typed(self, key: str, text: str) -> None:
        value = _typed(text)
        self.changed.emit(key, 0.0 if value is None and key == "low_limit_mw" else value)

    def _loading_typed(self) -> None:
        points = {product: _typed(entry.text()) for product, entry in self.loading.items()}
        self.changed.emit(_LOADING, {product: mw for product, mw in points.items() if mw is not None})

    def _ticked(self, key: str, *_: bool) -> None:
        self.changed.emit(key, self.flags[key].isChecked())
