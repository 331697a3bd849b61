"""One stage of the market over a few whole days, as arrays by hour and resource. Tables are read when first needed."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, column_totals
from engine.market.clock import HOUR, Clock
from engine.market.contracts import Contracts
from engine.market.costs import Costs
from engine.market.curves import Curves, HourlyCurves
from engine.market.grid import Grid, equal, places
from engine.market.resources import Resources
from engine.market.tables import PRE_DISPATCH, REAL_TIME, SYSTEM, TABLES

if TYPE_CHECKING:
    from engine.market.inputs import Inputs

OUTAGES = ("forced", "derate", "extension", "planned", "segregated")
"""In an hour that has several, the later here counts, which favours the participant."""
FORCED, DERATE, EXTENSION, PLANNED, SEGREGATED = range(len(OUTAGES))


class _Window:
    """The rows of one block of days, read once for all stages."""

    def __init__(self, inputs: "Inputs", clock: Clock) -> None:
        self._source, self._clock = inputs.source, clock
        self._rows: dict[str, pd.DataFrame] = {}
        self.curves: dict[str, Curves] = {}

    def rows(self, table: str) -> pd.DataFrame:
        if table not in self._rows:
            span = self._clock.start, self._clock.end
            if TABLES[table].curve:
                rows, curves = self._source.curves(table, *span)
                empty = np.zeros((1, curves.mw.shape[1]))
                self.curves[table] = Curves(np.vstack([curves.price, empty + np.nan]), np.vstack([curves.mw, empty]))
            else:
                rows = self._source.rows(table, *span)
            for column, wanted in ("product", "energy"), ("kind", "market"):
                if column in rows and wanted in TABLES[table].column(column).choices:
                    rows = rows[equal(rows[column], wanted)]
            self._rows[table] = rows
        return self._rows[table]


class Market:
    def __init__(
        self, inputs: "Inputs", clock: Clock, resources: Resources, stage: str, window: _Window | None = None
    ) -> None:
        self.inputs, self.clock, self.resources, self.stage = inputs, clock, resources, stage
        self.settings = inputs.settings
        self.per_hour = 60 // self.settings.interval_minutes if stage == REAL_TIME else 1
        self._window = window or _Window(inputs, clock)
        self._others: dict[str, Market] = {}

    def at(self, stage: str) -> "Market":
        """Another stage of the same days."""
        if stage != self.stage and stage not in self._others:
            self._others[stage] = Market(self.inputs, self.clock, self.resources, stage, self._window)
        return self._others.get(stage, self)

    def grid(self, table: str, column: str, among: pd.Index, lead: float = 1) -> Grid:
        """A table laid on these hours, with one series for each name in `among`."""
        rows = self._window.rows(table)
        return Grid.lay(self.clock, rows, places(rows[column], among), len(among), self.stage, lead)

    def _by_resource(self, table: str) -> Grid:
        return self.grid(table, "resource", self.resources.index)

    def named(self, *tables: str) -> Bools:
        """By hour: whether any row of these tables names this stage on that hour's day."""
        days = np.zeros(len(self.clock.days), dtype=bool)
        for rows in map(self._window.rows, tables):
            times = rows["time"].to_numpy()[equal(rows["stage"], self.stage)]
            days |= np.isnan(times).any()
            days[self.clock.day[((times[~np.isnan(times)] - self.clock.start) // HOUR).astype(int)]] = True
        return days[self.clock.day]

    @property
    def _borrows(self) -> bool:
        """Pre-dispatch runs on real time's offers and availability wherever it has none of its own."""
        return self.stage == PRE_DISPATCH

    def _curve_numbers(self, table: str) -> Ints:
        grid = self._by_resource(table)
        numbers: Ints = np.append(grid.rows["curve"].to_numpy(dtype=np.int64), -1)[grid.holder[:, 0]]
        return numbers

    @cached_property
    def _availability(self) -> Grid:
        return self._by_resource("availability")

    @cached_property
    def availability(self) -> Floats:
        """Available MW by hour and resource: as stated, or else capacity."""
        otherwise = self.at(REAL_TIME).availability[:, None] if self._borrows else self.resources.capacity
        return self._availability.hourly("available_mw", otherwise) * self.resources.active

    @cached_property
    def availability_stated(self) -> Bools:
        return np.asarray((self._availability.holder >= 0).any(axis=1))

    @cached_property
    def outage(self) -> Ints:
        """By hour and resource, a place in `OUTAGES`, or -1."""
        return self._availability.choice("outage", OUTAGES)

    @cached_property
    def offers(self) -> HourlyCurves:
        """Energy offers and bids, cut off at availability."""
        numbers = self._curve_numbers("offers")
        if self._borrows:
            numbers = np.where(numbers >= 0, numbers, self.at(REAL_TIME).offers.number)
        return HourlyCurves(self._window.curves["offers"], numbers, self.availability)

    @cached_property
    def binding_offers(self) -> HourlyCurves:
        """The offers on which each resource is scheduled: for imports and exports, those of pre-dispatch."""
        if self.stage != REAL_TIME or not self.resources.trades.any():
            return self.offers
        ahead, now, trades = self.at(PRE_DISPATCH).offers, self.offers, self.resources.trades
        return HourlyCurves(
            now.curves, np.where(trades, ahead.number, now.number), np.where(trades, ahead.limit, now.limit)
        )

    @cached_property
    def standing_offer_mw(self) -> Floats:
        """By resource, the MW of its standing offer; NaN with none."""
        rows = self._window.rows("offers")
        rows = rows[rows["time"].isna()]
        grid = Grid.lay(
            self.clock, rows, places(rows["resource"], self.resources.index), len(self.resources), self.stage
        )
        sizes = self._window.curves["offers"].total[rows["curve"].to_numpy(dtype=np.int64)]
        return np.asarray(np.append(sizes, np.nan)[grid.holder[0, 0]])

    @cached_property
    def given_levels(self) -> HourlyCurves:
        numbers = self._curve_numbers("reference_levels")
        return HourlyCurves(self._window.curves["reference_levels"], numbers, np.full(numbers.shape, np.inf))

    def _system_total(self, column: str) -> Floats:
        """A column of the demand table by interval: the row with no zone, or else the sum over zones."""
        zones = self.inputs.zones_since
        since = zones[zones["stage"].isin(["", self.stage])].groupby("zone")["time"].min()
        values = self.grid("demand", "zone", pd.Index(["", *since.index])).values(column, self.per_hour)
        expected = (self.clock.times[:, None] + HOUR > since.to_numpy())[:, None, :]
        zonal = np.where(expected, values[..., 1:], 0.0)
        summed = zonal.sum(axis=2) if column == "mw" else np.nansum(zonal, axis=2)
        return np.where(np.isnan(values[..., 0]), np.where(expected.any(axis=2), summed, np.nan), values[..., 0])

    @cached_property
    def demand(self) -> Floats:
        """Demand that does not bid, by hour and interval."""
        return self._system_total("mw")

    @cached_property
    def reserve(self) -> Floats:
        """The reserve requirement by hour. A case that states none has none."""
        return np.asarray(np.nan_to_num(self._system_total("reserve_mw")).mean(axis=1))

    @cached_property
    def published(self) -> Floats:
        """The published system price by hour and interval."""
        return self.grid("prices", "location", pd.Index([SYSTEM])).values("price", self.per_hour)[..., 0]

    @cached_property
    def published_by_interval(self) -> Bools:
        """By hour: whether prices were published for its intervals, and not only for the hour."""
        holder = self.grid("prices", "location", pd.Index([SYSTEM])).holder[..., 0]
        return np.asarray((holder != holder[:, :1]).any(axis=1)) | (self.per_hour == 1)

    @cached_property
    def published_at_resource(self) -> Floats:
        """By hour and resource, the published price at its bus, or else its zone, or else the system."""
        prices = np.repeat(self.published.mean(axis=1)[:, None], len(self.resources), axis=1)
        for column in "zone", "bus":
            codes, locations = pd.factorize(self.resources.text(column))
            local = self.grid("prices", "location", pd.Index(locations)).hourly("price")[:, codes]
            prices = np.where(np.isnan(local), prices, local)
        return prices

    @cached_property
    def early_price(self) -> Floats:
        """By hour, the system price of the day's earliest pre-dispatch run that the case has."""
        rows = self._window.rows("prices")
        prices = np.full(len(self.clock), np.nan)
        for lead in np.unique(np.maximum(rows["lead_hours"].dropna().to_numpy(), 1)):
            staged = rows[equal(rows["stage"], PRE_DISPATCH)]
            series = places(staged["location"], pd.Index([SYSTEM]))
            run = Grid.lay(self.clock, staged, series, 1, PRE_DISPATCH, lead).hourly("price")[:, 0]
            prices = np.where(np.isnan(run), prices, run)
        return prices

    @cached_property
    def _schedules(self) -> Grid:
        return self._by_resource("schedules")

    @cached_property
    def schedule(self) -> Floats:
        """The market schedule as given, by hour and resource."""
        return self._schedules.hourly("mw")

    @cached_property
    def constrained_schedule(self) -> Floats:
        return self._schedules.hourly("dispatch_mw")

    @cached_property
    def best_alternative(self) -> Floats:
        """By hour, the highest price in a neighbouring market."""
        markets = pd.Index(self._window.rows("external_prices")["market"].astype("str").unique())
        prices = self.grid("external_prices", "market", markets).hourly("price")
        return np.asarray(np.fmax.reduce(prices, axis=1, initial=np.nan))

    @cached_property
    def sold_forward(self) -> Floats:
        """By hour and portfolio, the disclosed MW whose price is fixed."""
        key = ["participant", "kind"]
        rows = self._window.rows("positions").astype(dict.fromkeys(key, "str"))
        rows = rows.groupby([*key, "time", "minutes"], dropna=False, as_index=False)[["mw"]].sum()
        series, books = pd.MultiIndex.from_frame(rows[key]).factorize() if len(rows) else (np.zeros(0, int), [])
        sold = Grid.lay(self.clock, rows, series, len(books), self.stage).hourly("mw", np.zeros(len(books)))
        holders = [self.resources.portfolio_of(participant) for participant, _ in books]
        owner = pd.Index(self.resources.portfolios).get_indexer(pd.Index(holders, dtype=object))
        return column_totals(sold[:, owner >= 0], owner[owner >= 0], len(self.resources.portfolios))

    @cached_property
    def costs(self) -> Costs:
        return Costs.of(self.inputs.table("costs"), self.inputs.fuel_prices, self.resources, self.clock)

    @cached_property
    def contracts(self) -> Contracts:
        return Contracts.on(self.clock.first, self.inputs.table("contracts"), self.resources)
