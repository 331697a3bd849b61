"""What a case holds: each input table's size and reach in time, its missing hours, and the tests it has tables for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.arrays import Floats
from engine.market.inputs import Inputs
from engine.market.tables import TABLES
from engine.market.time_axis import HOUR, TimeAxis, day_of
from engine.rulebooks.requirements import readiness
from storage.db.snapshot import Snapshot

ONLY_TABLES = (
    "A test that has its tables may still lack the rows that it needs, such as costs or enough history. "
    "Only a run can tell."
)


@dataclass(frozen=True)
class Coverage:
    tables: pd.DataFrame
    """One row for each table held: table, rows_imported, first, last, missing_hours."""
    gaps: pd.DataFrame
    """One row for each run of missing hours: table, start, end, hours."""
    clock: TimeAxis | None
    by_day: dict[str, Floats]
    """For each dated table, the percentage of each of the clock's days' hours in which it has a row."""


def _held(snapshot: Snapshot) -> list[str]:
    return [name for name in TABLES if snapshot.holds(name)]


def tests(snapshot: Snapshot, inputs: Inputs) -> pd.DataFrame:
    """Every test of the built-in rulebooks, and the tables that it lacks. Their rows may still fall short."""
    held = set(_held(snapshot))
    rows = [
        (name, each.test, each.title, not each.lacks, "; ".join(each.lacks))
        for name in rulebooks.names()
        for each in readiness(inputs, held, rulebooks.built_in(name))
    ]
    return pd.DataFrame(rows, columns=["rulebook", "test", "title", "has_tables", "lacks"])


def measure(snapshot: Snapshot, timezone: str) -> Coverage:
    held = _held(snapshot)
    times = {name: snapshot.times(name) for name in held if snapshot.span(name)}
    clock, by_day, gaps = None, {}, []
    if times:
        ends = min(each[0] for each in times.values()), max(each[-1] for each in times.values())
        clock = TimeAxis(day_of(ends[0], timezone), day_of(ends[1], timezone), timezone)
        for name, instants in times.items():
            hours = np.unique((instants - clock.start) // HOUR).astype(np.int64)
            by_day[name] = 100 * np.bincount(clock.day[hours], minlength=len(clock.days)) / np.diff(clock.day_edges)
            # Where a table may hold standing values, an hour with no row of its own falls back on them.
            if TABLES[name].column("time").required or (name == "offers" and not len(snapshot.rows(name, 0, 0))):
                for index in np.flatnonzero(np.diff(hours) > 1):
                    start, end = clock.times[hours[index] + 1], clock.times[hours[index + 1]]
                    gaps.append((name, float(start), float(end), float(end - start) / HOUR))
    missing = pd.DataFrame(gaps, columns=["table", "start", "end", "hours"])
    rows = [
        (
            name,
            float(sum(part.rows for part in snapshot.parts[name])),
            *(snapshot.span(name) or (np.nan, np.nan)),
            missing["hours"][missing["table"] == name].sum() if name in times else np.nan,
        )
        for name in held
    ]
    return Coverage(
        pd.DataFrame(rows, columns=["table", "rows_imported", "first", "last", "missing_hours"]), missing, clock, by_day
    )
