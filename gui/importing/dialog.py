"""The import dialog. After each change it tries the whole import, and offers Import only once that would succeed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd
from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QDialog, QListWidget, QPushButton, QWidget

from engine.errors import Refusal
from engine.market.settings import Settings
from engine.market.tables import TABLES
from engine.progress import Progress
from gui import theme
from gui.background.threads import Job, Jobs
from gui.dialogs import file_dialogs
from gui.importing.case_form import CaseForm
from gui.importing.sheet_form import SheetForm
from gui.widgets.focus import order_tabs
from gui.widgets.layout import GAP, above, boxed, column, label, row, yielding
from gui.widgets.notice import Notice
from gui.widgets.table import Table
from storage.readers import AmbiguousInput, ExistingCase
from storage.readers.diagnostics import Question
from storage.readers.mapping import mapping_file
from storage.readers.mapping.choices import IMPORT_OPTIONS, NO_TABLE, Choices
from storage.readers.mapping.mapping_file import Entry, Mapping
from storage.readers.tabular.preview import Preview, survey, with_every_header
from storage.services import importing

_Made = TypeVar("_Made")

_ROWS_SHOWN = 200
_MAPPINGS = "Mappings (*.toml)"
_CASE_KEYS = ("new_resources", *IMPORT_OPTIONS)
"""Questions that a sheet raises, and that are answered for the whole case."""


@dataclass(frozen=True)
class _Trial:
    """What the import would do."""

    messages: list[str] = field(default_factory=list)
    """Its notes, or its errors."""
    questions: tuple[Question, ...] = ()
    heads: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The first rows of each table."""
    counts: dict[str, int] = field(default_factory=dict)
    timezone: str = "UTC"
    dropped: dict[str, int] = field(default_factory=dict)
    rows_are_missing: bool = False
    keeps_lists: bool = False

    @property
    def succeeds(self) -> bool:
        return bool(self.heads or self.dropped or self.keeps_lists)

    @property
    def status(self) -> str:
        parts = [
            f"Rows to {what}: {', '.join(f'{name} {count:,}' for name, count in counts.items())}."
            for what, counts in (("drop", self.dropped), ("import", self.counts))
            if counts
        ]
        return " ".join(parts) or "Answer what is marked." * bool(self.questions)


def _try(case: Path, files: list[Path], held: ExistingCase, choices: Mapping, progress: Progress) -> _Trial:
    try:
        trial = importing.tried(case, files, progress, choices, _ROWS_SHOWN)
    except AmbiguousInput as doubt:
        return _Trial(doubt.causes.split("\n"), doubt.questions)
    except Refusal as refusal:
        return _Trial(str(refusal).split("\n"))
    batch = trial.batch
    market = pd.concat([held.table("market"), batch.tables.get("market")])
    dropped = {name: len(keys) for name, keys in batch.dropped.items()}
    notes = list(dict.fromkeys([*batch.passed_over, *batch.missing, *batch.notes]))
    zone = Settings.from_table(market).timezone
    return _Trial(notes, (), trial.heads, trial.counts, zone, dropped, bool(batch.missing), bool(batch.kept))


class ImportDialog(QDialog):
    settled = Signal(object)
    """The `Mapping` with which to import."""

    def __init__(self, parent: QWidget, jobs: Jobs, case: Path, files: list[Path]) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"Import into {case.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._jobs, self._files, self._held, self._trial = jobs, files, ExistingCase(), _Trial()
        self._path = case
        self._job: Job | None = None
        self._previews: list[Preview] = []
        self._choices: list[Choices] = []
        self._loaded = Mapping()
        self._turn_to_question = True
        self._led_to: QWidget | None = None
        self.sheets, self.sheet, self.case = QListWidget(), SheetForm(), CaseForm()
        self.outcome, self.notice, self.status = Table("As it will be read"), Notice(most_lines=5), label(style="quiet")
        self.load, self.save, cancel, self.go = (
            QPushButton(text, autoDefault=False) for text in ("&Load Mapping…", "&Save Mapping…", "Cancel", "&Import")
        )
        self.go.setObjectName("primary")
        self._lay_out(cancel)
        self.resize(parent.size().boundedTo(QSize(1240, 820)) - QSize(40, 50))

        self.sheets.currentRowChanged.connect(self._turn_to)
        self.sheet.changed.connect(self._chosen)
        self.case.changed.connect(self._check)
        self.case.encoding.activated.connect(lambda _: self._survey(self.mapping, self._check))
        self.load.clicked.connect(self._load)
        self.save.clicked.connect(self._save)
        self.go.clicked.connect(self._import)
        cancel.clicked.connect(self.reject)
        self.finished.connect(self._stop)
        self._ask()
        self._survey(Mapping(), self._begin)

    def _lay_out(self, cancel: QPushButton) -> None:
        self.sheets.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.sheets.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.sheets.setSpacing(2)
        card = boxed(column(self.sheets, margin=2), "card")
        left = boxed(column(label("Files and sheets", "heading"), card, self.case, grow=card, gap=4))
        left.setFixedWidth(38 * self.fontMetrics().horizontalAdvance("n"))
        right = above((self.sheet, 2), (self.outcome, 1))
        body = row(left, right, grow=right)
        buttons = row(self.load, self.save, yielding(self.status), cancel, self.go, grow=self.status)
        self.setLayout(column(body, self.notice, buttons, grow=body, margin=GAP + 2))

    @property
    def mapping(self) -> Mapping:
        entries = tuple(
            Entry(preview.place, choices, tuple(preview.headers(choices.header_row)))
            for preview, choices in zip(self._previews, self._choices, strict=True)
        )
        general = Choices(timezone=self.case.zone.answer, encoding=self.case.encoding.answer)
        options = {key: choice.answer for key, choice in self.case.options.items()}
        return Mapping(general, entries, self.case.new_resources, self._loaded.exact_names, cautious=True, **options)

    def _start(self, work: Callable[[Progress], _Made], done: Callable[[_Made], None], status: str) -> None:
        self._stop()
        self.go.setEnabled(False)
        self.status.setText(status)
        job = self._job = self._jobs.start(
            work,
            lambda made: None if job.cancelled else done(made),
            lambda reason: None if job.cancelled else self._tried(_Trial([reason])),
        )

    def _survey(self, mapping: Mapping, then: Callable[[], None]) -> None:
        """Reads the first rows in the mapping's encodings. A sheet whose header is unchanged keeps its choices."""

        def done(found: tuple[ExistingCase, list[Preview]]) -> None:
            kept = {(old.place, *old.headers()): each for old, each in zip(self._previews, self._choices, strict=True)}
            index = max(self.sheets.currentRow(), 0)
            self.sheets.clear()
            self._held, self._previews = found
            self._choices = [kept.get((new.place, *new.headers()), new.suggestion) for new in self._previews]
            self.sheets.addItems([preview.place for preview in self._previews])
            self.sheets.setCurrentRow(min(index, len(self._previews) - 1))
            self._enable(True)
            then()

        case, files = self._path, self._files
        self._enable(False)
        self._start(
            lambda progress: (importing.held_by(case), survey(files, progress, mapping)), done, "Reading the files…"
        )

    def _enable(self, enabled: bool) -> None:
        for widget in self.sheet, self.case, self.load, self.save:
            widget.setEnabled(enabled)

    def _begin(self) -> None:
        held = self._held
        market = held.table("market")
        zoned = held.has_times or (market["value"][market["key"] == "timezone"] != "").any()
        self.case.show_answers(Settings.from_table(market).timezone if zoned else "", Mapping())
        self.case.zone.setEnabled(not zoned)
        self._check()

    def _turn_to(self, index: int) -> None:
        if index >= 0:
            self.sheet.show_sheet(self._previews[index], self._choices[index])
            self._ask()

    def _chosen(self, choices: Choices) -> None:
        self._choices[self.sheets.currentRow()] = choices
        self._check()

    def _check(self) -> None:
        self._ask()
        self._start(partial(_try, self._path, self._files, self._held, self.mapping), self._tried, "Checking…")

    def _stop(self) -> None:
        if self._job:
            self._job.cancel()

    def _tried(self, trial: _Trial) -> None:
        self._trial = trial
        self.notice.say(trial.messages, fault=not trial.succeeds)
        self.go.setEnabled(trial.succeeds)
        self.status.setText(trial.status)
        asked = [index for index, preview in enumerate(self._previews) if self._questions_of(preview)]
        if asked and self._turn_to_question:
            self.sheets.setCurrentRow(asked[0])
        self._turn_to_question = False
        self._ask()
        self._lead_on()

    def _lead_on(self) -> None:
        """The keyboard goes to the next question, or to Import, unless the analyst has taken it elsewhere."""
        if self.focusWidget() in (None, self._led_to) or not self._led_to:
            asked = [field.widget for form in (self.case, self.sheet) for field in form.fields.values() if field.asked]
            self._led_to = next(iter(asked), self.go if self.go.isEnabled() else self.sheets)
            self._led_to.setFocus(Qt.FocusReason.ShortcutFocusReason)

    def _questions_of(self, preview: Preview) -> list[str]:
        zoneless = ("", "timezone") in self._trial.questions
        return [
            key
            for place, key in self._trial.questions
            if place in (preview.place, preview.place.partition(", sheet ")[0])
            and key not in _CASE_KEYS
            and not (key == "timezone" and zoneless)
        ]

    def _ask(self) -> None:
        of_case = [key for place, key in self._trial.questions if not place or key in _CASE_KEYS]
        self.case.ask(of_case, self._trial.rows_are_missing)
        for index, (preview, choices) in enumerate(zip(self._previews, self._choices, strict=True)):
            what = "left out" if choices.table == NO_TABLE else choices.table or preview.format or "not recognised"
            what += ", as suggested" * bool(choices.table and choices == preview.suggestion)
            asked, item = bool(self._questions_of(preview)), self.sheets.item(index)
            item.setText(f"{preview.place}\n{what}{' · needs an answer' * asked}")
            item.setForeground(theme.colour("finding" if asked else "ink"))
        index = self.sheets.currentRow()
        self.sheet.ask(self._questions_of(self._previews[index]) if index >= 0 else [])
        self._show_outcome([self._choices[index].table, *self._previews[index].tables] if index >= 0 else [])
        order_tabs(self)

    def _show_outcome(self, wanted: list[str]) -> None:
        heads = self._trial.heads
        name = next((name for name in (*wanted, *reversed(heads)) if name in heads), "")
        if not name:
            self.outcome.set_title("As it will be read")
            self.outcome.set_rows(pd.DataFrame(), {}, "UTC", empty="The rows appear here once nothing is in doubt.")
            return
        rows, table, zone = heads[name], TABLES[name], self._trial.timezone
        rows = rows.loc[:, (rows.notna() & (rows != "")).any()]
        starts = f", with each period's start in {zone}" if "time" in rows else ""
        self.outcome.set_title(f"As it will be read: the first rows of {name}{starts}")
        kinds = {each.name: "time" for each in table.columns if each.kind == "time"}
        self.outcome.set_rows(rows, kinds, zone, titles={each: each for each in table.names}, about=name)

    def _load(self) -> None:
        if not (path := file_dialogs.file_to_open(self, "Load a Mapping", self._files[0].parent, _MAPPINGS)):
            return
        try:
            loaded = mapping_file.load(path)
        except Refusal as refusal:
            self.notice.say([str(refusal)], fault=True)
            return
        self._survey(loaded, partial(self._take, loaded, path.name))

    def _take(self, loaded: Mapping, name: str) -> None:
        try:
            entries = [loaded.entry_for(preview.place, preview.rows.values()) for preview in self._previews]
            if loaded.entries and not any(entries):
                raise Refusal(f"{name} is for other files: none of these has a name or a header that it gives.")
        except Refusal as refusal:
            self._tried(self._trial)
            self.notice.say([str(refusal)], fault=True)
            return
        zone = loaded.general.timezone if self.case.zone.isEnabled() else self.case.zone.answer
        general = replace(loaded.general, encoding="")
        general = replace(general, timezone="") if general.timezone == zone else general
        for index, (preview, entry) in enumerate(zip(self._previews, entries, strict=True)):
            choices = (entry.choices if entry else self._choices[index]).over(general)
            self._choices[index] = with_every_header(choices, preview)
        self._loaded, self._turn_to_question = loaded, True
        self.case.show_answers(zone, loaded)
        self._turn_to(self.sheets.currentRow())
        self._check()

    def _save(self) -> None:
        suggested = self._files[0].with_name(f"{self._files[0].stem} mapping.toml")
        if path := file_dialogs.file_to_write(self, "Save the Mapping", suggested, _MAPPINGS):
            try:
                mapping_file.save(self.mapping, path)
                self.status.setText(f"Saved {path.name}.")
            except Refusal as refusal:
                self.notice.say([str(refusal)], fault=True)

    def _import(self) -> None:
        self.settled.emit(self.mapping)
        self.accept()
