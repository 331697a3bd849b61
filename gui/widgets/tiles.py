"""A row of headline figures."""

from PySide6.QtWidgets import QWidget

from gui.widgets.layout import boxed, column, label, row, tip, yielding


class Tiles(QWidget):
    def __init__(self, meanings: dict[str, str]) -> None:
        """Each tile's caption, and what it means."""
        super().__init__()
        self.figures = {caption: yielding(label(style="figure")) for caption in meanings}
        layout = row()
        for caption, figure in self.figures.items():
            tile = boxed(column(figure, yielding(label(caption, "quiet")), gap=0), "card")
            tile.setContentsMargins(10, 4, 10, 5)
            tile.setToolTip(tip(meanings[caption]))
            layout.addWidget(tile, 1)
        self.setLayout(layout)

    def set_figures(self, *figures: str) -> None:
        for widget, text in zip(self.figures.values(), figures, strict=True):
            widget.setText(text)
