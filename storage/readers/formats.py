"""Which format each file is in. A new format is a mapping in `operators/layouts`, or a module in `operators`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from engine.errors import Refusal
from engine.formatting import listed
from engine.market.tables import TABLES
from engine.progress import Progress, subrange
from storage.db.batch import Source
from storage.files.encoding import WINDOWS, decode
from storage.readers import answers, operators
from storage.readers.cells import CellGrid, Cells
from storage.readers.containers import delimited, parquet, workbook
from storage.readers.containers.files import Document, OpenFile, data_files, digest_and_size, opened, unpack
from storage.readers.diagnostics import AmbiguousInput, ImportDiagnostics
from storage.readers.limits import UnpackBudget
from storage.readers.mapping.choices import NO_HEADER, Choices
from storage.readers.mapping.mapping_file import Mapping
from storage.readers.operators import aemo, layouts
from storage.readers.rows import Reading
from storage.readers.tabular import own_format
from storage.readers.tabular.headers import layouts_of
from storage.readers.test_systems import matpower, pglib_uc

Recognise = Callable[[CellGrid, ImportDiagnostics], Reading | None]

_FORMATS: tuple[Recognise, ...] = (*operators.REPORTS, answers.recognise)
"""Tried in turn. The shipped layouts come next, and plain tables last, because they refuse what they do not know."""
_WHOLE_FILES = (operators.recognise_xml, pglib_uc.recognise, matpower.recognise)
"""The formats that are not grids of cells. They are tried first."""


def _is_mapped(choices: Choices) -> bool:
    return bool(choices.table or choices.columns or choices.header_row == NO_HEADER)


def recognise_grid(grid: CellGrid, report: ImportDiagnostics, clock: str = "") -> Reading | None:
    """A grid that the analyst has mapped is a plain table, whatever it looks like.

    `clock` is the zone that was chosen for this very file. One for the whole import does not change an operator's.
    """
    choices = grid.choices
    formats = () if _is_mapped(choices) else _FORMATS
    if reading := next(filter(None, (recognise(grid, report) for recognise in formats)), None):
        return reading
    if not (choices.table or choices.header_row == NO_HEADER) and (layout := layouts.choices_for(grid)):
        zone = clock or layout.timezone or choices.timezone
        grid = replace(grid, choices=replace(choices, timezone=zone).over_layout(layout))
    return own_format.recognise(grid, report)


def recognise_files(
    paths: Sequence[Path], report: ImportDiagnostics, progress: Progress, mapping: Mapping, recognise: Recognise
) -> tuple[list[Reading], list[Source]]:
    readings: list[Reading] = []
    sources: list[Source] = []
    files = list(dict.fromkeys(data_files(paths, report)))
    names = [path.name for path in files]
    for number, path in enumerate(files):
        step = subrange(progress, number / len(files), (number + 1) / len(files))
        step(0.0, f"Reading {path.name}")
        with report.gathering():
            digest, size = digest_and_size(path)
            if any((source.name, source.sha256) == (path.name, digest) for source in sources):
                report.note(f"{path.name} was given twice and read once.")
                continue
            place = path.name if names.count(path.name) == 1 else str(path)
            found = _recognise(path, place, size, report, step, mapping, recognise)
            readings += found
            formats = listed(dict.fromkeys(reading.format for reading in found), most=len(TABLES))
            sources.append(Source(path.name, digest, size, formats))
    return readings, sources


def _recognise(
    path: Path,
    place: str,
    size: int,
    report: ImportDiagnostics,
    progress: Progress,
    mapping: Mapping,
    reading_of: Recognise,
) -> list[Reading]:
    readings: list[Reading] = []
    errors_before, done = report.count, 0.0

    def advance(share: float, doing: str) -> None:
        # The files of an archive each count from nought, and the bar must not run back.
        nonlocal done
        done = max(done, share)
        progress(done, doing)

    tick = partial(advance, 0.0, f"Reading {place}")
    with opened(path, place, tick) as whole:
        for file in unpack(whole, report, tick, UnpackBudget(place, size)):
            with report.gathering():
                for found in _contents(file, mapping, report, advance):
                    with report.gathering():
                        if reading := reading_of(found, report) if isinstance(found, CellGrid) else found:
                            readings.append(reading)
    if not readings and report.count == errors_before:
        cause = f"{place} has no sheet with a row of known column names. Add them, or leave the file out."
        raise AmbiguousInput(cause, (place, "table"))
    return readings


def _contents(
    file: OpenFile, mapping: Mapping, report: ImportDiagnostics, progress: Progress
) -> Sequence[Reading | CellGrid]:
    """AEMO's files run to gigabytes, so they are read as they are unpacked. Any other is first read whole."""

    def choices(place: str, rows: Iterable[list[str]] = ()) -> Choices:
        entry = mapping.entry_for(place, rows)
        return entry.choices.over(mapping.general) if entry else mapping.general

    if parquet.is_parquet(file):
        table = parquet.Parquet(file, progress)
        chosen = choices(file.place, [table.headers])
        return [(not _is_mapped(chosen) and aemo.recognise_parquet(table, chosen, report)) or table.grid()]
    if head := aemo.head_of_report(file):
        chosen = choices(file.place, head)
        if not _is_mapped(chosen):
            return [aemo.read_report(file, chosen, report)]
    document = file.whole()
    if not document.is_workbook:
        return [_read_text(document, mapping, report, progress)]
    grids = workbook.read_grids(document, report, progress)
    mapped = any(_is_mapped(choices(grid.place, grid.head.values())) for grid in grids)
    listing = None if mapped else aemo.recognise_workbook(document.place, grids, report)
    return [listing] if listing else grids


def _read_text(
    document: Document, mapping: Mapping, report: ImportDiagnostics, progress: Progress, named: str = ""
) -> Reading | CellGrid:
    named = named or mapping.encoding_for(document.place)
    text, encoding = decode(document.content, document.place, named)
    whole = next(filter(None, (recognise(document, text) for recognise in _WHOLE_FILES)), None)
    found = whole or delimited.read_grid(document, text, progress)
    # A mapping may know a file only by its header, which cannot be seen until the file has been read once.
    chosen = mapping.encoding_for(found.place, found.head.values()) if isinstance(found, CellGrid) else ""
    if chosen not in ("", named):
        return _read_text(document, mapping, report, progress, chosen)
    if encoding == WINDOWS and not named:
        report.note(
            f"{document.place} is not UTF-8 and was read as Windows-1252. Check names that have accents. "
            "A mapping's encoding can name another."
        )
    return found


def recognise_cells(table: str, cells: pd.DataFrame, report: ImportDiagnostics) -> Reading:
    if table not in TABLES:
        raise Refusal(f"There is no table {table!r}. Choose one of {', '.join(TABLES)}.")
    if not any(str(name).strip() for name in cells.columns):
        raise Refusal(f"The cells for {table} have no column names. Put each value under its column.")
    columns = [Cells.of([str(name), *texts.astype("str").fillna("")]) for name, texts in cells.items()]
    height = len(cells) + 1
    grid = CellGrid(f"The {table} entered", columns, np.arange(height), np.full(height, len(columns)), table)
    sheet = grid.sheet(0, grid.filled_rows[1:], report)
    return own_format.PlainTable(sheet, layouts_of(sheet, table, report))
