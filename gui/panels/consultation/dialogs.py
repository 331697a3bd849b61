"""What the Consultation panel has to ask: which files, where to write, and why."""

import re
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QInputDialog, QWidget

_PACKS = {".pdf": "PDF (*.pdf)", ".xlsx": "Workbook (*.xlsx)"}


def file_name(text: str) -> str:
    """Without the marks that Windows allows in no file's name."""
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", text).strip(" .")


def files(parent: QWidget, title: str, folder: Path) -> list[Path]:
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, title, str(folder))[0]]


def target(parent: QWidget, title: str, suggested: Path) -> Path | None:
    name, _ = QFileDialog.getSaveFileName(parent, title, str(suggested), _PACKS.get(suggested.suffix, ""))
    return Path(name) if name else None


def reason_to_admit(parent: QWidget) -> str | None:
    asked = "Why should it count, though the simulation does not support it? The log keeps your reason."
    reason, given = QInputDialog.getText(parent, "Admit", asked)
    return reason if given else None
