"""Rows put aside on disk by day, so that files of any size and order can be joined one day at a time."""

import shutil
import tempfile
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd
from pyarrow import feather


class DaySpool:
    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="offerlens-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        self.days: dict[int, list[Path]] = {}

    def add(self, rows: pd.DataFrame) -> None:
        """They have a column `day`."""
        for day, own in rows.groupby(rows["day"].to_numpy(dtype=int)):
            pieces = self.days.setdefault(int(str(day)), [])
            pieces.append(self._folder / f"{day}.{len(pieces)}")
            own.reset_index(drop=True).to_feather(pieces[-1], compression="zstd")


def rows_of_day(spools: Iterable[DaySpool], day: int, columns: Sequence[str] = ()) -> pd.DataFrame:
    """With those of the `columns` that the rows have, or else with all. With no rows it has none."""
    pieces = [feather.read_table(path, memory_map=False) for spool in spools for path in spool.days.get(day, ())]
    pieces = [each.select([name for name in each.column_names if name in columns or not columns]) for each in pieces]
    return pd.concat([each.to_pandas() for each in pieces], ignore_index=True) if pieces else pd.DataFrame()
