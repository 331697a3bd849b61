"""The import dialog's questions about all the files: the time zone, the encoding, and rows that only one side has."""

from collections.abc import Collection

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from gui.importing.fields import Choice, Field, zones
from gui.widgets.layout import column
from storage.readers.mapping.choices import IMPORT_OPTIONS
from storage.readers.mapping.mapping_file import Mapping, NewResources

_NEW = {"": "Do not add them", "true": "Add as energy-limited, like hydro", "false": "Add as not energy-limited"}
_ENCODINGS = {
    "": "Western European (Windows-1252)",
    "cp1250": "Central European (Windows-1250)",
    "cp1251": "Cyrillic (Windows-1251)",
    "cp1253": "Greek (Windows-1253)",
    "cp1254": "Turkish (Windows-1254)",
    "cp1257": "Baltic (Windows-1257)",
    "cp850": "Western European (DOS)",
    "mac_roman": "Western European (Mac)",
    "gb18030": "Chinese (GB 18030)",
    "cp932": "Japanese (Shift JIS)",
    "cp949": "Korean (Windows-949)",
}


class CaseForm(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.zone, self.new = Choice({"": "Not said"} | zones()), Choice(_NEW)
        self.encoding = Choice(_ENCODINGS)
        self.fuel = QLineEdit(placeholderText="Not known")
        self.participant = QLineEdit(placeholderText="Each its own, until you paste owners")
        self.fields = {
            "timezone": Field("The market's time zone", self.zone),
            "encoding": Field("Text that is not Unicode is", self.encoding),
            "new_resources": Field("Resources that no table lists", self.new),
        }
        self._details = Field("Their fuel", self.fuel), Field("Their participant", self.participant)
        self.options = {key: Choice({"": "Not said"} | option.answers) for key, option in IMPORT_OPTIONS.items()}
        further = {key: Field(IMPORT_OPTIONS[key].title, choice) for key, choice in self.options.items()}
        self.setLayout(column(*self.fields.values(), *self._details, *further.values(), gap=2))
        self.fields |= further
        self._raised: set[str] = set()
        chosen = [choice.activated for choice in (self.zone, self.new, *self.options.values())]
        for signal in *chosen, self.fuel.textEdited, self.participant.textEdited:
            signal.connect(lambda _: self.changed.emit())

    @property
    def new_resources(self) -> NewResources | None:
        if not self.new.answer:
            return None
        return NewResources(self.new.answer == "true", self.fuel.text().strip(), self.participant.text().strip())

    def show_answers(self, zone: str, mapping: Mapping) -> None:
        new = mapping.new_resources
        for key, choice in self.options.items():
            choice.show_answer(getattr(mapping, key))
        self.zone.show_answer(zone)
        self.encoding.show_answer(mapping.general.encoding)
        self.new.show_answer(str(new.energy_limited).lower() if new else "")
        self.fuel.setText(new.fuel if new else "")
        self.participant.setText(new.participant if new else "")

    def ask(self, keys: Collection[str], rows_are_missing: bool) -> None:
        self._raised |= {"missing_rows"} if rows_are_missing else set()
        for key, field in self.fields.items():
            field.ask(key in keys)
        for field in self._details:
            field.setVisible(bool(self.new.answer))
        for key, choice in self.options.items():
            # Once raised, a question stays on view, so that its answer can be changed.
            self._raised |= {key} if key in keys or choice.answer else set()
            self.fields[key].setVisible(key in self._raised)
