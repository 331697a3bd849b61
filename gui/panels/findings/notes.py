"""What must be known before relying on a run. Each name and day in a note leads to the panel that shows it."""

import re
from datetime import date
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea

from engine.market.time_axis import day_start
from engine.progress import Progress
from gui.background.threads import Jobs
from gui.model.empty import Empty
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace
from gui.panels.base import RunPanel
from gui.widgets.labels import Link, LinkLabel
from gui.widgets.layout import boxed, column
from storage.services.headlines import reuse_in_words

_SHORTEST_NAME = 3
"""A shorter name would be found in ordinary words and figures."""
_DAY = r"\d{4}-\d\d-\d\d"


class Note(NamedTuple):
    text: str
    link: str = ""
    """The words of a link that follows it, to a panel and a tab."""
    leads_to: tuple[str, str] = ("", "")


class _Place(NamedTuple):
    panel: str
    tab: str = ""
    participant: str = ""
    resource: str = ""
    time: float | None = None


def notes_of(view: RunView) -> list[Note]:
    doubts = view.headline.doubts
    gaps = view.headline.reasons[len(doubts) :]
    return [
        *(Note(text, "See them", ("Findings", "Not reliable")) for text in doubts),
        *(Note(text, "See what the case holds", ("Data", "Overview")) for text in gaps),
        *map(Note, [*view.headline.conversion, *view.notes]),
        *(Note(f"{text} Run ▸ Run Afresh works them out again.") for text in reuse_in_words(view.summary)),
    ]


def _places(view: RunView) -> dict[str, _Place]:
    """By name or date, where the run has most to show of it."""
    resources, drift = view.resources(view.clock.start), view.table("reference_drift")
    places = {name: _Place("Offers", "Supply stack", name) for name in resources.portfolios}
    for name, time in view.table("persistence")[["participant", "first"]].to_numpy()[::-1]:
        places[name] = _Place("Findings", "Triggered", name, time=time)
    places |= {name: _Place("Offers", "Unit", resource=name) for name in {*resources.plant, *resources.names}}
    places |= {name: _Place("Offers", "Reference drift", resource=name) for name in drift["resource"]}
    keys = view.run.rulebook.parameters if view.run.rulebook else ()
    places |= {key: _Place("Rulebook", "Parameters") for key in keys if "." in key}
    water = view.table("water_days")
    low = set(water["date"][water["plants_triggered"] > 0])
    for day in set(re.findall(_DAY, " ".join(note.text for note in notes_of(view)))) & set(view.clock.dates):
        start = day_start(date.fromisoformat(day), view.timezone)
        places[day] = _Place("Water" if day in low else "Prices", time=start)
    return {name: place for name, place in places.items() if len(name) >= _SHORTEST_NAME}


class NotesPanel(RunPanel[dict[str, _Place]]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.said, page = LinkLabel(), QScrollArea(widgetResizable=True)
        self.said.setAlignment(Qt.AlignmentFlag.AlignTop)
        page.setFrameShape(QFrame.Shape.NoFrame)
        page.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        page.setWidget(boxed(column(self.said, margin=14), "card"))
        self.set_content(page)

    def lacks(self, view: RunView) -> str:
        return "" if notes_of(view) else Empty("This run has no notes.", hides_tab=True)

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> dict[str, _Place]:
        return view.cached("places", partial(_places, view))

    def draw(self, view: RunView, selection: Selection, data: dict[str, _Place]) -> None:
        parts: list[str | Link] = []
        for note in notes_of(view):
            named = sorted((name for name in data if name in note.text), key=len, reverse=True)
            pieces = re.split(rf"(?<!\w)({'|'.join(map(re.escape, named))})(?!\w)", note.text) if named else [note.text]
            parts += [Link(text, partial(self._go, data[text])) if at % 2 else text for at, text in enumerate(pieces)]
            parts += [" ", Link(f"{note.link}.", partial(self.workspace.open_panel, *note.leads_to))] * bool(note.link)
            parts += ["\n\n"]
        self.said.say(*parts[:-1])

    def _go(self, place: _Place) -> None:
        if place.participant or place.resource or place.time:
            self.workspace.select_subject(place.participant, place.resource, place.time)
        self.workspace.open_panel(place.panel, place.tab)
