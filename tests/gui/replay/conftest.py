import pytest
from PySide6.QtWidgets import QMessageBox

from tests.cli.replay.conftest import case, trial

__all__ = ["case", "trial"]


@pytest.fixture(autouse=True)
def prompts(monkeypatch):
    """The texts of the message boxes shown. Each is answered by closing without saving, so that no test hangs."""
    shown = []

    def answer(box):
        shown.append(box.text())
        next(button for button in box.buttons() if "Without" in button.text()).click()

    monkeypatch.setattr(QMessageBox, "exec", answer)
    return shown
