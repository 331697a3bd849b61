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
from gui.model.open_case import OpenCase
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.widgets.layout import GAP, boxed, column, label

Data = TypeVar("Data")

_NO_CASE = "Open a case, or drop an operator's files on this window."
_NO_RUN = "This panel shows the results of a run. Choose a rulebook and a period above, and press Run."
_NO_RULEBOOK = "This run only cleared the market. Choose a rulebook above and press Run to screen it."
_REPLAY = "This run is a replay, which the Replay panel shows. Choose another run above, or press Run to make one."
_PATIENCE_MS = 400
"""What is on view may lag the selection for this long before it gives way to a message."""


class Panel(QStackedWidget, Generic[Data]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__()
        self.workspace, self.jobs = workspace, jobs
        self.message = label(style="quiet", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setMargin(40)
        self.addWidget(self.message)
        self._job: Job | None = None
        self._stale, self._how_far = True, ""
        self._patience = QTimer(self, singleShot=True, interval=_PATIENCE_MS)
        self._patience.timeout.connect(self._ask_to_wait)
        workspace.watch(self.refresh)

    def set_content(self, content: QWidget) -> None:
        self.addWidget(content)

    @abstractmethod
    def request(self) -> Any:
        """What to pass to `read`, or the text to show in its place."""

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
        self.setCurrentIndex(0)


class CasePanel(Panel[Data]):
    """Shows a case's inputs, and so needs no run."""

    def request(self) -> OpenCase | str:
        return self.workspace.case or _NO_CASE


class InputsPanel(CasePanel[Data]):
    """A panel whose content is slow to work out and rests on the inputs alone, so it is read once a revision."""

    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self._cache = SingleFlightCache(1)

    def _answer(self, request: OpenCase, progress: Progress) -> Data:
        return self._cache.get((request.path, request.revision, request.digests), partial(self.read, request), progress)


class RunPanel(Panel[Data]):
    """Shows the run on view at the selection."""

    def request(self) -> tuple[RunView, Selection] | str:
        if not self.workspace.view:
            return _NO_RUN if self.workspace.case else _NO_CASE
        if self.workspace.view.run.strategies:
            return _REPLAY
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
    def lacks(self, view: RunView) -> str:
        return "" if view.run.rulebook else _NO_RULEBOOK


class Tabs(QTabWidget):
    def __init__(self, pages: dict[str, QWidget]) -> None:
        super().__init__()
        self.pages = pages
        for name, page in pages.items():
            holder = boxed(column(page))
            holder.setContentsMargins(0, GAP, 0, 0)
            self.addTab(holder, name)

    def open(self, name: str) -> QWidget:
        self.setCurrentIndex(list(self.pages).index(name))
        return self.pages[name]
