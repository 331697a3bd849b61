"""Why a panel is empty, and what would fill it."""

from enum import Enum
from typing import Self

from gui.model.open_case import OpenCase


class Remedy(Enum):
    """Each is a button, with these words on it."""

    OPEN = "Open a Case…"
    IMPORT = "Import Files…"
    EDIT = "Edit the Tables"
    CLEAR = "Clear the Market"
    SCREEN = "Run a Rulebook"


class Empty(str):
    """The text that a panel shows in place of its content, with a button for each remedy.

    With `hides_tab` the run on view has nothing to do with the panel, and a tab that holds it is not shown.
    """

    remedies: tuple[Remedy, ...]
    hides_tab: bool

    def __new__(cls, text: str, *remedies: Remedy, hides_tab: bool = False) -> Self:
        made = super().__new__(cls, text)
        made.remedies, made.hides_tab = remedies, hides_tab
        return made


NO_CASE = Empty("Open a case, or drop an operator's files on this window.", Remedy.IMPORT, Remedy.OPEN)
NO_DATA = Empty("The case has no offers, demand or prices yet.", Remedy.IMPORT)
NO_RUN = Empty("The market has not been cleared yet. That needs no rulebook.", Remedy.CLEAR)
NOT_SCREENED = Empty("No rulebook has been run. Choose one and a period above, and run it.", Remedy.SCREEN)
NO_RULEBOOK = Empty(
    "This run only cleared the market. Choose a rulebook above, and run it.", Remedy.SCREEN, hides_tab=True
)
REPLAY = Empty("This run is a replay, which the Replay panel shows. Choose another above, or make one.", Remedy.CLEAR)


def without_run(case: OpenCase | None, otherwise: Empty = NO_RUN) -> Empty:
    """What a panel that needs a run says. It offers no run that the case's tables cannot give."""
    if not case or not case.period:
        return NO_DATA if case else NO_CASE
    lacking = [table for table in ("offers", "demand") if table not in case.tables]
    # Some tests need only schedules and prices.
    if lacking and not (Remedy.SCREEN in otherwise.remedies and "resources" in case.tables):
        return Empty(f"The case has no {' or '.join(lacking)}, so the market cannot be cleared.", Remedy.IMPORT)
    return otherwise
