"""What such an operator's file is read into, and what joining the files of one import gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from engine.formatting import counted, first_few
from engine.market.settings import Settings
from engine.market.tables import TABLES
from engine.progress import Progress
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.operators.common import Operator
from storage.readers.rows import Origin, Reading, Rows
from storage.readers.spool import Spool

Stream = Iterable[tuple[str, pd.DataFrame]]


@dataclass(frozen=True)
class Joined:
    rows: list[Rows] = field(default_factory=list)
    settings: Mapping[str, str] = field(default_factory=dict)
    """Those that follow from the data. They replace the case's."""
    kept: dict[str, bytes] = field(default_factory=dict)
    stream: Callable[[pd.DataFrame, Progress], Stream] = lambda resources, progress: ()
    """The large tables, given the resources as they will stand. Their rows are checked no further."""


@dataclass(frozen=True)
class Extract(Reading):
    """The operator's own tables that one file holds. Their cells have been checked."""

    place: str
    kind: str
    operator: Operator
    join: Callable[[Sequence["Extract"], ExistingCase, Sequence[Rows], ImportDiagnostics], Joined]
    """Takes all the extracts of an import, and the rows of its other files."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    spools: Mapping[str, Spool] = field(default_factory=dict)
    """The tables that are too large to hold."""
    unused: tuple[str, ...] = ()
    """The names of those that add nothing."""

    @property
    def format(self) -> str:
        return self.kind

    @property
    def implied_settings(self) -> Mapping[str, str]:
        return self.operator.settings

    def read(self, settings: Settings, report: ImportDiagnostics, tick: Callable[[], None]) -> list[Rows]:
        self.operator.note_zone(settings, report)
        return []


def gathered(extracts: Sequence[Extract], name: str) -> pd.DataFrame:
    """One table from all the files that have it, with each row's `place`. It has no columns if none has."""
    found = [each.tables[name].assign(place=each.place) for each in extracts if name in each.tables]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame()


def once_each(rows: pd.DataFrame, key: Sequence[str], what: str, report: ImportDiagnostics) -> pd.DataFrame:
    """The last row of each key. Reports overlap, and a later one corrects an earlier one."""
    repeated = rows[rows.duplicated(key, keep=False)].drop(columns=["place", "line"], errors="ignore")
    if differing := int(repeated.drop_duplicates().duplicated(key).sum()):
        report.note(f"The files disagree on {counted(differing, 'row')} of {what}. The last that was read counts.")
    return rows.drop_duplicates(key, keep="last")


def as_rows(table: str, frame: pd.DataFrame) -> Rows:
    """Rows of an input table, from a frame that also has the `place` and `line` of each."""
    origin = Origin(first_few(frame["place"].unique(), 2), published=True)
    return Rows.of(TABLES[table], frame, origin, frame["line"].to_numpy(dtype=np.int64))
