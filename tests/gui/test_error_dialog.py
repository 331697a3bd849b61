"""An unexpected error, wherever it arises, is logged and told calmly."""

import threading
import warnings

import pytest
from PySide6.QtCore import QTimer, qWarning
from PySide6.QtGui import QGuiApplication

from gui.dialogs import error
from storage.files import error_log
from tests.gui.conftest import run_pending_events

SECRET = "Alder offers at 1234.56"


def fail(*_):
    raise ValueError(SECRET)


PLACES = {
    "a slot": lambda window: QTimer.singleShot(0, fail),
    "a task": lambda window: window.tasks.start("Working", fail, str),
    "the end of a task": lambda window: window.tasks.start("Working", str, fail),
    "a thread": lambda window: threading.Thread(target=fail).start(),
}


def dialogs(window):
    return [each for each in window.findChildren(error.ErrorDialog) if each.isVisible()]


@pytest.mark.parametrize("place", PLACES)
def test_a_fault_is_told_and_the_work_goes_on(analyst, qtbot, place):
    window = analyst.window
    with error.install_error_hooks(window):
        PLACES[place](window)
        qtbot.waitUntil(lambda: bool(dialogs(window)))
    (dialog,) = dialogs(window)
    dialog.copy.click()
    for sent in QGuiApplication.clipboard().text(), error_log.log_path().read_text(encoding="utf-8"):
        assert "in fail" in sent and "ValueError" in sent and "Alder" not in sent and "1234" not in sent
    dialog.accept()
    analyst.wait()
    with qtbot.waitSignal(window.tasks.ended) as ended:
        window.tasks.start("Working", lambda _: "Done.", str)
    assert ended.args == ["Done."]


def test_a_fault_that_keeps_coming_is_told_and_logged_once(analyst, qtbot):
    window = analyst.window
    with error.install_error_hooks(window):
        for expected in 1, 0:
            for _ in range(3):
                QTimer.singleShot(0, fail)
            run_pending_events(qtbot)
            assert len(dialogs(window)) == expected
            for dialog in dialogs(window):
                dialog.accept()
    assert error_log.log_path().read_text(encoding="utf-8").count("in fail") == 1


def test_warnings_are_logged_without_their_particulars(analyst):
    with error.install_error_hooks(analyst.window):
        qWarning('Cannot open "Alder.olcase"')
        warnings.warn(SECRET, UserWarning, stacklevel=1)
    logged = error_log.log_path().read_text(encoding="utf-8")
    assert "Cannot open" in logged and "UserWarning in test_error_dialog.py" in logged and "Alder" not in logged
    assert not dialogs(analyst.window)
