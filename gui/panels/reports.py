"""The market report as its pages will look, and the other exports."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QRect, QSize, Qt, Signal
from PySide6.QtGui import QAction, QImage, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFormLayout, QFrame, QScrollArea, QWidget

from engine.progress import Progress, subrange
from engine.storage_horizon import Days
from gui import theme
from gui.background.tasks import Tasks
from gui.background.threads import Jobs
from gui.background.work import on_case
from gui.dialogs import file_dialogs
from gui.model.cache import SingleFlightCache
from gui.model.empty import NO_CASE, NO_DATA
from gui.model.open_case import OpenCase
from gui.model.workspace import Workspace
from gui.panels.base import Panel
from gui.preferences import Preferences
from gui.reports import pdf
from gui.widgets.choice import stage_list
from gui.widgets.day_edit import DayEdit
from gui.widgets.layout import GAP, boxed, button, column, drop_down, field, label, row
from gui.widgets.notice import Notice
from storage.db import output_files
from storage.exports import market_report
from storage.exports.document import Document
from storage.exports.market_report import Review, periods
from storage.exports.market_report.periods import Period

_WIDEST_PAGE, _SIDE_WIDTH = 900, 270
_OTHER_DAYS = "Other days"
_FORMS = "For the office", "Anonymous"
_Read = tuple[Period, Document, list[QImage], list[str]]


@dataclass(frozen=True)
class Request:
    case: OpenCase
    period: Period | None
    """None for the usual one."""
    stage: str | None
    anonymous: bool
    pixels: int


class Sheets(QWidget):
    """Pages, one under another."""

    def __init__(self) -> None:
        super().__init__()
        self.pages: list[QImage] = []
        self.setAccessibleName("Pages of the market report")

    @property
    def _size(self) -> QSize:
        width = min(self.width() - 2 * GAP, _WIDEST_PAGE)
        return self.pages[0].size() * (width / self.pages[0].width()) if self.pages else QSize(0, 0)

    def show_pages(self, pages: list[QImage]) -> None:
        self.pages = pages
        self.setMinimumHeight(len(pages) * (self._size.height() + GAP))
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_pages(self.pages)

    def paintEvent(self, event: QPaintEvent) -> None:
        size, ratio = self._size, self.devicePixelRatioF()
        with QPainter(self) as painter:
            painter.setPen(theme.colour("rule"))
            for number, page in enumerate(self.pages):
                place = QRect((self.width() - size.width()) // 2, number * (size.height() + GAP), *size.toTuple())
                if place.intersects(event.rect()):
                    # The painter's own scaling would drop thin lines.
                    painter.drawImage(place, page.scaled(size * ratio, mode=Qt.TransformationMode.SmoothTransformation))
                    painter.drawRect(place)


class Preview(Panel[_Read]):
    covered = Signal(object)
    """The period of the pages now on view."""

    def __init__(self, workspace: Workspace, jobs: Jobs, notice: Notice) -> None:
        self.period: Period | None = None
        self.stage: str | None = None
        self.anonymous = False
        super().__init__(workspace, jobs)
        self.document: Document | None = None
        self.sheets, self._notice, self._reviews = Sheets(), notice, SingleFlightCache(4)
        area = QScrollArea(widgetResizable=True)
        area.setFrameShape(QFrame.Shape.NoFrame)
        area.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        area.setAccessibleName("Preview")
        area.setWidget(self.sheets)
        self.set_content(area)

    def request(self) -> Request | str:
        self._notice.say([])
        if not (case := self.workspace.case):
            return NO_CASE
        if not case.usual_period:
            return NO_DATA
        return Request(case, self.period, self.stage, self.anonymous, round(_WIDEST_PAGE * self.devicePixelRatioF()))

    def review(self, request: Request, progress: Progress) -> Review:
        """The figures take a while, and serve both forms, the preview and the files."""
        case = request.case
        first, last = (request.period.first, request.period.last) if request.period else (None, None)

        def work(progress: Progress) -> Review:
            return on_case(case.path, market_report.review, first, last, progress, request.stage)

        return self._reviews.get(
            (case.path, case.revision, case.digests, len(case.runs), request.period, request.stage), work, progress
        )

    def read(self, request: Request, progress: Progress) -> _Read:
        figures = self.review(request, subrange(progress, 0, 0.95))
        document, advice = on_case(request.case.path, market_report.preview, figures, request.anonymous)
        return figures.now.period, document, pdf.pictures(document, request.pixels, subrange(progress, 0.95, 1)), advice

    def present(self, request: Request, data: _Read) -> None:
        period, self.document, pages, advice = data
        self.covered.emit(period)
        self.sheets.show_pages(pages)
        self._notice.say(advice)


class ReportsPanel(QWidget):
    def __init__(
        self, workspace: Workspace, jobs: Jobs, tasks: Tasks, preferences: Preferences, exports: list[QAction]
    ) -> None:
        """`exports` are the menu's commands for a run's own workbook and report, a pack, and the anonymous report."""
        super().__init__()
        self._workspace, self._tasks, self._preferences = workspace, tasks, preferences
        self._offered: tuple[Path, Days | None] | None = None
        self._named: list[Period] = []
        self.choice, self.first, self.last, self.form = drop_down(18), DayEdit(), DayEdit(), drop_down(18)
        self.stage = stage_list()
        self.form.addItems(_FORMS)
        self.notice = Notice(most_lines=8)
        self.save_pdf = button("Save as PDF…", partial(self._save, file_dialogs.REPORT), primary=True)
        self.save_workbook = button("Save as Workbook…", partial(self._save, file_dialogs.WORKBOOK))
        self.preview = Preview(workspace, jobs, self.notice)
        self.others = [button(action.text().replace("&", ""), action.trigger) for action in exports]
        for action, each in zip(exports, self.others, strict=True):
            each.setEnabled(action.isEnabled())
            action.enabledChanged.connect(each.setEnabled)
        fields = QFormLayout()
        fields.setContentsMargins(0, 0, 0, 0)
        choices = self.choice, self.first, self.last, self.stage, self.form
        for title, widget in zip(("Period", "From", "To", "Stage", "Form"), choices, strict=True):
            fields.addRow(*field(title, widget))
        (form := QWidget()).setLayout(fields)
        side = column(
            label("Market report", "heading"),
            form,
            self.save_pdf,
            self.save_workbook,
            self.notice,
            None,
            label("Of the run on view", "heading"),
            label(
                "Export writes the office's workbook, with or without its workings, or the internal report.",
                "quiet",
                True,
            ),
            *self.others,
        )
        (holder := boxed(side)).setFixedWidth(_SIDE_WIDTH)
        self.setLayout(row(holder, self.preview, grow=self.preview))
        self.preview.covered.connect(self._fill)
        self.choice.activated.connect(self._choose_named)
        for box in self.stage, self.form:
            box.currentIndexChanged.connect(lambda _: self._show(self.preview.period))
        self.first.dateChanged.connect(lambda _: self._show(Period(self.first.day, max(self.first.day, self.last.day))))
        self.last.dateChanged.connect(lambda _: self._show(Period(min(self.first.day, self.last.day), self.last.day)))
        workspace.watch(self._offer)

    def _offer(self) -> None:
        case = self._workspace.case
        if case and (case.path, case.usual_period) == self._offered:
            return
        days = case.usual_period if case else None
        self._offered = (case.path, days) if case else None
        self._named = [*periods.calendar(days, 1), *periods.calendar(days, 3)] if days else []
        self.choice.clear()
        self.choice.addItems([*(period.name for period in self._named), _OTHER_DAYS])
        for each in self.choice, self.first, self.last, self.stage, self.form, self.save_pdf, self.save_workbook:
            each.setEnabled(bool(days))
        self._fill(periods.chosen(days) if days else None)
        self._show(None)

    def _choose_named(self, index: int) -> None:
        if index < len(self._named):
            self._show(self._named[index])
        else:
            self.first.setFocus()

    def _show(self, period: Period | None) -> None:
        if period:
            self._fill(period)
        self.preview.period, self.preview.anonymous = period, bool(self.form.currentIndex())
        self.preview.stage = self.stage.currentData()
        self.preview.refresh()

    def _fill(self, period: Period | None) -> None:
        if period:
            first, last = min(each.first for each in self._named), max(each.last for each in self._named)
            self.first.offer(first, last, period.first)
            self.last.offer(first, last, period.last)
            self.choice.setCurrentIndex(self._named.index(period) if period in self._named else len(self._named))
        else:
            self.first.blank()
            self.last.blank()

    def _save(self, kind: dict[str, tuple[str]]) -> None:
        case, period, anonymous = self._workspace.case, self.preview.period, self.preview.anonymous
        if not case:
            return
        # Not after the case, whose name may be a participant's.
        name = f"Market report, {Period(self.first.day, self.last.day).name}{', for publication' * anonymous}"
        if not (
            outs := file_dialogs.files_to_write(self, "Save the Market Report", self._preferences.folder / name, kind)
        ):
            return
        out, request = outs[0], Request(case, period, self.preview.stage, anonymous, 0)
        self._preferences.folder, force = out.parent, output_files.is_confirmed(out)

        def work(progress: Progress) -> list[str]:
            figures = self.preview.review(request, subrange(progress, 0, 0.9))
            rest = subrange(progress, 0.9, 1)
            return market_report.write(case.path, out, figures, rest, anonymise=anonymous, draw=pdf.draw, force=force)

        def done(warnings: list[str]) -> str:
            self._tasks.warned.emit(warnings)
            return self._tasks.written(out)

        self._tasks.start("Writing the market report", work, done)
