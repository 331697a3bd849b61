"""Which firm the Participants panel shows."""

from gui.model.run_view import RunView
from gui.model.selection import Selection


def firm_of(view: RunView, selection: Selection) -> str:
    """The selected one, or else the one that offered the most. It may open the case."""
    largest = *view.table("structure_summary")["participant"], *view.largest_participants
    return selection.participant or next(iter(largest), "")
