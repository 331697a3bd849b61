"""A case's inputs as the engine sees them: what holds throughout, and how its days fall into windows."""

import copy
import math
from collections.abc import Callable, Hashable
from datetime import date
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from engine.market.alignment import equal
from engine.market.costs import FuelPrices
from engine.market.network import ONE_BUS, Network
from engine.market.resources import Resources, in_force
from engine.market.settings import Settings
from engine.market.source import Source
from engine.market.tables import PRE_DISPATCH, REAL_TIME, TABLES
from engine.market.time_axis import DAY, HOUR, TimeAxis, day_of, local_times

WINDOW_DAYS = 15
"""Long enough to spread the cost of each numpy call, short enough that memory does not follow the case's length.
Ninety days of history are a whole number of windows."""

_Made = TypeVar("_Made")
_LONG_GAP_DAYS = 62
_TIMED = sorted((name for name, table in TABLES.items() if table.timed), key=lambda name: name != "demand")
_CURVES = ("offers", "reference_levels")
_CLEARED = (*_CURVES, "availability", "demand", "facility_limits", "branch_outages", "reserve_requirements", "links")
_DATED = ("resources", "costs", "contracts")


class Inputs:
    def __init__(self, source: Source) -> None:
        self.source = source
        self._whole: dict[str, pd.DataFrame] = {}
        self._in_force: dict[str, tuple[date, object]] = {}
        self._interval_minutes: dict[str, int] = {}
        self._zones: dict[str, pd.Series[float]] = {}
        self.worked_out: dict[Hashable, Any] = {}
        """What the dispatch of some days leaves for that of later ones."""
        self.settings = Settings.from_table(self.table("market"))

    def reading_from(self, source: Source) -> "Inputs":
        """Through another source of the same tables. What is known to hold throughout is not read again."""
        other = copy.copy(self)
        other.source, other.worked_out = source, {}
        return other

    def table(self, name: str) -> pd.DataFrame:
        """The whole of a table that is small enough to hold."""
        if name not in self._whole:
            rows = self.source.rows(name)
            coded = [column for column, kind in rows.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
            self._whole[name] = rows.astype(dict.fromkeys(coded, "str")) if coded else rows
        return self._whole[name]

    @cached_property
    def fuel_prices(self) -> FuelPrices:
        return FuelPrices(self.table("fuel_prices"))

    @cached_property
    def network(self) -> Network:
        """`ONE_BUS` for a case with no branches, links or linear constraints."""
        links, constraints, reference = (
            self.table("links"),
            self.table("linear_constraints"),
            self.settings.reference_bus,
        )
        if len(self.table("branches")):
            grid = Network.of(self.table("buses"), self.table("branches"), self.table("interfaces"), reference)
        elif len(links):
            unlinked = {*self.zones_since["zone"]} & {*self.table("resources")["zone"]}
            grid = Network.of_zones({*links["from_zone"], *links["to_zone"], *unlinked}, reference)
        else:
            grid = ONE_BUS
        return grid.with_links(links, constraints) if len(links) or len(constraints) else grid

    @cached_property
    def zones_since(self) -> pd.DataFrame:
        """When each demand zone first appears in each stage. From then on its absence is a gap, not a zero."""
        demand = self.source.rows("demand")
        zonal = demand[~equal(demand["zone"], "")]
        first = zonal.groupby(["zone", "stage"], observed=True, as_index=False)[["time"]].min()
        return first.astype({"zone": "str", "stage": "str"})

    def zones_of(self, stage: str) -> "pd.Series[float]":
        """When each zone first appears in the demand that one stage reads."""
        if stage not in self._zones:
            zones = self.zones_since
            self._zones[stage] = zones[zones["stage"].isin(["", stage])].groupby("zone")["time"].min()
        return self._zones[stage]

    def days(self, *tables: str) -> tuple[date, date] | None:
        """The first and last market day on which any of the tables has a dated row."""
        spans = [span for span in map(self.source.span, tables) if span]
        if not spans:
            return None
        zone = self.settings.timezone
        return day_of(min(first for first, _ in spans), zone), day_of(max(last for _, last in spans), zone)

    @cached_property
    def period(self) -> tuple[date, date] | None:
        """The days on which anything happened that could serve as history."""
        return self.days("demand", "offers", "prices", "schedules")

    @cached_property
    def usual_period(self) -> tuple[date, date] | None:
        """The days of demand. A long series of it may come with a few days of offers, and the rest tell nothing."""
        usual, traded = self.days("demand") or self.period, self.days("offers", "prices", "schedules")
        if not (usual and traded and self.source.span("offers")) or len(self.source.rows("offers", 0, 0)):
            return usual
        first, last = max(usual[0], traded[0]), min(usual[1], traded[1])
        return (first, last) if first <= last else usual

    @cached_property
    def _changes(self) -> set[date]:
        """The days on which a resource, cost or contract starts or stops being valid."""
        starts, ends = (
            {day for name in _DATED for day in self.table(name)[column].tolist() if day}
            for column in ("valid_from", "valid_to")
        )
        return set(map(date.fromisoformat, starts)) | {date.fromisoformat(day) + DAY for day in ends if day < "9999"}

    @cached_property
    def empty_ranges(self) -> list[tuple[date, date]]:
        """The first and last day of each long spell with no dated row, such as a mistyped year leaves."""
        times = np.array([time for name in _TIMED for time in self.source.span(name) or ()])
        spells: list[tuple[date, date]] = []
        # Most cases have demand throughout, and then no larger table is read.
        for name in _TIMED:
            times = np.union1d(times, self.source.outline(name)["time"])
            ends = np.column_stack([times[:-1], times[1:]])[np.diff(times) > _LONG_GAP_DAYS * 24 * HOUR]
            zone = self.settings.timezone
            if not (spells := [(day_of(after, zone) + DAY, day_of(until, zone) - DAY) for after, until in ends]):
                break
        return spells

    @cached_property
    def _short_lengths(self) -> pd.DataFrame:
        """Each distinct `table`, `stage` and `minutes` of the rows under an hour long."""
        lengths = (self.source.outline(name, 60)[["stage", "minutes"]].drop_duplicates() for name in _CLEARED)
        return pd.concat(rows.assign(table=name) for name, rows in zip(_CLEARED, lengths, strict=True))

    def interval_minutes(self, stage: str = REAL_TIME) -> int:
        """The step in which a stage clears: as stated, or else that of its finest rows. Figures that are finer than a
        stated step are averaged. Offers cannot be, so they are always cleared in their own."""
        if stage in self._interval_minutes:
            return self._interval_minutes[stage]
        rows, stated = self._short_lengths, self.settings.interval_minutes if stage == REAL_TIME else None
        curves = rows["table"].isin(_CURVES)
        own, shared = rows["stage"] == stage, rows["stage"] == ""
        if stage == REAL_TIME:
            own |= shared | (curves & (rows["stage"] == PRE_DISPATCH))
        counted = (curves & (own | shared)) | (own & (stated is None))
        lengths = rows["minutes"][counted].unique().astype(int).tolist()
        return self._interval_minutes.setdefault(stage, math.gcd(stated or 60, *lengths))

    @cached_property
    def _fine_days(self) -> set[date]:
        """Those on which what is offered changes within an hour. On any other, one set of offers serves the hour."""
        times = np.concatenate([self.source.outline(name, 60)["time"] for name in (*_CURVES, "availability")])
        return set(local_times(pd.unique(times), self.settings.timezone).date)

    def windows(
        self, first: date, last: date, days: int | None = None, part_of: tuple[date, date] | None = None
    ) -> list[tuple[date, date]]:
        """The period cut into windows within which resources, costs and contracts do not change. An empty spell that
        lies wholly inside the period, or inside the longer one that it is `part_of`, is passed over."""
        if first > last:
            return []
        opens, closes = part_of or (first, last)
        if (closes - opens).days > _LONG_GAP_DAYS:
            for start, end in self.empty_ranges:
                if opens < start <= last and first <= end < closes:
                    before = self.windows(first, start - DAY, days, part_of)
                    return before + self.windows(end + DAY, last, days, part_of)
        starts, fine, longest = [first], self._fine_days, days or WINDOW_DAYS
        longest_fine = min(longest, max(1, WINDOW_DAYS * self.interval_minutes() // 30)) if fine else longest
        for offset in range(1, (last - first).days + 1):
            day = first + DAY * offset
            full = offset % (longest_fine if day in fine else longest) == 0
            if full or day in self._changes or (day in fine) != (day - DAY in fine):
                starts.append(day)
        return list(zip(starts, [*(start - DAY for start in starts[1:]), last], strict=True))

    def _until_changed(self, what: str, day: date, make: Callable[[], _Made]) -> _Made:
        """What is made for one day serves until a resource, cost or contract changes."""
        since = max((change for change in self._changes if change <= day), default=date.min)
        # It is read once, since another thread's copy of these inputs may ask for another day meanwhile.
        known = self._in_force.get(what)
        if known is None or known[0] != since:
            known = self._in_force[what] = since, make()
        return cast(_Made, known[1])

    def resources_on(self, day: date) -> Resources:
        return self._until_changed("resources", day, lambda: Resources.on(day, self.table("resources")))

    def in_force(self, table: str, day: date) -> pd.DataFrame:
        """The rows of `costs` or `contracts` that hold on a day."""
        key = [name for name in TABLES[table].key if name != "valid_from"]
        return self._until_changed(table, day, lambda: in_force(self.table(table), day, key))

    def time_axis(self, first: date, last: date, stage: str, minutes: int | None = None) -> TimeAxis:
        """Its period is the hour, unless `minutes` gives another or some offer changes within an hour."""
        fine = any(first <= day <= last for day in self._fine_days)
        return TimeAxis(first, last, self.settings.timezone, minutes or (self.interval_minutes(stage) if fine else 60))


InputsOf = Callable[[Source], Inputs]
"""`Inputs` itself, or the `reading_from` of some that are known already."""
