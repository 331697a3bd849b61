"""A revision's inputs for work that outlives one opening of the case, or moves between threads."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from engine.market.curves import Curves
from storage.db.case import Case
from storage.db.snapshot import Snapshot


@dataclass(frozen=True)
class PathSource:
    """A `Source` for the engine. It opens the case for each read, so that the file is never held."""

    path: Path
    revision: int
    resources: frozenset[str] | None = None
    _open: list[Snapshot] = field(default_factory=list, compare=False)

    @classmethod
    @contextmanager
    def beginning_in(cls, case: Case, revision: int) -> Iterator["PathSource"]:
        """One that reads through an open case during the block, in which no other thread may use it."""
        source = cls(case.path, revision, _open=[case.snapshot(revision)])
        try:
            yield source
        finally:
            source._open.clear()

    @contextmanager
    def _snapshot(self) -> Iterator[Snapshot]:
        with ExitStack() as stack:
            snapshot = (
                self._open[0] if self._open else stack.enter_context(Case.open(self.path)).snapshot(self.revision)
            )
            yield snapshot if self.resources is None else snapshot.for_resources(self.resources)

    def for_resources(self, names: Collection[str]) -> "PathSource":
        return replace(self, resources=frozenset(names))

    def rows(self, table: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        with self._snapshot() as snapshot:
            return snapshot.rows(table, start, end)

    def curves(self, table: str, start: float, end: float) -> tuple[pd.DataFrame, Curves]:
        with self._snapshot() as snapshot:
            return snapshot.curves(table, start, end)

    def span(self, table: str) -> tuple[float, float] | None:
        with self._snapshot() as snapshot:
            return snapshot.span(table)

    def stages(self, table: str) -> set[str]:
        with self._snapshot() as snapshot:
            return snapshot.stages(table)

    def outline(self, table: str, under_minutes: float = np.inf) -> pd.DataFrame:
        with self._snapshot() as snapshot:
            return snapshot.outline(table, under_minutes)
