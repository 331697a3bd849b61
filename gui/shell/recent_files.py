"""The cases opened lately, for the File menu and the Welcome panel."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu

from gui.background.tasks import Tasks
from gui.preferences import Preferences

NOT_FOUND = "not found"


class RecentFiles(QObject):
    changed = Signal()

    def __init__(self, preferences: Preferences, tasks: Tasks) -> None:
        super().__init__(tasks)
        self._preferences, self._tasks = preferences, tasks

    @property
    def cases(self) -> dict[Path, bool]:
        """Each recent case, and whether its file exists. A missing one stays listed: its drive may be unplugged."""
        return {path: _is_there(path) for path in self._preferences.recent}

    def add(self, path: Path) -> None:
        self._set([path, *(other for other in self._preferences.recent if other != path)])

    def remove(self, path: Path) -> None:
        self._set([other for other in self._preferences.recent if other != path])

    def _set(self, paths: list[Path]) -> None:
        self._preferences.recent = paths
        self.changed.emit()

    def open(self, path: Path) -> None:
        if _is_there(path):
            self._tasks.open(path)
        else:
            self._tasks.refused.emit(
                f"{path.name} is no longer in {path.parent}. If it is on a drive that is not connected, connect it. "
                "If it has been moved, use File ▸ Open Case."
            )
            self.changed.emit()

    def fill(self, menu: QMenu) -> None:
        menu.clear()
        cases = self.cases
        for number, (path, there) in enumerate(cases.items(), start=1):
            where = f"{path.name}  ({path.parent if there else NOT_FOUND})".replace("&", "&&")
            menu.addAction(f"&{number}  {where}", partial(self.open, path))
        menu.addSeparator()
        found = [path for path, there in cases.items() if there]
        menu.addAction("&Forget Those Not Found", partial(self._set, found)).setEnabled(len(found) < len(cases))
        menu.addAction("&Clear the List", partial(self._set, [])).setEnabled(bool(cases))


def _is_there(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
