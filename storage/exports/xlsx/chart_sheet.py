"""A sheet of native charts, which follow the cells that they are drawn from."""

from storage.exports.evidence.exhibits import Episode
from storage.exports.figures import Range
from storage.exports.formulas import Workings, charts
from storage.exports.plots import COLOURS, Plot
from storage.exports.xlsx.book import INK, MUTED, RULE, Book, put

TITLE = "Charts"
_ROWS_EACH, _ON_A_PAGE = 17, 3
_SIZE = {"width": 700, "height": 300}


def plots(workings: Workings, episodes: list[Episode]) -> list[tuple[str, Plot]]:
    """A spreadsheet would draw a range as nothing, so charts that hold one are left to the PDF."""
    return [
        (f"Episode {episode.number}. {plot.title}", plot)
        for episode in episodes
        for plot in charts.of_episode(workings, episode.exhibits)
        if plot.label_cells
        and plot.series
        and not any(isinstance(value, Range) for series in plot.series for value in series.values)
    ]


def write(book: Book, titled: list[tuple[str, Plot]]) -> None:
    """Titles go into cells, because a chart would take some names for formulas."""
    sheet = book.sheet(TITLE, landscape=False)
    sheet.set_column(0, 0, 102)
    sheet.set_h_pagebreaks([_ROWS_EACH * number for number in range(_ON_A_PAGE, len(titled), _ON_A_PAGE)])
    for number, (title, plot) in enumerate(titled):
        put(sheet, number * _ROWS_EACH, 0, title, book.style(bold=True, font_color=INK, quote_prefix=True))
        chart = book.chart("column" if plot.style == "bars" else "line")
        for series in plot.series:
            colour: dict[str, object] = {"color": COLOURS[series.role]}
            chart.add_series(
                {
                    "name": series.name,
                    "categories": f"={plot.label_cells}",
                    "categories_data": list(plot.labels),
                    "values": f"={series.cells}",
                    "values_data": [value if value == value else None for value in series.values],
                    **({"fill": colour} if plot.style == "bars" else {"line": {**colour, "width": 2}}),
                }
            )
        font = {"size": 9, "bold": False, "color": MUTED}
        axis = {"name_font": font, "num_font": font}
        chart.set_x_axis({"name": plot.across, "label_position": "low", **axis})
        grid = {"visible": True, "line": {"color": RULE}}
        chart.set_y_axis({"name": plot.unit, "num_format": "#,##0", "major_gridlines": grid, **axis})
        chart.set_title({"none": True})
        chart.set_legend({"position": "bottom", "font": font})
        chart.set_chartarea({"border": {"none": True}})
        chart.set_size(_SIZE)
        sheet.insert_chart(number * _ROWS_EACH + 1, 0, chart)
