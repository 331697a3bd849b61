"""Parquet files: each column as the text that its cells would have in a CSV file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from engine.errors import Refusal
from engine.progress import Progress
from storage.readers.cells import CellGrid, Cells, CellTypes, Sheet
from storage.readers.containers.files import Document, OpenFile
from storage.readers.limits import MAX_TEXT_CELLS

_ROWS_AT_ONCE = 200_000


def is_parquet(file: OpenFile) -> bool:
    """Its mark is followed by a control byte, as a header that begins with those letters is not."""
    return file.head.startswith(b"PAR1") and file.head[4:5] not in b"\t\r\n" and file.head[4] < ord(" ")


class Parquet:
    def __init__(self, file: OpenFile, progress: Progress) -> None:
        self.place, self._progress = file.place, progress
        self.name = Document(file.place, file.name, b"").stem
        with self._parsing():
            self._file = ParquetFile(file.seekable().stream, pre_buffer=False, buffer_size=1 << 20)
        self.rows: int = self._file.metadata.num_rows
        # pandas saves a frame's row labels under such a name.
        self.headers: list[str] = [n for n in self._file.schema_arrow.names if not n.startswith("__index_level_")]
        if len(set(self.headers)) < len(self.headers):
            raise Refusal(f"{self.place}: two columns have the same name. Rename or delete one.")

    def sheets(self, headers: Sequence[str]) -> Iterator[Sheet]:
        """Some columns, a part of the rows at a time. Rows are counted from 1."""
        done = 0
        with self._parsing():
            for batch in self._file.iter_batches(_ROWS_AT_ONCE, columns=headers, use_threads=False):
                self._progress(done / self.rows, f"Reading {self.place}")
                lines = np.arange(done, done := done + len(batch)) + 1
                yield Sheet(self.place, 0, {name: _cells(batch[name]) for name in headers}, lines, ",")

    def grid(self) -> CellGrid:
        if self.rows * len(self.headers) > MAX_TEXT_CELLS:
            raise Refusal(f"{self.place} has more than {MAX_TEXT_CELLS:,} cells. Split it, by month for example.")
        return self._under_header(list(self.sheets(self.headers)))

    def blocks(self) -> Iterator[CellGrid]:
        return (self._under_header([sheet]) for sheet in self.sheets(self.headers))

    def _under_header(self, sheets: list[Sheet]) -> CellGrid:
        columns = [Cells.joined([Cells.of([name]), *(each.columns[name] for each in sheets)]) for name in self.headers]
        lines = np.concatenate([[0], *(each.lines for each in sheets)])
        widths, typing = np.full(len(lines), len(columns)), CellTypes(by_program=True)
        return CellGrid(self.place, columns, lines, widths, self.name, separator=",", typing=typing)

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except pa.ArrowNotImplementedError:
            raise Refusal(f"{self.place} has a column of lists or records. Give each cell one value.") from None
        except (pa.ArrowInvalid, OSError, ValueError, OverflowError):
            raise Refusal(
                f"{self.place} cannot be read as Parquet: it is cut short or damaged. Get a whole copy."
            ) from None


def _cells(column: Any) -> Cells:
    coded = column.dictionary_encode()
    values = coded.dictionary
    if pa.types.is_timestamp(values.type):
        texts = [moment.isoformat() for moment in values.to_pylist()]
    else:
        # Arrow writes the shortest digits that give a float back, so single precision's -966.400024 is -966.4.
        texts = values.cast(pa.string()).to_pylist()
    if pa.types.is_floating(values.type):
        texts = ["" if text == "nan" else text for text in texts]
    codes = coded.indices.cast(pa.int64()).fill_null(len(texts)).to_numpy()
    distinct = Cells.of([*(text or "" for text in texts), ""])
    # A categorical column may list values that no row has.
    return distinct.take(codes)
