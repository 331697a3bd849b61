"""From paths to readings: each file is unpacked, read whole or in blocks, and shown to the formats."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import cast

import numpy as np

from engine.errors import Refusal
from engine.formatting import listed
from engine.market.tables import TABLES
from engine.progress import Progress, subrange
from storage.db.batch import Source
from storage.files.encoding import WINDOWS, decode
from storage.readers import limits
from storage.readers.cells import CellGrid
from storage.readers.containers import delimited, parquet, text_blocks, workbook
from storage.readers.containers.files import Document, OpenFile, data_files, digest_and_size, opened, unpack
from storage.readers.diagnostics import AmbiguousInput, ImportDiagnostics
from storage.readers.formats import WHOLE_FILES, Recognise, is_mapped, recognise_grid
from storage.readers.limits import UnpackBudget
from storage.readers.mapping.choices import NO_TABLE, Choices
from storage.readers.mapping.mapping_file import Mapping
from storage.readers.operators import aemo
from storage.readers.rows import Reading
from storage.readers.tabular import own_format
from storage.readers.tabular.header_footer import tagged_rows
from storage.readers.tabular.long_tables import LongTable, Overflow, subject_header


def recognise_files(
    paths: Sequence[Path], report: ImportDiagnostics, progress: Progress, mapping: Mapping, recognise: Recognise
) -> tuple[list[Reading], list[Source]]:
    readings: list[Reading] = []
    sources: list[Source] = []
    files = list(dict.fromkeys(data_files(paths, report)))
    names, overflow = [path.name for path in files], Overflow()
    for number, path in enumerate(files):
        step = subrange(progress, number / len(files), (number + 1) / len(files))
        step(0.0, f"Reading {path.name}")
        with report.gathering():
            digest, size = digest_and_size(path)
            if any((source.name, source.sha256) == (path.name, digest) for source in sources):
                report.note(f"{path.name} was given twice and read once.")
                continue
            place = path.name if names.count(path.name) == 1 else str(path)
            found = _recognise(path, place, size, report, step, mapping, recognise, overflow)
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
    overflow: Overflow,
) -> list[Reading]:
    readings: list[Reading] = []
    errors_before, done = report.count, 0.0

    def advance(share: float, doing: str) -> None:
        # The files of an archive each count from nought, and the bar must not run back.
        nonlocal done
        done = max(done, share)
        progress(done, doing)

    tick, contents = partial(advance, 0.0, f"Reading {place}"), _Contents(mapping, report, advance, reading_of)
    with opened(path, place, tick) as whole:
        for file in unpack(whole, report, tick, UnpackBudget(place, size)):
            with report.gathering():
                for found in contents.of(file):
                    with report.gathering():
                        if reading := reading_of(found, report) if isinstance(found, CellGrid) else found:
                            readings.append(overflow(reading))
    if not readings and report.count == errors_before:
        cause = f"{place} has no sheet with a row of known column names. Add them, or leave the file out."
        raise AmbiguousInput(cause, (place, "table"))
    return readings


@dataclass(frozen=True)
class _Contents:
    """What one file holds. AEMO's tables and long plain ones are read as they come, and any other is read whole."""

    mapping: Mapping
    report: ImportDiagnostics
    progress: Progress
    reading_of: Recognise

    def of(self, file: OpenFile) -> Sequence[Reading | CellGrid]:
        if parquet.is_parquet(file):
            return self._parquet(parquet.Parquet(file, self.progress))
        if (head := aemo.head_of_report(file)) and not is_mapped(chosen := self._choices(file.place, head)):
            return [aemo.read_report(file, chosen, self.report)]
        if not file.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return self._text(file)
        grids = workbook.read_grids(file.whole(), self.report, self.progress)
        mapped = any(is_mapped(self._choices(grid.place, grid.head.values())) for grid in grids)
        listing = None if mapped else aemo.recognise_workbook(file.place, grids, self.report)
        return [listing] if listing else grids

    def _choices(self, place: str, rows: Iterable[list[str]]) -> Choices:
        entry = self.mapping.entry_for(place, rows)
        return entry.choices.over(self.mapping.general) if entry else self.mapping.general

    def _parquet(self, table: parquet.Parquet) -> Sequence[Reading | CellGrid]:
        chosen = self._choices(table.place, [table.headers])
        if not is_mapped(chosen) and (extract := aemo.recognise_parquet(table, chosen, self.report)):
            return [extract]
        if table.rows > limits.ROWS_AT_ONCE and self._as_long(lambda: next(table.blocks())):
            return self._in_blocks(table.blocks())
        return [table.grid()]

    def _text(self, file: OpenFile) -> Sequence[Reading | CellGrid]:
        read = partial(_read_text, mapping=self.mapping, report=self.report, progress=self.progress)
        first = text_blocks.next_block(file, limits.BYTES_AT_ONCE)
        # A line of UTF-16 does not end at the byte of its line feed.
        long = file.head and b"\0" not in first.content and b"\r" not in first.content.replace(b"\r\n", b"")
        if not (long and (plain := self._as_long(partial(read, first, report=ImportDiagnostics())))):
            return [read(replace(first, content=first.content + file.whole().content))]
        top = plain.sheet.header_line
        blocks = chain([(first, 0)], text_blocks.later_blocks(file, first, top, limits.BYTES_AT_ONCE))
        grids = ((cast(CellGrid, read(block)), skipped) for block, skipped in blocks)
        return self._in_blocks(
            replace(grid, lines=grid.lines + skipped * (grid.lines > top)) for grid, skipped in grids
        )

    def _as_long(self, first: Callable[[], Reading | CellGrid]) -> own_format.PlainTable | None:
        """A file's first block, if its rows can be parted and none depends on the file's ends. Errors are left for
        the real reading."""
        with suppress(Refusal):
            if not isinstance(grid := first(), CellGrid):
                return None
            grid = replace(grid, choices=self._choices(grid.place, grid.head.values()))
            table = None if grid.choices.table == NO_TABLE else recognise_grid(grid, ImportDiagnostics())
            if isinstance(table, own_format.PlainTable) and subject_header(table):
                chosen, header = table.sheet.choices, int(np.searchsorted(grid.lines, table.sheet.header_line))
                trimmed = chosen.keep or chosen.second_header or chosen.trailer_rows
                return None if trimmed or tagged_rows(grid, header) is not None else table
        return None

    def _in_blocks(self, grids: Iterable[CellGrid]) -> list[Reading]:
        table = None
        for grid in grids:
            block = self.reading_of(grid, self.report)
            if table:
                table.add(block)
            elif isinstance(block, own_format.PlainTable) and subject_header(block):
                table = LongTable(block)
            else:
                break  # A preview wants only the first, and so does a header with errors.
        return [table] if table else []


def _read_text(
    document: Document, mapping: Mapping, report: ImportDiagnostics, progress: Progress, named: str = ""
) -> Reading | CellGrid:
    named = named or mapping.encoding_for(document.place)
    text, encoding = decode(document.content, document.place, named)
    whole = next(filter(None, (recognise(document, text) for recognise in WHOLE_FILES)), None)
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
