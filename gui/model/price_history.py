"""The prices of one location and stage: those published, and beside them a run's where it simulated the same."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from engine.market.inputs import Inputs
from engine.market.tables import REAL_TIME, STAGES, SYSTEM
from engine.market.time_axis import HOUR, TimeAxis
from engine.progress import Progress
from engine.views import prices
from gui.model.run_view import RunView
from storage.db import run_blocks
from storage.db.case import Case
from storage.db.snapshot import Snapshot

_OF_A_RUN = ("price", "replication_error", "competitive_price", "mitigated_price", "missing_supply_mw")


@dataclass(frozen=True)
class PriceChoices:
    """What one revision of a case has prices for."""

    published: list[str]
    """The locations, apart from the whole market."""
    stages: list[str]
    zones_with_load: list[str]
    has_system_price: bool

    @classmethod
    def read(cls, path: Path, revision: int) -> "PriceChoices":
        with Case.open(path) as case:
            snapshot = case.snapshot(revision)
            found = (
                snapshot.price_locations() if snapshot.holds("prices") else pd.DataFrame(columns=["location", "kind"])
            )
            names, named = set(found["location"][found["kind"] == "market"]), snapshot.stages("prices")
            stages = [each for each in STAGES[::-1] if each in named or (each == REAL_TIME and "" in named)]
            zones = sorted(set(Inputs(snapshot).zones_since["zone"])) if names - {SYSTEM} else []
        return cls(sorted(names - {SYSTEM}), stages, zones, SYSTEM in names)

    @property
    def has_whole_market(self) -> bool:
        """Its own price, or one for every zone that has load."""
        return self.has_system_price or (bool(self.zones_with_load) and {*self.zones_with_load} <= {*self.published})


@dataclass(frozen=True)
class PriceHistory:
    """With a run on view, it covers the run's days and reads the run's revision."""

    path: Path
    revision: int
    clock: TimeAxis
    view: RunView | None
    choices: PriceChoices
    location: str
    """Empty for the whole market."""
    stage: str

    @property
    def run(self) -> RunView | None:
        """The run on view, if it cleared this stage."""
        return self.view if self.view and self.view.run.stage == self.stage else None

    @property
    def is_the_runs(self) -> bool:
        """Whether the run stored these very hours, with their findings."""
        return bool(self.run and self.location in ("", *self.run.zones))

    @cached_property
    def load_of(self) -> str:
        """The zone whose load is shown, or none for the whole market's."""
        return self.location if self.is_the_runs or self.location in self.choices.zones_with_load else ""

    def _inputs(self, snapshot: Snapshot, location: str) -> Inputs:
        """A case may have prices at thousands of buses."""
        wanted = [location] if location else [SYSTEM, *self.choices.zones_with_load]
        return Inputs(snapshot.for_subjects(["prices"], lambda names: np.isin(np.asarray(names, dtype=object), wanted)))

    def hours(self, progress: Progress) -> pd.DataFrame:
        """As a run's `hours`. Away from the run's own, `whole_market` is the whole market's published price."""
        if self.run and self.is_the_runs:
            return self.run.hours_in(self.location).assign(whole_market=np.nan)
        days = self.clock.first, self.clock.last
        with Case.open(self.path) as case:
            snapshot = case.snapshot(self.revision)

            def read(location: str, load_of: str) -> pd.DataFrame:
                return prices.by_hour(self._inputs(snapshot, location), days, self.stage, location, load_of, progress)

            rows = read(self.location, self.load_of).assign(**dict.fromkeys(_OF_A_RUN, np.nan), short=False)
            rows["whole_market"] = read("", "")["published_price"] if self.location else np.nan
            at_bus = self._at_bus(case, self.clock.start, self.clock.end)
        rows["price"] = rows["time"].map(at_bus.groupby(at_bus.index - (at_bus.index - self.clock.start) % HOUR).mean())
        return rows.assign(replication_error=rows["price"] - rows["published_price"])

    def _at_bus(self, case: Case, start: int, end: int) -> "pd.Series[float]":
        """By interval, the run's price if the location is a bus of its network."""
        pieces = [pd.Series(np.zeros(0), np.zeros(0, dtype=np.int64))]
        if self.run and self.run.has_branches:
            for day in run_blocks.between(case.db, self.run.run.id, "lmp", start, end):
                if self.location in (names := list(day.names)):
                    values = day.values()[:, names.index(self.location)]
                    pieces.append(pd.Series(values, np.arange(day.start, day.end, self.run.interval)))
        return pd.concat(pieces)

    def day(self, day: date) -> tuple["pd.Series[float]", "pd.Series[float]"]:
        """By interval, the published prices and the simulated ones."""
        clock = TimeAxis(day, day, self.clock.timezone)
        with Case.open(self.path) as case:
            inputs = self._inputs(case.snapshot(self.revision), self.location)
            published = prices.by_interval(inputs, day, self.stage, self.location)
            if not (self.run and self.is_the_runs):
                return published, self._at_bus(case, clock.start, clock.end)
        return published, self.run.simulated((clock.start, clock.end), self.location)
