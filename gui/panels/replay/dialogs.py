"""The Replay panel's questions: which resource, which file, and whether to give up edits."""

from pathlib import Path

from PySide6.QtWidgets import QInputDialog, QWidget

from gui.dialogs import file_dialogs

_STRATEGIES = "Strategies (*.toml)"


def resource(parent: QWidget, names: list[str], selected: str, infer: bool) -> str | None:
    title = "Infer an Offer" if infer else "Start from Real Offers"
    start = names.index(selected) if selected in names else 0
    name, chosen = QInputDialog.getItem(parent, title, "Resource", names, start, editable=False)
    return name if chosen else None


def file_to_open(parent: QWidget, folder: Path) -> Path | None:
    return file_dialogs.file_to_open(parent, "Open a Strategy", folder, _STRATEGIES)


def file_to_write(parent: QWidget, folder: Path) -> Path | None:
    return file_dialogs.file_to_write(parent, "Write the Strategy", folder / "strategy.toml", _STRATEGIES)


def discard(parent: QWidget, names: list[str]) -> bool:
    text = "\n".join(["These strategies have edits that are not saved:", "", *names])
    return file_dialogs.accepts_loss(parent, "Offerlens", text, "", "Close &Without Saving", "Go &Back")
