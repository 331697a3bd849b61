"""The first rows of each sheet of some files, for an analyst to look at before saying how to read them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from engine.market.tables import TABLES
from engine.progress import Progress
from storage.readers.cells import CellGrid
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.file_contents import recognise_files
from storage.readers.formats import recognise_grid
from storage.readers.joining.extracts import Extract
from storage.readers.mapping.apply import under_headers
from storage.readers.mapping.choices import NO_HEADER, Choices
from storage.readers.mapping.mapping_file import NO_MAPPING, Mapping
from storage.readers.name_matching import by_header
from storage.readers.operators import layouts
from storage.readers.rows import Reading
from storage.readers.tabular.guess_columns import likely_header, suggested, suggested_for
from storage.readers.tabular.header_footer import joined, starts_with_data
from storage.readers.tabular.own_format import PlainTable


@dataclass(frozen=True)
class Preview:
    place: str
    rows: dict[int, list[str]]
    """The cells of the first rows, by line number."""
    header_line: int
    format: str
    """What it is recognised as with no choices made, or ""."""
    tables: list[str]
    """The input tables that it feeds, if it is a plain table."""
    suggestion: Choices
    """The choices to suggest for a sheet that an import would refuse as unknown."""
    numbers: list[str]
    """What its columns are called if it has no header."""
    layout: Choices | None = None
    """Those of the shipped layout that knows it, from which an analyst may start."""

    def names(self, choices: Choices) -> list[str]:
        """The name of each column in turn, with "" for one that has none."""
        line = choices.header_row or self.header_line
        upper = self.numbers if line == NO_HEADER else self.rows.get(line, [])
        lower = next((cells for number, cells in self.rows.items() if number > line), [])
        return joined(upper, lower) if choices.second_header == "join" else upper

    def headers(self, line: int = 0) -> list[str]:
        """The names of its columns, given a choice of `header_row`."""
        return self.numbers if line == NO_HEADER else list(filter(None, self.rows.get(line or self.header_line, [])))


def with_every_header(choices: Choices, preview: Preview) -> Choices:
    """A mapping written by hand may leave headers to their names, but the dialog reads only what it shows."""
    if choices.table not in TABLES:
        return choices
    headers = list(filter(None, preview.names(choices)))
    choices = replace(under_headers(choices, headers), keep=by_header(choices.keep, headers))
    return replace(choices, columns={**suggested_for(TABLES[choices.table], headers).columns, **choices.columns})


def survey(paths: Sequence[Path], progress: Progress, mapping: Mapping = NO_MAPPING) -> list[Preview]:
    """Only the mapping's encodings are used. A file that cannot be opened is passed over, and the import says why."""
    previews = []

    def look(grid: CellGrid, _: ImportDiagnostics) -> Reading | None:
        reading, report = None, ImportDiagnostics()
        with report.gathering():
            reading = recognise_grid(grid, report)
        unknown = report.asks(grid.place, "table")
        row = likely_header(grid)
        rows = {int(grid.lines[row]): cells for row, cells in grid.head.items()}
        line = 0 if row is None else int(grid.lines[row])
        line = reading.sheet.header_line if isinstance(reading, PlainTable) and not unknown else line
        name = grid.tab if grid.tab and not grid.tab.lower().startswith("sheet") else grid.name
        suggestion = Choices()
        if unknown or not reading:
            headers = list(filter(None, rows.get(line, [])))
            suggestion = Choices(header_row=NO_HEADER) if starts_with_data(grid) else suggested(headers, name)
        known_as = reading.format if reading and not unknown else ""
        tables = [layout.table.name for layout in reading.layouts] if isinstance(reading, PlainTable) else []
        previews.append(
            Preview(grid.place, rows, line, known_as, tables, suggestion, grid.numbers, layouts.choices_for(grid))
        )
        return None

    # A file that is read as it comes shows no grid, and has only its name and its format.
    for each in recognise_files(paths, ImportDiagnostics(), progress, mapping, look)[0]:
        if isinstance(each, Extract):
            previews.append(Preview(each.place, {}, 0, each.format, [], Choices(), []))
    return previews
