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
from storage.readers.folder_files import FolderFiles
from storage.readers.formats import recognise_cells
from storage.readers.mapping.mapping_file import NO_MAPPING, Mapping

__all__ = ["AmbiguousInput", "ExistingCase", "Mapping", "read_cells", "read_files"]


def read_files(
    paths: Sequence[Path], held: ExistingCase, progress: Progress = no_progress, mapping: Mapping = NO_MAPPING
) -> Batch:
    """What is new in some files, folders and archives, or a `Refusal` that lists their errors."""
    files = FolderFiles(paths, held, mapping, subrange(progress, 0.0, 0.02))
    try:
        while not (batch := _read_due(files, paths, held, subrange(progress, 0.02, 1.0), mapping)):
            pass
    except MemoryError:
        raise Refusal("These files do not fit in memory together. Import fewer or smaller ones at a time.") from None
    batch.notes[:] = said_once(batch.notes)  # in place, since a stream may yet add to them
    return replace(batch, passed_over=[*files.notes, *batch.passed_over])


def _read_due(
    files: FolderFiles, paths: Sequence[Path], held: ExistingCase, progress: Progress, mapping: Mapping
) -> Batch | None:
    """None if the files that are due turn out to need others, which then become due."""
    if files.unread and not files.due:
        return Batch()
    report, recogniser = ImportDiagnostics(), Recogniser(mapping)
    due = files.due if files.unread else paths
    readings, sources = recognise_files(due, report, subrange(progress, 0.0, 0.4), mapping, recogniser)
    errors_before = report.count
    if not files.unread or not all(any(each.names(path.name) for path in files.every) for each in mapping.entries):
        recogniser.check_use(report)
    # The files that the mapping is for may be among those that were not read.
    if (report.count > errors_before and files.widen(files.unread)) or files.widen_for(readings):
        return None
    batch = assemble_in_parts(readings, held, report, subrange(progress, 0.4, 1.0), mapping)
    if files.widen_over(batch):
        return None
    if sheets := [reading for reading in readings if isinstance(reading, Answers)]:
        return replace(batch, sources=sources, answers=[answer for sheet in sheets for answer in sheet.answers])
    return replace(batch, sources=sources, folder_files=files.noted(readings, batch))


def read_cells(table: str, cells: pd.DataFrame, held: ExistingCase) -> Batch:
    """Text typed or pasted under a table's column names. Errors count its rows from 1."""
    report = ImportDiagnostics()
    return assemble([recognise_cells(table, cells, report)], held, report, no_progress)
