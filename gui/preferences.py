"""What is remembered from one start to the next."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

from gui.theme import SCHEMES
from storage.casefile import is_case

_MOST_RECENT = 8


class Preferences:
    def __init__(self, settings: QSettings) -> None:
        self._settings = settings

    @property
    def recent(self) -> list[Path]:
        names = str(self._settings.value("recent", "")).splitlines()
        return [path for path in map(Path, names) if is_case(path)]

    def add_recent(self, path: Path) -> None:
        paths = [path, *(other for other in self.recent if other != path)]
        self._settings.setValue("recent", "\n".join(map(str, paths[:_MOST_RECENT])))

    @property
    def folder(self) -> Path:
        """Where file dialogs start."""
        return Path(str(self._settings.value("folder", str(Path.cwd()))))

    @folder.setter
    def folder(self, folder: Path) -> None:
        self._settings.setValue("folder", str(folder))

    @property
    def scheme(self) -> str:
        scheme = str(self._settings.value("scheme"))
        return scheme if scheme in SCHEMES else SCHEMES[0]

    @scheme.setter
    def scheme(self, scheme: str) -> None:
        self._settings.setValue("scheme", scheme)

    @property
    def letter(self) -> str:
        """The analyst's own template for a pack's letter; empty for the usual one."""
        return str(self._settings.value("letter", ""))

    @letter.setter
    def letter(self, template: str) -> None:
        self._settings.setValue("letter", template)

    @property
    def geometry(self) -> QByteArray:
        geometry = self._settings.value("geometry")
        return geometry if isinstance(geometry, QByteArray) else QByteArray()

    @geometry.setter
    def geometry(self, geometry: QByteArray) -> None:
        self._settings.setValue("geometry", geometry)
