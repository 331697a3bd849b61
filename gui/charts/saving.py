"""A chart as a picture: PNG, or SVG or PDF drawn as vectors. pyqtgraph's own SVG exporter raises."""

from html import escape
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QMarginsF, QPoint, QRect, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter, QTextDocument
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QMessageBox, QWidget

from engine.errors import Refusal
from gui import theme
from gui.charts.flat_painter import FlatPainter
from gui.dialogs import file_dialogs
from storage.db import output_files

_KINDS = {"Picture (*.png)": (".png",), "Drawing (*.svg)": (".svg",), "Document (*.pdf)": (".pdf",)}
_MARGIN = 8


class Picture:
    """The chart as it is on view, under its whole title and its legend, and with no button."""

    def __init__(self, view: pg.PlotWidget, title: str, caption: str) -> None:
        """The `caption` is markup."""
        self._view, self._title = view, title
        self._head = QTextDocument(defaultFont=view.font(), documentMargin=0)
        self._head.setHtml(f'<div style="color:{theme.code("ink")}"><b>{escape(self._title)}</b><br>{caption}')
        self._head.setTextWidth(self._view.width())
        self._plot = QRect(QPoint(_MARGIN, _MARGIN + round(self._head.size().height())), self._view.viewport().size())
        self._size = QSize(self._plot.right() + _MARGIN, self._plot.bottom() + _MARGIN)

    def _paint(self, device: QPaintDevice, vectors: bool) -> None:
        """Dots are otherwise stamped from a small bitmap."""
        dots = [item for item in self._view.scene().items() if vectors and isinstance(item, pg.ScatterPlotItem)]
        for item in dots:
            item.setExportMode(True, {"antialias": True})
        with (FlatPainter if vectors else QPainter)(device) as painter:
            painter.fillRect(QRect(QPoint(), self._size), theme.colour("paper"))
            self._view.render(painter, QRectF(self._plot), self._view.viewport().rect())
            painter.translate(_MARGIN, _MARGIN)
            self._head.drawContents(painter)
        for item in dots:
            item.setExportMode(False)

    def image(self) -> QImage:
        scale = self._view.devicePixelRatioF()
        image = QImage(self._size * scale, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(scale)
        self._paint(image, vectors=False)
        return image

    def encoded(self, extension: str) -> bytes:
        # At the screen's resolution a dot of the screen is a unit of the drawing, so type keeps its size.
        buffer, resolution = QBuffer(), self._view.logicalDpiX()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        if extension == ".svg":
            drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
            drawing.setOutputDevice(buffer)
            drawing.setResolution(resolution)
            drawing.setSize(self._size)
            drawing.setViewBox(QRect(QPoint(), self._size))
            drawing.setTitle(self._title)
            self._paint(drawing, vectors=True)
        elif extension == ".pdf":
            page = QPdfWriter(buffer)
            page.setResolution(resolution)
            inches, exactly = QSizeF(self._size) / resolution, QPageSize.SizeMatchPolicy.ExactMatch
            page.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", exactly))
            page.setPageMargins(QMarginsF())
            page.setTitle(self._title)
            self._paint(page, vectors=True)
        else:
            self.image().save(buffer, "PNG")  # type: ignore[call-overload]
        return bytes(buffer.data().data())

    def ask_and_save(self, parent: QWidget) -> None:
        title, suggested = "Save the Chart", Path(file_dialogs.file_name(self._title)[:100] or "Chart")
        for out in file_dialogs.files_to_write(parent, title, suggested, _KINDS):
            try:
                with output_files.output(out, "a chart") as scratch:
                    scratch.write_bytes(self.encoded(out.suffix))
            except Refusal as refusal:
                box = QMessageBox(QMessageBox.Icon.Warning, title, str(refusal), parent=parent)
                box.setTextFormat(Qt.TextFormat.PlainText)
                box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
                box.open()
