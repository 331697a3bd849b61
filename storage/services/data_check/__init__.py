"""The data check: what in a case's inputs is missing, doubled or at odds with the rest.

An import refuses what it can see to be wrong. These problems are allowed, or arise only between one import and another.
"""

from datetime import date
from itertools import chain, compress

import numpy as np
import pandas as pd

from engine.analysis.overlays import CachedSource
from engine.arrays import Floats, keep_freed_memory
from engine.market.inputs import WINDOW_DAYS, Inputs
from engine.market.market import Market
from engine.market.tables import TABLES
from engine.market.time_axis import HOUR, day_start, local_time
from engine.progress import Progress, no_progress
from storage.db.snapshot import Snapshot
from storage.services.data_check import checks
from storage.services.data_check.intervals import COVERED, gaps, joined
from storage.text.labels import PROBLEM_COLUMNS, plain_number

_ANY_DAY = date(2000, 1, 1)
_FEW_ROWS = 2_000
"""Fewer can wait to be joined with all the rest."""
_ROWS_AT_ONCE = 1_200_000

MEANINGS = {
    "gap": "Gaps",
    "duplicate": "Duplicates",
    "falling_prices": "Falling offer prices",
    "above_capacity": "Offers above capacity",
    "unknown_resource": "Unknown resources",
    "unmet_demand": "Schedules that do not meet demand",
    "stray_date": "Stray dates",
}


def check(snapshot: Snapshot, progress: Progress = no_progress) -> pd.DataFrame:
    """One row for each unbroken segment of one problem in one series. Those of standing rows have no times."""
    keep_freed_memory()
    inputs = Inputs(snapshot)
    times = np.unique(np.concatenate([np.zeros(0), *(snapshot.times(name) for name in TABLES if snapshot.span(name))]))
    found = [*checks.unknown_in_standing_rows(snapshot, inputs), *checks.strays(snapshot, times)]
    found.append(checks.repeated_positions(snapshot))
    # With no dated rows there are still standing offers to look at, and any day serves for those.
    first, last = inputs.days(*TABLES) or (_ANY_DAY, _ANY_DAY)
    windows = inputs.windows(first, last, _days_at_once(snapshot, times))
    edges = [day_start(first, inputs.settings.timezone) for first, _ in windows]
    filled = np.diff(np.searchsorted(times, [*edges, np.inf])) > 0
    windows = list(compress(windows, filled)) or windows
    scheduled = snapshot.stages("schedules")
    for number, (first, last) in enumerate(windows):
        progress(number / len(windows), f"Checking {first} to {last}")
        # The checks and the market then read each table once between them.
        inputs = inputs.reading_from(CachedSource(snapshot.with_columns(checks.COLUMNS)))
        market = Market.of(inputs, first, last)
        in_rows = chain(checks.in_series(market), checks.in_offers(market))
        in_hours = chain(checks.partly_offered(market), checks.imbalances(snapshot, market, scheduled))
        found += [joined(each) if len(each) > _FEW_ROWS else each for each in chain(in_rows, in_hours) if len(each)]
    segments = joined(pd.concat(found, ignore_index=True))
    covered = segments["problem"] == COVERED
    rows = pd.concat([gaps(segments[covered]), segments[~covered]], ignore_index=True)
    details = [wording.format(plain_number(round(size, 3))) for wording, size in rows[["wording", "size"]].to_numpy()]
    rows = rows.assign(hours=(rows["end"] - rows["start"]) / HOUR, detail=pd.Series(details, dtype="str"))
    rows = rows.assign(rank=rows["problem"].map(list(MEANINGS).index))
    return rows.sort_values(["rank", "table", "start", "subject", "series"], ignore_index=True)[list(PROBLEM_COLUMNS)]


def _days_at_once(snapshot: Snapshot, times: Floats) -> int:
    """Each window has a fixed cost, so they are longer than a run's where the rows are few enough."""
    days, rows = len(np.unique(times // (24 * HOUR))), sum(part.rows for own in snapshot.parts.values() for part in own)
    return int(np.clip(_ROWS_AT_ONCE * days // max(rows, 1), WINDOW_DAYS, 4 * WINDOW_DAYS))


def tally(problems: pd.DataFrame) -> pd.DataFrame:
    """For each kind of problem, found or not: its name in words, its number of segments, and their tables."""
    rows = []
    for problem, meaning in MEANINGS.items():
        tables = problems["table"][problems["problem"] == problem]
        rows.append((meaning, len(tables), ", ".join(tables.unique())))
    return pd.DataFrame(rows, columns=["check", "found", "tables"])


def in_words(problems: pd.DataFrame, timezone: str, examples: int = 3) -> list[str]:
    """Each kind's count, and its longest segments."""
    lines = []
    for problem, (meaning, count, tables) in zip(MEANINGS, tally(problems).to_numpy(), strict=True):
        lines.append(f"{meaning}: {count:,}, in {tables}." if count else f"{meaning}: none.")
        longest = problems[problems["problem"] == problem].sort_values("hours", ascending=False, kind="stable")
        for row in longest.head(examples).to_dict("records"):
            what = " ".join(filter(None, (row["table"], row["subject"], row["series"])))
            when = "standing"
            if not np.isnan(row["start"]):
                start = local_time(row["start"], timezone).isoformat(timespec="minutes")
                when = f"{row['hours']:,.6g} h from {start}"
            lines.append(f"  {what}, {when}: {row['detail']}")
    return lines
