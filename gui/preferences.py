"""What is remembered from one start to the next."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

from gui.theme import SCHEMES

_MAX_RECENT = 8


class Preferences:
    def __init__(self, settings: QSettings) -> None:
        self._settings = settings

    @property
    def recent(self) -> list[Path]:
        return [Path(name) for name in str(self._settings.value("recent", "")).splitlines()]

    @recent.setter
    def recent(self, paths: list[Path]) -> None:
        self._settings.setValue("recent", "\n".join(map(str, paths[:_MAX_RECENT])))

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

    def layout(self, key: str) -> str:
        """How some part of the window was left; empty if as usual."""
        return str(self._settings.value(f"layout/{key}", ""))

    def set_layout(self, key: str, value: str) -> None:
        self._settings.setValue(f"layout/{key}", value)

    def forget_layout(self) -> None:
        self._settings.remove("layout")
        self._settings.remove("geometry")
