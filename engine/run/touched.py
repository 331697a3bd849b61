"""Whose results, and of which days, some changed rows of a participant's own tables can move."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from engine.market.clock import DAY, day_of, day_start, next_month
from engine.market.inputs import Inputs
from engine.market.ownership import Ownership


@dataclass(frozen=True)
class Touched:
    portfolios: frozenset[str]
    resources: frozenset[str]
    """All that those ever hold, and no other ever does."""
    first: date
    last: date
    """Whole months, as far as the run goes. If none is touched, this is before `first`."""

    @classmethod
    def by(
        cls, changed: Mapping[str, pd.DataFrame], inputs: Inputs, outages: pd.DataFrame, first: date, last: date
    ) -> "Touched":
        """`changed` holds the rows that went or came, by table, and the rest tells of the earlier run."""
        named = (
            {name for rows in changed.values() for name in rows.get(column, ())}
            for column in ("participant", "resource")
        )
        portfolios, resources = Ownership(inputs).bound_up_with(*named)
        zone = inputs.settings.timezone
        # The gain over an outage takes in days outside the run.
        outages = outages[outages["participant"].isin(portfolios)]
        reach = (
            min([first, *(day_of(start, zone) for start in outages["start"])]),
            max([last, *(day_of(end - 1, zone) for end in outages["end"])]),
        )
        spells = [_days(rows, zone) for rows in changed.values() if len(rows)]
        since = max(reach[0], min((spell[0] for spell in spells), default=date.max))
        until = min(reach[1], max((spell[1] for spell in spells), default=date.min))
        if not outages["whole"].all():
            # Where an outage was measured in parts, each part starts where the one before left off.
            since, until = reach
        elif since <= until:
            since, until = _widened(since, until, outages, zone)
        return cls(frozenset(portfolios), frozenset(resources), max(since, first), min(until, last))

    def times(self, timezone: str) -> tuple[int, int]:
        return day_start(self.first, timezone), day_start(self.last + DAY, timezone)


def _days(rows: pd.DataFrame, timezone: str) -> tuple[date, date]:
    """The first and last on which any of the rows may hold."""
    if "time" in rows:
        if rows["time"].isna().any():
            return date.min, date.max
        end = (rows["time"] + 60 * rows["minutes"].fillna(60)).max()
        return day_of(rows["time"].min(), timezone), day_of(end - 1, timezone)
    return (
        min(date.fromisoformat(day) if day else date.min for day in rows["valid_from"]),
        max(date.fromisoformat(day) if day else date.max for day in rows["valid_to"]),
    )


def _widened(first: date, last: date, outages: pd.DataFrame, timezone: str) -> tuple[date, date]:
    """To whole months that cut none of the outages."""
    first, last = first.replace(day=1), next_month(last) - DAY
    start, end = day_start(first, timezone), day_start(last + DAY, timezone)
    met = outages[(outages["start"] < end) & (outages["end"] > start)]
    since, until = np.min([start, *met["start"]]), np.max([end, *met["end"]])
    if (since, until) == (start, end):
        return first, last
    return _widened(day_of(since, timezone), day_of(until - 1, timezone), outages, timezone)
