"""Files, or cells typed in the window, become a checked `Batch`. Nothing here changes the case file.

`containers` gives a `CellGrid` of text for each sheet. A format in `operators`, `test_systems` or `tabular` recognises
it and reads its `values` into `Rows`. `assembly` then joins and checks the rows of all the files. A file that could be
read in two ways raises `AmbiguousInput`, which the analyst settles with a `mapping`.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from engine.errors import Refusal
from engine.progress import Progress, no_progress, subrange
from storage.db.batch import Batch
from storage.readers.answers import Answers
from storage.readers.assembly import assemble
from storage.readers.assembly.in_parts import assemble_in_parts
from storage.readers.detect import Recogniser
from storage.readers.diagnostics import AmbiguousInput, ImportDiagnostics, said_once
from storage.readers.existing_case import ExistingCase
from storage.readers.file_contents import recognise_files
from storage.readers.formats import recognise_cells
from storage.readers.mapping.mapping_file import NO_MAPPING, Mapping

__all__ = ["AmbiguousInput", "ExistingCase", "Mapping", "read_cells", "read_files"]


def read_files(
    paths: Sequence[Path], held: ExistingCase, progress: Progress = no_progress, mapping: Mapping = NO_MAPPING
) -> Batch:
    """Everything in some files, folders and archives, or a `Refusal` that lists their errors."""
    report, recogniser = ImportDiagnostics(), Recogniser(mapping)
    try:
        readings, sources = recognise_files(paths, report, subrange(progress, 0.0, 0.4), mapping, recogniser)
        recogniser.check_use(report)
        batch = assemble_in_parts(readings, held, report, subrange(progress, 0.4, 1.0), mapping)
    except MemoryError:
        raise Refusal("These files do not fit in memory together. Import fewer or smaller ones at a time.") from None
    sheets = [reading for reading in readings if isinstance(reading, Answers)]
    given = [answer for sheet in sheets for answer in sheet.answers] if sheets else None
    batch.notes[:] = said_once(batch.notes)  # in place, since a stream may yet add to them
    return replace(batch, sources=sources, answers=given)


def read_cells(table: str, cells: pd.DataFrame, held: ExistingCase) -> Batch:
    """Text typed or pasted under a table's column names. Errors count its rows from 1."""
    report = ImportDiagnostics()
    return assemble([recognise_cells(table, cells, report)], held, report, no_progress)
