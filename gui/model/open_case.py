"""What the window knows of a case. It holds no connection, so the file can be moved or mailed at any time."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from engine.market.inputs import Inputs
from engine.market.settings import Settings
from storage.db.case import Case
from storage.db.connection import is_read_only
from storage.db.runs import Run
from storage.db.snapshot import Snapshot
from storage.text.labels import missing_supply_in_words

LARGE_CASE_ROWS = 250_000
"""A run on fewer rows takes less time than starting a process for it."""


def sources_of(snapshot: Snapshot) -> frozenset[int]:
    return frozenset(part.revision for parts in snapshot.parts.values() for part in parts)


@dataclass(frozen=True)
class OpenCase:
    path: Path
    revision: int
    settings: Settings
    runs: list[Run]
    period: tuple[date, date] | None
    """The days that hold anything."""
    usual_period: tuple[date, date] | None
    """The days that the window first offers to run."""
    sources: frozenset[int]
    """The revisions whose rows count. Undoing a change brings back the earlier set."""
    read_only: bool = False
    large: bool = False
    digests: tuple[str, ...] = ()
    """The digests of the inputs, which tell this case from another that has been copied over it."""
    missing_supply: dict[int, str] = field(default_factory=dict)
    """By the number of each calibrated run, what it added, in words."""
    tables: frozenset[str] = frozenset()
    """The input tables that have rows."""

    @classmethod
    def read(cls, path: Path) -> "OpenCase":
        with Case.open(path) as case:
            snapshot = case.snapshot()
            inputs = Inputs(snapshot)
            parts = [part for each in snapshot.parts.values() for part in each]
            return cls(
                path.absolute(),
                snapshot.revision,
                inputs.settings,
                runs := case.runs(),
                inputs.period,
                inputs.usual_period,
                sources_of(snapshot),
                is_read_only(path),
                sum(part.rows for part in parts) > LARGE_CASE_ROWS,
                tuple(part.sha256 for part in parts),
                {
                    run.id: missing_supply_in_words(case.result(run, "hours")["missing_supply_mw"])
                    for run in runs
                    if run.calibrate
                },
                frozenset(filter(snapshot.holds, snapshot.parts)),
            )

    @property
    def title(self) -> str:
        marks = {" (synthetic market)": self.settings.synthetic, " (read-only)": self.read_only}
        return self.path.name + "".join(mark for mark, applies in marks.items() if applies)
