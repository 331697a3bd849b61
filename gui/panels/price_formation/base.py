"""What the two tabs share: a period around the selection, and a location."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from threading import Lock
from typing import Any, TypeVar

from PySide6.QtCore import QSignalBlocker

from engine.market import spans
from engine.market.inputs import Inputs
from engine.market.spans import Span
from engine.market.tables import SYSTEM
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.model.cache import SingleFlightCache
from gui.model.empty import REPLAY, without_run
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import Panel
from gui.widgets.layout import drop_down, field
from storage.db.case import Case
from storage.db.sources import PathSource
from storage.services.cleared import Cleared

Data = TypeVar("Data")
_PERIODS = {"": "Selected time", "day": "Its day", "week": "Its week", "month": "Its month", "quarter": "Its quarter"}


@dataclass(frozen=True)
class Asked:
    span: Span
    location: str
    more: Hashable = None


class PeriodPanel(Panel[tuple[Data, list[str]]]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self._cache, self._location, self._zone = SingleFlightCache(8), "", ""
        self._periods: list[str | Span] = []
        self.period, self.location = drop_down(16), drop_down(12)
        self.period.activated.connect(lambda place: workspace.select_period(self._periods[place]))
        self.location.activated.connect(self._locate)
        self.fields = *field("Per&iod", self.period), *field("Lo&cation", self.location)

    def _locate(self, place: int) -> None:
        self._location = self.location.itemText(place) if place else ""
        self.refresh()

    def more(self, view: RunView, span: Span) -> Hashable:
        """Whatever else the answer rests on."""
        return None

    def request(self) -> Any:
        view, selection, case = self.workspace.view, self.workspace.selection, self.workspace.case
        if not view or view.run.strategies:
            return REPLAY if view else without_run(case)
        if selection.zone != self._zone:
            self._location = self._zone = selection.zone
        span = selection.period or selection.span
        if isinstance(span, str):
            span = spans.around(view.day(selection.time), span, view.timezone)
        return view, selection, Asked(span, self._location, self.more(view, span))

    def read(self, request: Any, progress: Progress) -> tuple[Data, list[str]]:
        view, _, asked = request

        def work(shared: Progress) -> tuple[Data, list[str]]:
            # The inputs keep the days last compared. They are read lazily, so threads take turns with them.
            turn, inputs = view.cached("inputs", lambda: (Lock(), Inputs(PathSource(view.path, view.run.revision))))
            with turn, Case.open(view.path) as case:
                cleared = Cleared(case, inputs, view.run.request, view.run)
                days = cleared.blocks("lmp", *asked.span)
                places = [name for name in (days[0].names if days else ()) if name != SYSTEM]
                return self.work_out(
                    cleared, asked.span, asked.location * (asked.location in places), asked.more, shared
                ), places

        return self._cache.get((view.key, asked), work, progress)

    def present(self, request: Any, data: tuple[Data, list[str]]) -> None:
        view, selection, asked = request
        self._periods = list(dict.fromkeys([*_PERIODS, selection.period]))
        names = [
            _PERIODS[each] if isinstance(each, str) else spans.in_words(each, view.timezone) for each in self._periods
        ]
        places = ["Whole market", *data[1]]
        for box, items, chosen in (
            (self.period, names, self._periods.index(selection.period)),
            (self.location, places, data[1].index(asked.location) + 1 if asked.location in data[1] else 0),
        ):
            with QSignalBlocker(box):
                box.clear()
                box.addItems(items)
                box.setCurrentIndex(chosen)
        for part in self.fields[2:]:
            part.setVisible(len(places) > 1)
        self.show_answer(view, selection, asked.span, data[0])

    @abstractmethod
    def work_out(self, cleared: Cleared, span: Span, location: str, more: Any, progress: Progress) -> Data:
        """On a background thread: touch no widget."""

    @abstractmethod
    def show_answer(self, view: RunView, selection: Selection, span: Span, data: Data) -> None: ...
