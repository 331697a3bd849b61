"""The menus: each command, its shortcut, what it must ask first, and when it can be used."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QMessageBox

from engine import VERSION
from gui import dialogs, pack_dialog
from gui.model.workspace import Workspace
from gui.preferences import Preferences
from gui.tasks import Tasks
from storage.casefile import SUFFIX, is_case

_Key = QKeySequence.StandardKey
_ABOUT = (
    f"Offerlens {VERSION}\nA workstation for electricity market surveillance.\nFree software, under the MIT licence."
)


def add(menu: QMenu, text: str, act: Callable[[], object], keys: str | _Key = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda: act())
    return action


class Commands:
    def __init__(self, window: QMainWindow, workspace: Workspace, tasks: Tasks, preferences: Preferences) -> None:
        self._window, self._workspace, self._tasks, self._preferences = window, workspace, tasks, preferences
        menus = window.menuBar()
        file, edit, self.view_menu, runs, about = map(menus.addMenu, ("&File", "&Edit", "&View", "&Run", "&Help"))
        self.new = add(
            file, "&New Case from Files…", lambda: self._ask_and_import(dialogs.files_to_import, True), _Key.New
        )
        self.open = add(file, "&Open Case…", self._ask_and_open, _Key.Open)
        self.demo = add(file, "Open the &Demo", tasks.open_demo)
        self.save_copy = add(file, "Save a Cop&y…", self._ask_and_copy, "Ctrl+Shift+S")
        self.close = add(file, "&Close Case", tasks.close, _Key.Close)
        file.addSeparator()
        self.import_files = add(file, "&Import Files…", lambda: self._ask_and_import(dialogs.files_to_import), "Ctrl+I")
        self.import_folder = add(
            file, "Import a &Folder…", lambda: self._ask_and_import(dialogs.folder_to_import), "Ctrl+Shift+I"
        )
        self.export = add(file, "&Export…", self._ask_and_export, "Ctrl+E")
        self.pack = add(file, "Export a Participant's &Pack…", self.ask_for_pack)
        self.anonymous = add(file, "Export an &Anonymous Report…", self._ask_for_anonymous_report)
        file.addSeparator()
        add(file, "&Quit", window.close, _Key.Quit).setMenuRole(QAction.MenuRole.QuitRole)
        self.undo = add(edit, "&Undo Change to the Inputs", tasks.undo, _Key.Undo)
        self.redo = add(edit, "&Redo", tasks.redo, _Key.Redo)
        self.run = runs.addAction("&Run")
        self.run.setShortcuts([QKeySequence("Ctrl+R"), QKeySequence("F5")])
        self.cancel = add(runs, "&Cancel", tasks.cancel, "Ctrl+.")
        add(about, "&About Offerlens", lambda: QMessageBox.about(window, "About Offerlens", _ABOUT))
        tasks.letter = lambda: preferences.letter
        workspace.watch(self._enable)
        tasks.started.connect(lambda _: self._enable())
        tasks.ended.connect(lambda _: self._enable())

    def _enable(self) -> None:
        idle, case = not self._tasks.busy, self._workspace.case is not None
        for action in self.new, self.open, self.demo, self.import_files, self.import_folder:
            action.setEnabled(idle)
        for action in self.run, self.close, self.save_copy:
            action.setEnabled(idle and case)
        self.export.setEnabled(idle and self._workspace.view is not None)
        for action in self.pack, self.anonymous:
            action.setEnabled(idle and bool(self._workspace.view and self._workspace.view.run.rulebook))
        self.undo.setEnabled(idle and bool(self._tasks.undoable))
        self.redo.setEnabled(idle and bool(self._tasks.redoable))
        self.cancel.setEnabled(not idle)

    def take(self, paths: list[Path], new_case: bool = False) -> None:
        """A case is opened. Other files go into the open case, or into a new one if there is none or it is the demo."""
        if len(paths) == 1 and (is_case(paths[0]) or paths[0].suffix == SUFFIX):
            self._tasks.open(paths[0])
            return
        case = self._workspace.case
        self._preferences.folder = paths[0].parent
        if case and not case.settings.synthetic and not new_case:
            self._tasks.import_files(case.path, paths)
        elif path := dialogs.new_case(self._window, paths[0].with_name(paths[0].stem + SUFFIX)):
            self._tasks.import_files(path, paths)

    def _ask_and_open(self) -> None:
        if path := dialogs.case_to_open(self._window, self._preferences.folder):
            self._preferences.folder = path.parent
            self._tasks.open(path)

    def _ask_and_import(self, ask: Callable[[QMainWindow, Path], list[Path]], new_case: bool = False) -> None:
        if paths := ask(self._window, self._preferences.folder):
            self.take(paths, new_case)

    def _ask_and_copy(self) -> None:
        if case := self._workspace.case:
            folder = self._preferences.folder if case.read_only else case.path.parent
            if out := dialogs.copy_target(self._window, folder / f"{case.path.stem} copy{SUFFIX}"):
                self._tasks.save_copy(out)

    def _ask_and_export(self) -> None:
        if view := self._workspace.view:
            suggested = self._preferences.folder / f"{view.path.stem} run {view.run.id}"
            if target := dialogs.export_target(self._window, suggested):
                self._preferences.folder = target[0].parent
                self._tasks.export(*target)

    def ask_for_pack(self, participant: str = "") -> None:
        if view := self._workspace.view:
            participant = participant or self._workspace.selection.participant
            if asked := pack_dialog.ask(self._window, view, participant, self._preferences):
                self._tasks.export_for(*asked)

    def _ask_for_anonymous_report(self) -> None:
        kinds: dict[str, tuple[str, ...]] = {"Report (*.pdf)": (".pdf",), "Workbook (*.xlsx)": (".xlsx",)}
        # Not after the case, whose name may be a participant's.
        suggested = self._preferences.folder / "Market screening report"
        if outs := dialogs.report_target(self._window, "Export an Anonymous Report", suggested, kinds):
            self._preferences.folder = outs[0].parent
            self._tasks.export(outs[0], anonymise=True)
