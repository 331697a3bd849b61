"""Files, or cells typed in the window, become a checked `Batch`. Nothing here touches the case file.

`files` opens folders and archives; `delimited` and `workbook` give a `Grid` of text; a format (`operators`, `plain`)
recognises the grid and reads it into `Rows`; `assembly` joins and checks the rows of all the files.
"""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from engine.errors import Refusal
from engine.progress import Progress, portion, silent
from storage.batch import Batch
from storage.readers.answers import Answers
from storage.readers.assembly import assemble
from storage.readers.formats import recognise_cells, recognise_files
from storage.readers.held import Held
from storage.readers.report import Report

__all__ = ["Held", "read_cells", "read_files"]


def read_files(paths: Sequence[Path], held: Held, progress: Progress = silent) -> Batch:
    """Everything in some files, folders and archives, or a `Refusal` that lists their faults."""
    report = Report()
    try:
        readings, sources = recognise_files(paths, report, portion(progress, 0.0, 0.4))
        tables = assemble(readings, held, report, portion(progress, 0.4, 1.0))
    except MemoryError:
        raise Refusal("These files do not fit in memory together. Import fewer or smaller ones at a time.") from None
    sheets = [reading for reading in readings if isinstance(reading, Answers)]
    given = [answer for sheet in sheets for answer in sheet.answers] if sheets else None
    return Batch(tables, sources, report.notes, given)


def read_cells(table: str, cells: pd.DataFrame, held: Held) -> Batch:
    """Text typed or pasted under a table's column names. Faults count its rows from 1."""
    report = Report()
    tables = assemble([recognise_cells(table, cells, report)], held, report, silent)
    return Batch(tables, [], report.notes)
