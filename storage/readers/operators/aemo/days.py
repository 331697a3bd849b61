"""The tables that go by unit and interval, joined one trading day at a time."""

from collections.abc import Sequence

import pandas as pd

from engine.formatting import listed
from engine.market.tables import REAL_TIME, TABLES
from engine.progress import Progress
from storage.readers.assembly.names import spelt_as
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.joining.derived_rows import iso_dates
from storage.readers.joining.extracts import Extract, Stream
from storage.readers.joining.kept_tables import KeptTables
from storage.readers.operators.aemo import bids, unit_dispatch, units
from storage.readers.operators.aemo.clock import opening, trading_day
from storage.readers.operators.aemo.data_model import with_columns
from storage.readers.spool import rows_under

LARGE = _VERSIONS, _PERIODS, _DISPATCH = "BIDDAYOFFER", "BIDPEROFFER", "DISPATCHLOAD"


def _date(day: int) -> str:
    return iso_dates(pd.Series([day]))[0]


class TradingDays:
    def __init__(
        self, extracts: Sequence[Extract], held: ExistingCase, kept: KeptTables, report: ImportDiagnostics
    ) -> None:
        self._spools = {name: [each.spools[name] for each in extracts if name in each.spools] for name in LARGE}
        self.days = sorted({day for own in self._spools.values() for spool in own for day in spool.counts})
        self._held, self._kept, self._report = held, kept, report

    def _new(self, name: str, day: int, columns: Sequence[str] = ()) -> pd.DataFrame:
        return with_columns(rows_under(self._spools[name], [day], columns), name)

    def _has(self, name: str, day: int) -> bool:
        return any(day in spool.counts for spool in self._spools[name])

    def _bids(self, name: str, day: int, columns: Sequence[str] = ()) -> pd.DataFrame:
        """One of the two tables of bids: the rows that the case keeps, and then this import's."""
        both = [self._kept.before(f"{name} {_date(day)}"), rows_under(self._spools[name], [day], columns)]
        return with_columns(pd.concat(both, ignore_index=True), name)

    def _keep(self, name: str, day: int) -> None:
        if self._has(name, day):
            self._kept.keep(f"{name} {_date(day)}", self._bids(name, day).drop_duplicates(keep="last"))

    def _has_bids(self, day: int) -> bool:
        return self._has(_VERSIONS, day) or self._has(_PERIODS, day)

    def sightings(self) -> list[pd.DataFrame]:
        """Of the units that will have rows. A day's prices are kept, and so are its MW if they come first."""
        seen, alone = list[pd.DataFrame](), dict[str, list[str]]()
        for day in self.days:
            dispatched = self._new(_DISPATCH, day, ["DUID", "AVAILABILITY"])
            found = [dispatched.groupby("DUID", as_index=False).agg(mw=("AVAILABILITY", "max"))]
            if self._has_bids(day):
                versions = self._bids(_VERSIONS, day)
                periods = self._bids(_PERIODS, day, ["DUID", "DIRECTION", "MAXAVAIL"])
                self._keep(_VERSIONS, day)
                if versions.empty or len(self._kept.before(f"{_PERIODS} {_date(day)}")):
                    self._keep(_PERIODS, day)
                if versions.empty or periods.empty:
                    alone.setdefault(_PERIODS if versions.empty else _VERSIONS, []).append(_date(day))
                else:
                    largest = periods.groupby(["DUID", "DIRECTION"], as_index=False).agg(mw=("MAXAVAIL", "max"))
                    found.append(largest.merge(versions[["DUID", "DIRECTION", "PARTICIPANTID"]].drop_duplicates()))
            rows = pd.concat(found).reindex(columns=["DUID", "DIRECTION", "PARTICIPANTID", "mw"])
            rows = with_columns(rows, _VERSIONS).assign(day=day, last=day)
            seen = [units.sightings(pd.concat([*seen, rows]))] if len(rows) else seen
        for name, days in alone.items():
            other = _VERSIONS if name == _PERIODS else _PERIODS
            self._report.note(f"{name} for {listed(days, 3)} is kept. It gives offers once {other} is imported too.")
        return seen

    def stream(self, resources: pd.DataFrame, progress: Progress) -> Stream:
        kinds = resources.drop_duplicates("resource", keep="last").set_index("resource")["kind"]
        before = self._held.table("resources").drop_duplicates("resource", keep="last").set_index("resource")["kind"]
        loads = kinds.index[(kinds == "load") & (before.reindex(kinds.index) == "generator")]
        span = self._held.case.span("offers") if self._held.case and len(loads) else None
        days = sorted({*self.days, *(range(int(trading_day(span[0])), int(trading_day(span[1])) + 1) if span else ())})
        unpriced: set[str] = set()
        for number, day in enumerate(days):
            progress(number / len(days), f"Storing the trading day {_date(day)}")
            bid, fixed = set[str](), []
            if self._has_bids(day) and len(versions := self._bids(_VERSIONS, day)):
                periods, versions = bids.priced(
                    *(_spelt(each, kinds.index) for each in (self._bids(_PERIODS, day), versions))
                )
                unpriced |= set(periods["DUID"][periods["version"] < 0].unique())
                periods = periods[periods["version"] >= 0]
                bid = set(periods["DUID"].unique())
                for offers, availability in bids.tables(periods, versions, day, kinds) if bid else ():
                    yield from (("offers", offers), ("availability", availability))
                    fixed.append(availability.dropna(subset="must_run_mw"))
            if span:
                offers = self._held_rows("offers", day)
                yield "offers", bids.turned(offers[offers["resource"].isin(set(loads) - bid)])
            yield from self._dispatch(day, fixed, kinds.index)
        if unpriced:
            self._report.note(f"Bids of {listed(sorted(unpriced))} have no prices in BIDDAYOFFER, and were left out.")

    def _dispatch(self, day: int, fixed: list[pd.DataFrame], names: pd.Index) -> Stream:
        """`fixed` has the availability of this import's fixed bids, if it has the day's bids."""
        if self._has(_DISPATCH, day):
            schedules, limits = unit_dispatch.tables(_spelt(self._new(_DISPATCH, day), names))
            yield "schedules", schedules
            bid = pd.concat(fixed) if fixed else self._held_rows("availability", day, "")
            yield "availability", unit_dispatch.with_fixed_loads(limits, bid)
        elif fixed and self._held.case and REAL_TIME in self._held.case.stages("availability"):
            limits = unit_dispatch.with_fixed_loads(self._held_rows("availability", day, REAL_TIME), pd.concat(fixed))
            yield "availability", limits.dropna(subset="must_run_mw")

    def _held_rows(self, name: str, day: int, stage: str = "") -> pd.DataFrame:
        table, case = TABLES[name], self._held.case
        rows = table.canonical(case.rows(name, opening(day), opening(day + 1))) if case else table.empty
        return rows[rows["time"].notna() & (rows["stage"] == stage)]


def _spelt(rows: pd.DataFrame, names: pd.Index) -> pd.DataFrame:
    return rows.assign(DUID=spelt_as(rows["DUID"], names))
