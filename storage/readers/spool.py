"""Rows put aside on disk under a number, such as their day, to be read back a few numbers at a time."""

import shutil
import tempfile
import weakref
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.arrays import Ints
from engine.errors import Refusal


class Spool:
    def __init__(self) -> None:
        self.counts: Counter[int] = Counter()
        """The rows under each number."""
        self._folder: Path | None = None
        self._files: list[list[int]] = []
        """For each file, the number of each of its record batches."""

    def add(self, rows: pd.DataFrame, numbers: Ints) -> None:
        table = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1).take(np.argsort(numbers, kind="stable"))
        distinct, counts = (each.tolist() for each in np.unique(numbers, return_counts=True))
        options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
        try:
            with pa.ipc.new_file(self._path(len(self._files)), table.schema, options=options) as file:
                for end, count in zip(np.cumsum(counts), counts, strict=True):
                    file.write_batch(table.slice(end - count, count).combine_chunks().to_batches()[0])
        except OSError:
            raise Refusal(
                f"This import needs more room in {tempfile.gettempdir()}. Free some, and try again."
            ) from None
        self._files.append(distinct)
        self.counts.update(dict(zip(distinct, counts, strict=True)))

    def _path(self, file: int) -> str:
        if not self._folder:
            self._folder = Path(tempfile.mkdtemp(prefix="offerlens-"))
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        return str(self._folder / str(file))

    def read(self, numbers: Collection[int], columns: Sequence[str]) -> Iterator[Any]:
        """An Arrow table from each file that has such rows."""
        for file, own in enumerate(self._files):
            if wanted := [place for place, number in enumerate(own) if number in numbers]:
                with pa.OSFile(self._path(file)) as source:
                    reader = pa.ipc.open_file(source, options=pa.ipc.IpcReadOptions(use_threads=False))
                    names = [name for name in reader.schema.names if name in columns or not columns]
                    yield pa.Table.from_batches(map(reader.get_batch, wanted)).select(names)


def rows_under(spools: Iterable[Spool], numbers: Collection[int], columns: Sequence[str] = ()) -> pd.DataFrame:
    """With those of the `columns` that the rows have, or else with all. With no rows it has no columns."""
    pieces = [piece for spool in spools for piece in spool.read(numbers, columns)]
    if not pieces:
        return pd.DataFrame()
    rows: pd.DataFrame = pa.concat_tables(pieces, promote_options="default").to_pandas(use_threads=False)
    return rows


def coded_rows_under(spool: Spool, numbers: Collection[int]) -> pd.DataFrame:
    """With texts as categories. A Python string for each cell would double the time that a long table takes."""
    table = pa.concat_tables(spool.read(numbers, ()), promote_options="default")
    rows: pd.DataFrame = table.to_pandas(use_threads=False, strings_to_categorical=True, ignore_metadata=True)
    return rows


def runs_of(counts: Mapping[int, int], most: int) -> list[range]:
    """Consecutive numbers, cut into runs with at most so many rows, or else with one number's.

    >>> runs_of({0: 2, 3: 2, 4: 9, 7: 1}, 5)
    [range(0, 4), range(4, 7), range(7, 8)]
    """
    starts, rows = [min(counts)], 0
    for number in sorted(counts):
        if rows and counts[number] and rows + counts[number] > most:
            starts, rows = [*starts, number], 0
        rows += counts[number]
    return list(map(range, starts, [*starts[1:], max(counts) + 1]))
