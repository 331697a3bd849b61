"""The menus: each command, its shortcut, what it must ask first, and when it can be used."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow

from engine.formatting import counted
from gui.background.tasks import BUSY, Tasks
from gui.dialogs import file_dialogs, pack
from gui.help.menu import Help
from gui.importing.dialog import ImportDialog
from gui.model.workspace import Workspace
from gui.panels.consultation import reply
from gui.preferences import Preferences
from gui.shell.recent_files import RecentFiles
from gui.widgets.layout import add
from storage.db.connection import SUFFIX, is_case
from storage.exports import Audience

_Key = QKeySequence.StandardKey


def _is_one_case(paths: list[Path]) -> bool:
    return len(paths) == 1 and (is_case(paths[0]) or paths[0].suffix == SUFFIX)


class Commands:
    def __init__(self, window: QMainWindow, workspace: Workspace, tasks: Tasks, preferences: Preferences) -> None:
        self._window, self._workspace, self._tasks, self._preferences = window, workspace, tasks, preferences
        menus = window.menuBar()
        file, edit, self.view_menu, runs, about = map(menus.addMenu, ("&File", "&Edit", "&View", "&Run", "&Help"))
        self.new = add(
            file, "&New Case from Files…", lambda: self._ask_and_import(file_dialogs.files_to_import, True), _Key.New
        )
        self.open = add(file, "&Open Case…", self._ask_and_open, _Key.Open)
        self.recent, self.recent_menu = RecentFiles(preferences, tasks), file.addMenu("Open &Recent")
        self.recent_menu.aboutToShow.connect(lambda: self.recent.fill(self.recent_menu))
        self.demo = add(file, "Open the &Demo", tasks.open_demo)
        self.save_copy = add(file, "Save a Cop&y…", self._ask_and_copy, "Ctrl+Shift+S")
        self.close = add(file, "&Close Case", tasks.close, _Key.Close)
        file.addSeparator()
        self.import_files = add(
            file, "&Import Files…", lambda: self._ask_and_import(file_dialogs.files_to_import), "Ctrl+I"
        )
        self.import_folder = add(
            file, "Import a &Folder…", lambda: self._ask_and_import(file_dialogs.folder_to_import), "Ctrl+Shift+I"
        )
        self.import_asking = add(file, "Import with a &Mapping…", self._ask_and_map)
        self.templates = add(file, "Write Blank &Templates…", self._ask_for_templates)
        self.export = add(file, "&Export…", self._ask_and_export, "Ctrl+E")
        self.pack = add(file, "Export a Participant's &Pack…", self._ask_for_pack, "Ctrl+Shift+E")
        self.anonymous = add(file, "Export an &Anonymous Report…", lambda: self._ask_for_anonymous_report(True))
        self.anonymous_exact = add(
            file, "Export an Anonymous Report with No Ran&ges…", lambda: self._ask_for_anonymous_report(False)
        )
        file.addSeparator()
        add(file, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)
        self.undo = add(edit, "&Undo Change to the Inputs", tasks.undo, _Key.Undo)
        self.redo = add(edit, "&Redo", tasks.redo, _Key.Redo)
        self.run = runs.addAction("&Run")
        self.run.setShortcuts([QKeySequence("Ctrl+R"), QKeySequence("F5")])
        self.run_afresh = runs.addAction("Run &Afresh")
        self.cancel = add(runs, "&Cancel", tasks.cancel, "Ctrl+.")
        self.help = Help(window, about)
        workspace.watch(self._enable)
        tasks.needs_mapping.connect(self._map)
        tasks.replied.connect(lambda case, files: reply.review(window, tasks, case, files, None, lambda: None))
        tasks.started.connect(lambda _: self._enable())
        tasks.ended.connect(lambda _: self._enable())

    def _enable(self) -> None:
        idle, case = not self._tasks.busy, self._workspace.case is not None
        for action in self.new, self.open, self.demo, self.import_files, self.import_folder, self.import_asking:
            action.setEnabled(idle)
        for action in self.run, self.run_afresh, self.close, self.save_copy:
            action.setEnabled(idle and case)
        self.export.setEnabled(idle and self._workspace.view is not None)
        for action in self.pack, self.anonymous, self.anonymous_exact:
            action.setEnabled(idle and bool(self._workspace.view and self._workspace.view.run.rulebook))
        self.undo.setEnabled(idle and bool(self._tasks.undoable))
        self.redo.setEnabled(idle and bool(self._tasks.redoable))
        self.recent_menu.setEnabled(idle)
        self.cancel.setEnabled(not idle)

    @property
    def _case_to_add_to(self) -> Path | None:
        case = self._workspace.case
        return case.path if case and not case.settings.synthetic else None

    def describe_drop(self, paths: list[Path]) -> str:
        """Say in words what `take` would do with these files."""
        if self._tasks.busy:
            return BUSY
        if _is_one_case(paths):
            return f"Open {paths[0].name}"
        files, case = paths[0].name if len(paths) == 1 else counted(len(paths), "file"), self._case_to_add_to
        return f"Import {files} into {case.name}" if case else f"Start a new case with {files}"

    def take(self, paths: list[Path], new_case: bool = False, asking: bool = False) -> None:
        """A case is opened. Other files go into the open case, or into a new one if there is none or it is the demo."""
        if self._tasks.busy:
            self._tasks.refused.emit(BUSY)
            return
        if _is_one_case(paths):
            self._tasks.open(paths[0])
            return
        self._preferences.folder = paths[0].parent
        start = self._map if asking else self._tasks.import_files
        if self._case_to_add_to and not new_case:
            start(self._case_to_add_to, paths)
        elif path := file_dialogs.new_case(self._window, paths):
            start(path, paths)

    def _map(self, case: Path, files: list[Path]) -> None:
        dialog = ImportDialog(self._window, self._tasks.jobs, case, files)
        dialog.settled.connect(lambda mapping: self._tasks.import_files(case, files, mapping))
        dialog.open()

    def _ask_and_map(self) -> None:
        if paths := file_dialogs.files_to_import(self._window, self._preferences.folder):
            self.take(paths, asking=True)

    def _ask_for_templates(self) -> None:
        if out := file_dialogs.templates_target(self._window, self._preferences.folder / "Offerlens templates"):
            self._tasks.write_templates(out)

    def _ask_and_open(self) -> None:
        if path := file_dialogs.case_to_open(self._window, self._preferences.folder):
            self._preferences.folder = path.parent
            self._tasks.open(path)

    def _ask_and_import(self, ask: Callable[[QMainWindow, Path], list[Path]], new_case: bool = False) -> None:
        if paths := ask(self._window, self._preferences.folder):
            self.take(paths, new_case)

    def _ask_and_copy(self) -> None:
        if case := self._workspace.case:
            folder = self._preferences.folder if case.read_only else case.path.parent
            if out := file_dialogs.copy_target(self._window, folder / f"{case.path.stem} copy{SUFFIX}"):
                self._tasks.save_copy(out)

    def _ask_and_export(self) -> None:
        if view := self._workspace.view:
            suggested = self._preferences.folder / f"{view.path.stem} run {view.run.id}"
            if target := file_dialogs.export_target(self._window, suggested, view.path):
                self._preferences.folder = target[0].parent
                self._tasks.export(*target)

    def _ask_for_pack(self) -> None:
        if view := self._workspace.view:
            pack.export(self._window, view, self._workspace.selection.participant, self._preferences, self._tasks)

    def _ask_for_anonymous_report(self, ranges: bool) -> None:
        if view := self._workspace.view:
            title = f"Export an Anonymous Report{'' if ranges else ' with No Ranges'}"
            # Not after the case, whose name may be a participant's.
            suggested, kinds = (
                self._preferences.folder / "Market screening report",
                file_dialogs.REPORT | file_dialogs.WORKBOOK,
            )
            public = Audience(anonymise=True)
            if outs := file_dialogs.files_to_write(self._window, title, suggested, kinds, view.path, public):
                self._preferences.folder = outs[0].parent
                self._tasks.export(outs[0], anonymise=True, ranges=ranges)
