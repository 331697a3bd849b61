"""The strip for notes and errors."""

from PySide6.QtWidgets import QPlainTextEdit

from tests.gui.conftest import run_pending_events


def test_a_message_of_several_lines_is_shown_whole_the_first_time(analyst, qtbot):
    notice = analyst.window.notice
    notice.say(["Before you send it: " + "a price at 15:00 EDT; " * 14])
    text = notice.findChild(QPlainTextEdit)
    qtbot.waitUntil(lambda: text.width() > analyst.window.width() / 2)
    run_pending_events(qtbot)
    assert not text.horizontalScrollBar().isVisible()
    assert text.verticalScrollBar().maximum() == 0
