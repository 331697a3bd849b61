"""What every panel does: follow the workspace while on view, read in the background, and never paint stale data."""

from abc import abstractmethod
from functools import partial
from typing import Any, Generic, TypeVar

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from engine.progress import Progress
from gui.background.threads import Job, Jobs
from gui.model.cache import SingleFlightCache
from gui.model.empty import NO_CASE, NO_RULEBOOK, NO_RUN, NOT_SCREENED, REPLAY, Empty, Remedy, without_run
from gui.model.open_case import OpenCase
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.widgets.layout import GAP, boxed, button, column, label, row

Data = TypeVar("Data")

_PATIENCE_MS = 400
"""What is on view may lag the selection for this long before it gives way to a message."""


class Panel(QStackedWidget, Generic[Data]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__()
        self.workspace, self.jobs = workspace, jobs
        self.message = label(style="quiet", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setMargin(12)
        self.buttons = {remedy: button(remedy.value, partial(self._ask_for, remedy)) for remedy in Remedy}
        self._remedies = row(None, *self.buttons.values(), None)
        self._blank = column(None, self.message, self._remedies, None, gap=0)
        self.addWidget(boxed(self._blank))
        self._offer(())
        self._job: Job | None = None
        self._stale, self._how_far = True, ""
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(self._ask_to_wait)
        workspace.watch(self.refresh)

    def set_content(self, content: QWidget) -> None:
        self.addWidget(content)

    def speak_from_the_corner(self, margin: int) -> None:
        """For a message that is read as text, and not as a sign in the middle of the page."""
        self.message.setAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop)
        self.message.setMargin(margin)
        self.message.setObjectName("")
        self._remedies.setContentsMargins(margin, 0, 0, 0)
        for layout in self._blank, self._remedies:
            layout.takeAt(0)

    @property
    def applies(self) -> bool:
        """Whether a tab that holds it is shown."""
        return True

    @abstractmethod
    def request(self) -> Any:
        """What to pass to `read`, or the text to show in its place: an `Empty`, if a button would fill the panel."""

    @abstractmethod
    def read(self, request: Any, progress: Progress) -> Data:
        """On a background thread: touch no widget."""

    @abstractmethod
    def present(self, request: Any, data: Data) -> None: ...

    def refresh(self) -> None:
        self._stale = not self.isVisible()
        if self._job:
            self._job.cancel()
        if self._stale:
            self._patience.stop()
            return
        request = self.request()
        if isinstance(request, str):
            self._say(request)
            return

        def done(data: Data) -> None:
            if not job.cancelled:
                self._patience.stop()
                self.setCurrentIndex(1)
                self.present(request, data)

        def failed(reason: str) -> None:
            if not job.cancelled:
                self._say(reason)

        def watch(share: float, doing: str) -> None:
            if not job.cancelled:
                self._how_far = " ".join(filter(None, (doing, f"({share:.0%})" if share else "")))
                if not self._patience.isActive():
                    self._ask_to_wait()

        self._how_far = ""
        self._patience.start()
        job = self._job = self.jobs.start(partial(self._answer, request), done, failed, watch=watch)

    def _answer(self, request: Any, progress: Progress) -> Data:
        return self.read(request, progress)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if self._stale:
            self.refresh()

    def _ask_to_wait(self) -> None:
        self._say(f"Working it out…\n{self._how_far}".strip())

    def _say(self, text: str) -> None:
        self._patience.stop()
        self.message.setText(text)
        self._offer(text.remedies if isinstance(text, Empty) else ())
        self.setCurrentIndex(0)

    def _offer(self, remedies: tuple[Remedy, ...]) -> None:
        for remedy, each in self.buttons.items():
            each.setVisible(remedy in remedies)

    def _ask_for(self, remedy: Remedy) -> None:
        self.workspace.remedy(remedy)


class CasePanel(Panel[Data]):
    """Shows a case's inputs, and so needs no run."""

    def request(self) -> OpenCase | str:
        return self.workspace.case or NO_CASE


class InputsPanel(CasePanel[Data]):
    """A panel whose content is slow to work out and rests on the inputs alone, so it is read once a revision."""

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self._cache = SingleFlightCache(1)

    def _answer(self, request: OpenCase, progress: Progress) -> Data:
        return self._cache.get((request.path, request.revision, request.digests), partial(self.read, request), progress)


class RunPanel(Panel[Data]):
    """Shows the run on view at the selection."""

    no_run = NO_RUN

    @property
    def applies(self) -> bool:
        reason = self.request()
        return not (isinstance(reason, Empty) and reason.hides_tab)

    def request(self) -> tuple[RunView, Selection] | str:
        if not self.workspace.view:
            return without_run(self.workspace.case, self.no_run)
        if self.workspace.view.run.strategies:
            return REPLAY
        return self.lacks(self.workspace.view) or (self.workspace.view, self.workspace.selection)

    def lacks(self, view: RunView) -> str:
        """Why this run leaves the panel empty, if it does."""
        return ""

    def read(self, request: tuple[RunView, Selection], progress: Progress) -> Data:
        return self.fetch(*request, progress)

    def present(self, request: tuple[RunView, Selection], data: Data) -> None:
        self.draw(*request, data)

    @abstractmethod
    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> Data:
        """On a background thread: touch no widget."""

    @abstractmethod
    def draw(self, view: RunView, selection: Selection, data: Data) -> None: ...


class RulebookPanel(RunPanel[Data]):
    no_run = NOT_SCREENED

    def lacks(self, view: RunView) -> str:
        return "" if view.run.rulebook else NO_RULEBOOK


class Tabs(QTabWidget):
    def __init__(self, pages: dict[str, QWidget]) -> None:
        super().__init__()
        self.pages = pages
        for name, page in pages.items():
            holder = boxed(column(page))
            holder.setContentsMargins(0, GAP, 0, 0)
            self.addTab(holder, name)
        if panels := [page for page in pages.values() if isinstance(page, Panel)]:
            panels[0].workspace.watch(self._show_those_that_apply)

    def _show_those_that_apply(self) -> None:
        """If none does, the first stays to say why."""
        shown = [not isinstance(page, Panel) or page.applies for page in self.pages.values()]
        shown[0] |= not any(shown)
        if not shown[self.currentIndex()]:
            self.setTabVisible(shown.index(True), True)
            self.setCurrentIndex(shown.index(True))
        for place, wanted in enumerate(shown):
            if wanted != self.isTabVisible(place):
                self.setTabVisible(place, wanted)

    def open(self, name: str) -> QWidget:
        """A hidden tab that is asked for by name is shown, and says why it is empty."""
        self.setTabVisible(list(self.pages).index(name), True)
        self.setCurrentIndex(list(self.pages).index(name))
        return self.pages[name]
