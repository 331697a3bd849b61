"""Plots as the spreadsheet's own charts, and the sheet that holds the figures of those that have no table."""

from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_range_abs

from storage.exports.plots import Plot, Series
from storage.exports.xlsx.book import INK, MUTED, RULE, Book, put

_KINDS = {"steps": "line", "lines": "line", "ranking": "bar"}
_FONT = {"size": 9, "bold": False, "color": MUTED}
_MOST_LABELS_A_PIXEL = 1 / 80
_BASE = "Below the bar"


def chart(book: Book, plot: Plot, width: int, height: int) -> Any:
    """With no title. Its cells must be on some sheet."""
    kind, stacked = _KINDS.get(plot.style, "column"), plot.style in ("stack", "waterfall")
    made = book.chart(kind, stacked)
    for series in plot.series:
        look: dict[str, Any] = {"fill": {"color": series.colour}, "gap": 40, "invert_if_negative": False}
        if kind == "line":
            look = {"line": {"color": series.colour, "width": 2}}
        elif plot.style == "waterfall" and series.name == _BASE:
            look = {"fill": {"none": True}, "gap": 40}
        elif plot.style == "waterfall":
            look["points"] = [{"fill": {"color": colour}} for colour in series.role.split()]
            del look["fill"]
        made.add_series(
            {
                # XlsxWriter takes a name such as Gas!A1 for a cell.
                "name": series.name.replace("!", "\N{FULLWIDTH EXCLAMATION MARK}"),
                "categories": f"={plot.label_cells}",
                "categories_data": list(plot.labels),
                "values": f"={series.cells}",
                "values_data": [value if value == value else None for value in series.values],
                **look,
            }
        )
    fonts = {"name_font": _FONT, "num_font": _FONT}
    labels = {"name": plot.across, "label_position": "low", "reverse": kind == "bar", **fonts}
    if plot.across:
        labels["interval_unit"] = int(len(plot.labels) / (width * _MOST_LABELS_A_PIXEL)) + 1
    labels |= {"line": {"color": RULE}, "major_tick_mark": "none"}
    grid = {"visible": True, "line": {"color": RULE}}
    largest = max((abs(value) for each in plot.series for value in each.values if isinstance(value, float)), default=0)
    figures = {"name": plot.unit, "num_format": "General" if largest < 10 else "#,##0", "major_gridlines": grid}
    figures |= fonts | ({"label_position": "high", "line": {"none": True}} if kind == "bar" else {})
    made.set_x_axis(figures if kind == "bar" else labels)
    made.set_y_axis(labels if kind == "bar" else figures)
    made.set_title({"none": True})
    keyless = plot.style == "waterfall" or (plot.style == "ranking" and len(plot.series) == 1)
    made.set_legend({"none": True} if keyless else {"position": "bottom", "font": _FONT})
    made.set_chartarea({"border": {"none": True}})
    made.set_size({"width": width, "height": height})
    return made


def _as_stacked_bars(plot: Plot) -> Plot:
    """A waterfall's bar stands on one that is not seen. One that crosses nought is a bar on each side of it."""
    ends = [sorted(bar[:2]) for bar in plot.falls]
    colours = " ".join(colour for *_, colour in plot.falls)
    series = [
        Series(_BASE, "", [max(low, 0.0) + min(high, 0.0) for low, high in ends]),
        Series("Above nought", colours, [max(high, 0.0) - max(low, 0.0) for low, high in ends]),
        Series("Below nought", colours, [min(low, 0.0) - min(high, 0.0) for low, high in ends]),
    ]
    labels = [f"{label}\n{figure}" for label, figure in zip(plot.labels, plot.figures, strict=True)]
    return replace(plot, labels=labels, series=series)


class ChartData:
    """Makes charts as they are asked for, and writes their figures at the end, one table under another."""

    TITLE, ABOUT = "Chart data", "The figures behind the charts"

    def __init__(self, book: Book) -> None:
        self._book, self._plots, self.rows = book, list[tuple[int, Plot]](), 0

    def chart(self, plot: Plot, width: int, height: int) -> Any:
        plot, top = _as_stacked_bars(plot) if plot.style == "waterfall" else plot, self.rows
        self._plots.append((top, plot))
        self.rows += len(plot.labels) + 3

        def cells(column: int) -> str:
            return f"'{self.TITLE}'!{xl_range_abs(top + 2, column, top + 1 + len(plot.labels), column)}"

        series = [replace(each, cells=cells(column)) for column, each in enumerate(plot.series, 1)]
        made = chart(self._book, replace(plot, series=series, label_cells=cells(0)), width, height)
        font = {"size": 10, "bold": True, "color": INK}
        made.set_title({"none": False, "name": [self.TITLE, top, 0], "data": [plot.title], "name_font": font})
        return made

    def write(self) -> None:
        if not self._plots:
            return
        sheet, style = self._book.sheet(self.TITLE, landscape=True), self._book.style
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, max(len(plot.series) for _, plot in self._plots), 20)
        heading = {"bold": True, "bottom": 1, "bottom_color": INK, "quote_prefix": True}
        for top, plot in self._plots:
            put(sheet, top, 0, plot.title, style(bold=True, font_color=INK, quote_prefix=True))
            put(sheet, top + 1, 0, plot.unit, style(**heading))
            for column, series in enumerate(plot.series, 1):
                put(sheet, top + 1, column, series.name, style(align="right", **heading))
            for place, label in enumerate(plot.labels):
                put(sheet, top + 2 + place, 0, label, style(quote_prefix=True))
                for column, series in enumerate(plot.series, 1):
                    put(sheet, top + 2 + place, column, series.values[place], style(num_format="#,##0.00"))
