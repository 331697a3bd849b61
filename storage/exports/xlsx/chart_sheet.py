"""A sheet of native charts, which follow the cells that they are drawn from."""

from storage.exports.evidence.exhibits import Episode
from storage.exports.figures import Range
from storage.exports.formulas import Workings, charts
from storage.exports.plots import Plot
from storage.exports.xlsx import native_charts
from storage.exports.xlsx.book import INK, Book, put

TITLE = "Charts"
_ROWS_EACH, _ON_A_PAGE = 17, 3
_SIZE = 700, 300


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
        sheet.insert_chart(number * _ROWS_EACH + 1, 0, native_charts.chart(book, plot, *_SIZE))
