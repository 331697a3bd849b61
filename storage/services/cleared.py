"""Some days of the market as offered: those of a stored run, or the same worked out in memory and not stored."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from engine import run as engine_run
from engine.errors import Refusal
from engine.market import spans
from engine.market.inputs import Inputs
from engine.market.spans import Span
from engine.progress import Progress, no_progress
from engine.results.tables import Result, ResultChunk
from engine.run import RunRequest
from engine.run.request import with_defaults
from storage.db import run_blocks
from storage.db.case import Case
from storage.db.runs import Run
from storage.services.running import inputs_changed


@dataclass(frozen=True)
class Cleared:
    """It lasts while the case is open."""

    case: Case
    inputs: Inputs
    request: RunRequest
    """With its days and its stage."""
    source: Run | Result

    @classmethod
    def of(cls, case: Case, run: Run) -> "Cleared":
        if run.strategies:
            raise Refusal(f"Run {run.id} is a replay, which clears no market. Name another run.")
        return cls(case, case.inputs(run.revision), run.request, run)

    @classmethod
    def covering(
        cls,
        case: Case,
        first: date | None,
        last: date | None,
        progress: Progress = no_progress,
        stage: str | None = None,
    ) -> "Cleared":
        """The latest run of today's inputs that has all those days, or else a plain dispatch of them."""
        inputs = case.inputs()
        request = with_defaults(inputs, RunRequest(None, first, last, stage))
        assert request.first and request.last
        for run in reversed(case.runs()):
            covers = run.first <= request.first and request.last <= run.last and run.stage == request.stage
            if covers and not run.strategies and not inputs_changed(case, run):
                return cls.of(case, run)
        return cls(case, inputs, request, engine_run.run(inputs.source, replace(request, commit=False), progress))

    @property
    def run(self) -> Run | None:
        return self.source if isinstance(self.source, Run) else None

    @property
    def timezone(self) -> str:
        return self.inputs.settings.timezone

    @property
    def span(self) -> Span:
        assert self.request.first and self.request.last
        return spans.of_days(self.request.first, self.request.last, self.timezone)

    def table(self, name: str, start: float = -np.inf, end: float = np.inf) -> pd.DataFrame:
        """A result table. The period applies where it has a `time`."""
        if isinstance(self.source, Run):
            return self.case.result(self.source, name, start, end)
        rows = self.source[name]
        return rows[rows["time"].between(start, end, "left")].reset_index(drop=True) if "time" in rows else rows

    def blocks(self, table: str, start: float, end: float) -> list[ResultChunk]:
        """The days of a bulk table that a period touches."""
        if isinstance(self.source, Run):
            return list(run_blocks.between(self.case.db, self.source.id, table, start, end))
        return [each for each in self.source.blocks if each.table == table and each.end > start and each.start < end]
