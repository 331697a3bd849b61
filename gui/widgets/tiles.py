"""A row of headline figures."""

from collections.abc import Mapping

from PySide6.QtWidgets import QWidget

from gui.widgets.labels import tip
from gui.widgets.layout import boxed, column, label, row, yielding


class Tiles(QWidget):
    def __init__(self, *captions: str, meanings: Mapping[str, str] | None = None) -> None:
        """A caption that is no term of the glossary needs a meaning."""
        super().__init__()
        self.figures = {caption: label(style="figure", wrap=True) for caption in captions}
        layout = row()
        for caption, figure in self.figures.items():
            # Only the caption may be cut off: a figure without its last digit is another figure.
            under = yielding(label(caption, "quiet"))
            tile = boxed(column(figure, under, gap=0), "card")
            tile.setContentsMargins(10, 4, 10, 5)
            if meanings:
                under.setToolTip(tip(meanings[caption]))
            tile.setToolTip(under.toolTip())
            layout.addWidget(tile, 1)
        self.setLayout(layout)

    def set_figures(self, *figures: str) -> None:
        for widget, text in zip(self.figures.values(), figures, strict=True):
            widget.setText(text)
