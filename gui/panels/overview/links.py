"""Following a link from Overview, which needs no run, to a panel that does."""

from collections.abc import Callable
from datetime import date

from engine.run import RunRequest
from gui.background.tasks import Tasks
from gui.model.run_view import RunView
from gui.model.workspace import Workspace
from storage.db.runs import Run


def with_run(
    workspace: Workspace, tasks: Tasks, run: Run | None, days: tuple[date, date], then: Callable[[], None]
) -> None:
    """Bring a run on view first. With none, those days are cleared, and stored as a run."""
    if run is None:
        tasks.run(RunRequest(None, *days), panel="Overview", then=then)
    elif workspace.view and workspace.view.run.id == run.id:
        then()
    elif workspace.case:
        path = workspace.case.path

        def done(view: RunView) -> str:
            workspace.switch_to(view)
            return ""

        tasks.start(f"Reading run {run.id}", lambda _: RunView(path, run), done, then)
