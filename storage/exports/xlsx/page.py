"""A sheet of running text and labelled figures."""

from collections.abc import Sequence
from typing import Any

from storage.exports.plots import Plot, two_to_a_row
from storage.exports.xlsx.book import INK, LINE_POINTS, MUTED, RULE, WARNING, WHOLE, Book, lines, put
from storage.exports.xlsx.contents import Listing
from storage.exports.xlsx.native_charts import ChartData
from storage.exports.xlsx.table_sheets import parts
from storage.text.labels import INVENTED

_WIDTHS, _WIDTHS_FOR_LONG_SUMS = (40, 17, 60), (40, 27, 50)
"""Of a label, a figure and a remark, in characters."""
_NARROWER_THAN_DIGITS = 1.1
"""Widths count digits, and running text needs less room."""
_PIXELS_A_CHARACTER, _CHART_PIXELS = 7, 340


class Page:
    """Lines written from the top down."""

    def __init__(self, book: Book, title: str, widths: Sequence[float] = ()) -> None:
        self.book, self._sheet, self._row = book, book.sheet(title, landscape=False), 0
        self._breaks: list[int] = []
        self._widths = widths or (_WIDTHS if book.currency.is_dollar_sized else _WIDTHS_FOR_LONG_SUMS)
        for index, width in enumerate(self._widths):
            self._sheet.set_column(index, index, width)

    def line(self, cells: Sequence[tuple[object, dict[str, Any]]], points: float = LINE_POINTS) -> None:
        """The last cell takes all the width that is left."""
        last = len(cells) - 1
        widths = [*self._widths[:last], sum(self._widths[last:])]
        needed = [
            lines(value, width * _NARROWER_THAN_DIGITS * LINE_POINTS / points)
            for (value, _), width in zip(cells, widths, strict=True)
            if isinstance(value, str)
        ]
        self._sheet.set_row(self._row, points * max([1, *needed]) + 2)
        for index, (value, properties) in enumerate(cells):
            style = self.book.style(text_wrap=True, quote_prefix=isinstance(value, str), **properties)
            if index == last < len(self._widths) - 1:
                self._sheet.merge_range(self._row, index, self._row, len(self._widths) - 1, "", style)
            put(self._sheet, self._row, index, value, style)
        self._row += 1

    def turn(self) -> None:
        """What follows starts a new printed page."""
        self._breaks.append(self._row)
        self._sheet.set_h_pagebreaks(self._breaks)

    def title(self, text: str) -> None:
        self.line([(text, {"bold": True, "font_size": 16, "font_color": INK})], points=23)

    def heading(self, text: str) -> None:
        self._row += 1
        self.line([(text, {"bold": True, "font_size": 12, "font_color": INK, "bottom": 1, "bottom_color": INK})], 17)

    def gap(self, points: float = LINE_POINTS / 2) -> None:
        self._sheet.set_row(self._row, points)
        # A row with no cell is not written, and nor is its height.
        put(self._sheet, self._row, 0, None, self.book.style())
        self._row += 1

    def charts(self, plots: Sequence[Plot], data: ChartData) -> None:
        """Each row of charts lies in one tall row of the sheet, so that no printed page cuts it."""
        for row in two_to_a_row(plots):
            width, top = int(sum(self._widths) * _PIXELS_A_CHARACTER / len(row)), self._row
            self.gap(_CHART_PIXELS * 0.75 + LINE_POINTS / 2)
            for index, plot in enumerate(row):
                place = {"x_offset": index * width, "y_offset": 4, "description": plot.title}
                self._sheet.insert_chart(top, 0, data.chart(plot, width, _CHART_PIXELS), place)

    def paragraph(self, text: str, **style: Any) -> None:
        self.line([(text, style)])

    def notice_if_synthetic(self) -> None:
        if self.book.settings.synthetic:
            self.paragraph(INVENTED, bold=True, bg_color=WARNING)

    def headline(self, said: Sequence[str]) -> None:
        self.gap()
        for number, sentence in enumerate(said):
            self.paragraph(sentence, bold=number == 0)
        self.gap()

    def sentences(self, heading: str, said: Sequence[str]) -> None:
        """With none, the heading is left out too."""
        if said:
            self.heading(heading)
        for sentence in said:
            self.paragraph(sentence, bottom=1, bottom_color=RULE)

    def fact(self, label: str, value: object, number_format: str = "General") -> None:
        self.line([(label, {"font_color": MUTED}), (value, {"align": "left", "num_format": number_format})])

    def figure(self, label: str, value: object, remark: str = "", number_format: str = WHOLE, **style: Any) -> None:
        ruled = {"bottom": 1, "bottom_color": RULE}
        figure = {"align": "right", "bold": True, "num_format": number_format}
        aside = {"font_color": MUTED, "align": "left", "indent": 1}
        self.line([(label, ruled | style), (value, ruled | figure), (remark, ruled | aside)])

    def link(self, title: str, rows: int, about: str) -> None:
        self._sheet.write_url(self._row, 0, f"internal:'{title}'!A1")
        self.figure(title, rows, about, font_color=INK, underline=1)

    def links(self, listings: Sequence[Listing]) -> None:
        for listing in listings:
            for title, rows in parts(listing):
                self.link(title, len(rows), listing.about)
