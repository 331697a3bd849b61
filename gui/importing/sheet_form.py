"""One sheet in the import dialog: its first rows, what each column holds, and the choices for reading it."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSpinBox, QTableWidget, QWidget

from engine.market.tables import STAGES, TABLES
from gui import theme
from gui.importing.fields import Choice, Field, zones
from gui.widgets.layout import boxed, column, label
from storage.readers.mapping.choices import NO_TABLE, OPTIONS, Choices
from storage.readers.rows import WIDE_COLUMNS
from storage.readers.tabular.guess_columns import roles_of, suggested_for
from storage.readers.tabular.headers import word
from storage.readers.tabular.preview import Preview, with_every_header
from storage.readers.values.durations import LENGTHS
from storage.text.labels import words

_ACROSS = 5
_MAX_COLUMNS_SHOWN = 400
_ALWAYS_SHOWN = ("table", "header_row", "timezone", "hour", "mw", "dates", "decimal")
"""The other choices appear once a file has raised their question."""
_RENAMED = "Say what each column holds. Several may hold a curve's prices and MW, or one zone's or unit's figures each."


class SheetForm(QWidget):
    changed = Signal(object)
    """The new `Choices`."""

    def __init__(self) -> None:
        super().__init__()
        self._preview: Preview | None = None
        self._choices = Choices()
        self.lists = {
            "table": Choice({"": "By its names"} | {name: name for name in TABLES} | {NO_TABLE: "Leave it out"}),
            "timezone": Choice({"": "The market's zone"} | zones()),
            **{key: Choice({"": "Not said"} | option.answers) for key, option in OPTIONS.items()},
        }
        self.stage = Choice({"": "Any, or as a column says"} | {stage: words(stage) for stage in STAGES})
        self.minutes = Choice({"": "The step of its series"} | {str(each): f"{each} minutes" for each in LENGTHS})
        self.header_row = QSpinBox(minimum=1, maximum=9999)
        self.header_row.setKeyboardTracking(False)
        self.subject = QLineEdit(placeholderText="Its name")
        titles = {"table": "Table", "timezone": "Its times are in"} | {key: each.title for key, each in OPTIONS.items()}
        fields = {key: Field(titles[key], choice) for key, choice in self.lists.items()}
        self.fields = {"table": fields["table"], "header_row": Field("Header row", self.header_row)}
        self.fields |= {"stage": Field("Stage", self.stage), "minutes": Field("Each row lasts", self.minutes)} | fields
        self.fields["subject"] = Field("All rows are for", self.subject)
        self.keep_by, self.keep = Choice({}), QLineEdit(placeholderText="One value, or A|B")
        self.trailer_rows, self.date_after = QSpinBox(maximum=9999), QLineEdit(placeholderText="A word")
        self.trailer_rows.setKeyboardTracking(False)
        self.fields |= {
            "date_after": Field("The date stands after", self.date_after),
            "trailer_rows": Field("Last rows that are no data", self.trailer_rows),
            "keep_by": Field("Keep only rows whose", self.keep_by),
            "keep": Field("is", self.keep),
        }
        self._grid = QGridLayout()
        self._grid.setSpacing(2)
        self._grid.setContentsMargins(0, 0, 0, 0)
        choices = QWidget()
        choices.setLayout(self._grid)
        for index in range(_ACROSS):
            self._grid.setColumnStretch(index, 1)
        self.roles: dict[str, Choice] = {}
        self.cells, self._hint = QTableWidget(), label(style="quiet", wrap=True)
        self.cells.setShowGrid(False)
        self.cells.setAlternatingRowColors(True)
        self.cells.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.cells.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
        self.cells.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.cells.setTabKeyNavigation(False)
        self.cells.horizontalHeader().hide()
        self.cells.horizontalHeader().setDefaultSectionSize(20 * self.fontMetrics().horizontalAdvance("n"))
        self.cells.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 10)
        card = boxed(column(self.cells, margin=2), "card")
        self.setLayout(column(choices, self._hint, card, grow=card, gap=4))
        for key, choice in self.lists.items():
            choice.activated.connect(partial(self._chosen, key))
        self.stage.activated.connect(lambda _: self._give("stage", self.stage.answer))
        self.minutes.activated.connect(lambda _: self._give("minutes", self.minutes.answer))
        self.subject.textEdited.connect(lambda text: self._give(self._subject, text.strip()))
        self.header_row.valueChanged.connect(lambda line: self._start_over(self._choices.table, line))
        self.trailer_rows.valueChanged.connect(lambda count: self._change(replace(self._choices, trailer_rows=count)))
        self.date_after.textEdited.connect(lambda text: self._change(replace(self._choices, date_after=text.strip())))
        self.keep_by.activated.connect(self._keep_by)
        self.keep.textEdited.connect(self._keep)

    def show_sheet(self, preview: Preview, choices: Choices) -> None:
        self._preview, self._choices = preview, choices
        for key, choice in self.lists.items():
            choice.show_answer(getattr(choices, key))
        self.stage.show_answer(choices.values.get("stage", ""))
        self.minutes.show_answer(choices.values.get("minutes", ""))
        self.subject.setText(choices.values.get(self._subject, ""))
        with QSignalBlocker(self.header_row), QSignalBlocker(self.trailer_rows):
            self.header_row.setValue(choices.header_row or preview.header_line)
            self.trailer_rows.setValue(choices.trailer_rows)
        self.date_after.setText(choices.date_after)
        self.keep_by.offer({"": "Keep every row"} | {name: name for name in preview.names(choices) if name})
        self.keep_by.show_answer(next(iter(choices.keep), ""))
        self.keep.setText(choices.keep.get(self.keep_by.answer, ""))
        if choices.table:
            self._hint.setText("This sheet is left out." if choices.table == NO_TABLE else _RENAMED)
        else:
            known = f"Recognised as: {preview.format}. To read it in another way, choose a table."
            self._hint.setText(known if preview.format else "Its columns fit no table by their names. Choose one.")
        self._fill(preview, choices)

    def ask(self, keys: Collection[str]) -> None:
        """Marks the choices in question, and hides those that have no bearing on this sheet."""
        preview, choices, keys = self._preview, self._choices, {key.removeprefix("values.") for key in keys}
        names = [choices.table] if choices.table else preview.tables if preview else []
        tables = [TABLES[name] for name in names if name in TABLES]
        timed = any(table.timed for table in tables)
        bearing = dict.fromkeys(_ALWAYS_SHOWN, bool(tables)) | {
            "table": True,
            "header_row": choices.table in TABLES or bool(preview and not preview.format),
            "stage": choices.table in TABLES and "stage" in tables[0].names,
            "minutes": timed and choices.table in TABLES and "minutes" not in choices.columns.values(),
            **dict.fromkeys(("second_header", "trailer_rows", "keep_by"), choices.table in TABLES),
            "keep": bool(self.keep_by.answer),
            "subject": bool(self._subject),
            "timezone": timed,
            "hour": timed and bool(choices.table or (preview and "hour_ending" not in map(word, preview.headers()))),
            "mw": any(table.curve for table in tables),
        }
        self.subject.setPlaceholderText(f"One {self._subject}, if so")
        shown = 0
        for key, field in self.fields.items():
            field.ask(key in keys)
            self._grid.addWidget(field, *divmod(shown, _ACROSS))
            field.setVisible(visible := bearing.get(key, False) or key in keys or key in choices.made)
            shown += visible

    def _fill(self, preview: Preview, choices: Choices) -> None:
        line = choices.header_row or preview.header_line
        mapped = choices.table in TABLES
        rows = {number: cells for number, cells in preview.rows.items() if not mapped or number >= line}
        self.roles, top = {}, int(mapped)
        self.cells.setRowCount(0)
        self.cells.setRowCount(top + len(rows))
        self.cells.setColumnCount(min(max(map(len, rows.values()), default=0), _MAX_COLUMNS_SHOWN))
        self.cells.setVerticalHeaderLabels(["Holds"] * top + [str(number) for number in rows])
        # The model makes the items, so that Qt deletes no Python object while the trial runs on another thread.
        model, bold = self.cells.model(), QFont(self.font())
        bold.setBold(True)
        for index, (number, cells) in enumerate(rows.items(), start=top):
            for at, text in enumerate(cells[:_MAX_COLUMNS_SHOWN]):
                cell = model.index(index, at)
                model.setData(cell, text[:200])
                model.setData(cell, theme.colour("quiet" if number < line else "ink"), Qt.ItemDataRole.ForegroundRole)
                if number == line:
                    model.setData(cell, bold, Qt.ItemDataRole.FontRole)
        for at, header in enumerate(preview.names(choices)[:_MAX_COLUMNS_SHOWN] if mapped else []):
            if header:
                role = self.roles[header] = Choice({"": "–"} | {name: name for name in roles_of(TABLES[choices.table])})
                role.setAccessibleName(f"What {header} holds")
                role.show_answer(choices.columns.get(header, ""))
                role.activated.connect(partial(self._mapped, header))
                self.cells.setCellWidget(0, at, role)

    def _chosen(self, key: str, _: int) -> None:
        answer = self.lists[key].answer
        if key == "second_header" and "join" in (answer, self._choices.second_header):
            self._choices = replace(self._choices, second_header=answer)
            self._start_over(self._choices.table, self._choices.header_row)
        elif key != "table":
            self._change(replace(self._choices, **{key: answer}))  # type: ignore[arg-type]
        elif answer != self._choices.table:
            self._start_over(answer, self._choices.header_row)

    def _start_over(self, table: str, line: int) -> None:
        if not (preview := self._preview):
            return
        kept = replace(self._choices, table=table, header_row=line, values={}, keep={}, omit={}, also=())
        headers = list(filter(None, preview.names(kept)))
        if preview.layout and preview.layout.table == table and not self._choices.table:
            chosen = with_every_header(replace(preview.layout, title="", note=""), preview)
        else:
            fresh = suggested_for(TABLES[table], headers) if table in TABLES else Choices(table)
            chosen = replace(kept, columns=fresh.columns, hour=fresh.hour)
        self.show_sheet(preview, chosen)
        self._change(chosen)

    def _keep_by(self, _: int) -> None:
        """The first row's value is offered, as one that the column does have."""
        if self._preview:
            names, line = self._preview.names(self._choices), self._choices.header_row or self._preview.header_line
            below = [
                cells for number, cells in self._preview.rows.items() if number > line and len(cells) >= len(names)
            ]
            first = below[bool(self._choices.second_header) :][:1]
            self.keep.setText(dict(zip(names, *first, strict=False)).get(self.keep_by.answer, "") if first else "")
            self._keep(self.keep.text())

    def _keep(self, text: str) -> None:
        """A loaded mapping may choose rows by further columns, and those stay."""
        chosen = {self.keep_by.answer: text.strip()} if self.keep_by.answer else {}
        self._change(replace(self._choices, keep=chosen | dict(list(self._choices.keep.items())[1:]) | chosen))

    def _mapped(self, header: str, _: int) -> None:
        self._change(replace(self._choices, columns={**self._choices.columns, header: self.roles[header].answer}))

    @property
    def _subject(self) -> str:
        """The column that says whom or what a row is for, if no header holds it."""
        table, roles = TABLES.get(self._choices.table), list(self._choices.columns.values())
        name = next((name for name in table.key if table.column(name).kind == "text"), "") if table else ""
        wide = any(roles.count(value) > 1 for value in WIDE_COLUMNS.get(self._choices.table, ())[1:])
        return "" if (name in roles or wide) and name not in self._choices.values else name

    def _give(self, name: str, text: str) -> None:
        values = {**self._choices.values, name: text}
        self._change(replace(self._choices, values={name: text for name, text in values.items() if text}))

    def _change(self, choices: Choices) -> None:
        self._choices = choices
        self.changed.emit(choices)
