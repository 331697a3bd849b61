"""A strip for notes and errors, shown in place. Its text can be selected, and scrolls when it is long."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QPlainTextEdit

from gui.widgets.layout import column, row, small_button


class Notice(QFrame):
    def __init__(self, most_lines: int, closable: bool = False) -> None:
        super().__init__()
        self.most_lines = most_lines
        self._text = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self._text.setStyleSheet("QPlainTextEdit { background: transparent; border: 0; }")
        self._text.setAccessibleName("Message")
        self._text.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._text.document().setDocumentMargin(0)
        close = small_button("Dismiss")
        close.clicked.connect(self.hide)
        text = column(self._text, margin=4)
        self.setLayout(row(text, column(close, None), grow=text, margin=2))
        close.setVisible(closable)
        self.hide()

    @property
    def text(self) -> str:
        return "" if self.isHidden() else self._text.toPlainText()

    def say(self, lines: list[str], fault: bool = False) -> None:
        """Show some lines, or hide the notice if there are none."""
        self.setObjectName("fault" if fault else "note")
        self.style().polish(self)
        self._text.setPlainText("\n".join(f"• {line}" if len(lines) > 1 else line for line in lines))
        self.setVisible(bool(lines))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        metrics, width = self._text.fontMetrics(), max(self._text.width() - 14, 100)
        needed = metrics.boundingRect(0, 0, width, 0, Qt.TextFlag.TextWordWrap, self._text.toPlainText()).height()
        lines = min(round(needed / metrics.lineSpacing()), self.most_lines)
        # Whole lines only: room at the foot would show the top half of the next.
        self._text.setFixedHeight(lines * self._text.cursorRect().height() + 2)
