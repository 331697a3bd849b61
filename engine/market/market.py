"""One stage of the market over a few days, as arrays by period and resource. Tables are read when first needed."""

import math
import weakref
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Texts, column_totals, ratio, totals
from engine.errors import Refusal
from engine.market.alignment import AlignedTable, distinct, equal, indexer
from engine.market.contracts import Contracts
from engine.market.costs import Costs
from engine.market.curves import Curves, TimedCurves, first_seen
from engine.market.forecasts import within_forecasts
from engine.market.inputs import Inputs
from engine.market.links import Links
from engine.market.network import LoadAndLimits, Network
from engine.market.reserves import Requirements
from engine.market.resources import Resources
from engine.market.tables import CHARGE, DIRECTIONS, PRE_DISPATCH, REAL_TIME, RESERVES, SYSTEM, TABLES
from engine.market.time_axis import TimeAxis
from engine.market.unit_commitment import State, ThreePart

OUTAGES = ("forced", "derate", "extension", "planned", "segregated")
"""In a period that has several, the later here counts, which favours the participant."""
FORCED, DERATE, EXTENSION, PLANNED, SEGREGATED = range(len(OUTAGES))


class _Window:
    """The rows of one window of days, read once for all stages."""

    def __init__(self, inputs: Inputs, clock: TimeAxis, resources: Resources) -> None:
        self._source = inputs.source.for_resources(resources.names) if resources.part_of else inputs.source
        self._clock = clock
        self._rows: dict[str, pd.DataFrame] = {}
        self._of_product: dict[tuple[str, str], pd.DataFrame] = {}
        self.curves: dict[str, Curves] = {}
        self.by_resource: dict[tuple[str, str, str], AlignedTable] = {}

    def rows(self, table: str, product: str = "energy") -> pd.DataFrame:
        if (table, product) not in self._of_product:
            rows = self.all_rows(table)
            for column, wanted in ("product", product), ("kind", "market"):
                if len(rows) and column in rows and wanted in TABLES[table].column(column).choices:
                    same = equal(rows[column], wanted)
                    rows = rows if same.all() else rows[same]
            self._of_product[table, product] = rows
        return self._of_product[table, product]

    def all_rows(self, table: str) -> pd.DataFrame:
        if table not in self._rows:
            span = self._clock.start, self._clock.end
            if TABLES[table].curve:
                self._rows[table], curves = self._source.curves(table, *span)
                empty = np.zeros((1, curves.mw.shape[1]))
                self.curves[table] = Curves(np.vstack([curves.price, empty + np.nan]), np.vstack([curves.mw, empty]))
            else:
                self._rows[table] = self._source.rows(table, *span)
        return self._rows[table]


class Market:
    def __init__(
        self, inputs: Inputs, clock: TimeAxis, resources: Resources, stage: str, window: _Window | None = None
    ) -> None:
        self.inputs, self.clock, self.resources, self.stage = inputs, clock, resources, stage
        self.settings = inputs.settings
        self.looked_ahead_to = window is not None and stage == PRE_DISPATCH
        """The pre-dispatch before another stage clears each period once, on the hour's mean demand."""
        interval = clock.minutes if self.looked_ahead_to else inputs.interval_minutes(stage)
        self.intervals = clock.minutes // math.gcd(interval, clock.minutes)
        """In a period. Demand and limits may change from one to the next."""
        self._window = window or _Window(inputs, clock, resources)
        self._others: dict[str, Market] = {}
        self._prices: dict[tuple[str, ...], AlignedTable] = {}
        self._came_from: weakref.ref[Market] | None = None

    @classmethod
    def of(
        cls, inputs: Inputs, first: date, last: date, stage: str = REAL_TIME, minutes: int | None = None
    ) -> "Market":
        """The market of one of the inputs' `windows`, or of a single day."""
        return cls(inputs, inputs.time_axis(first, last, stage, minutes), inputs.resources_on(first), stage)

    @property
    def per_hour(self) -> int:
        """The intervals in an hour."""
        return self.intervals * self.clock.per_hour

    def locate(self, hour: int, interval: int) -> tuple[int, int]:
        """The period of one of an hour's intervals, and its place in that."""
        return divmod(hour * self.per_hour + interval, self.intervals)

    def at(self, stage: str) -> "Market":
        """Another stage of the same days."""
        if self._came_from and (origin := self._came_from()) and origin.stage == stage:
            return origin
        if stage != self.stage and stage not in self._others:
            self._others[stage] = Market(self.inputs, self.clock, self.resources, stage, self._window)
            # A reference back would be a cycle, and keep a block's arrays until the collector came round.
            self._others[stage]._came_from = weakref.ref(self)
        return self._others.get(stage, self)

    def grid(self, table: str, column: str, among: pd.Index, lead: float = 1, product: str = "energy") -> AlignedTable:
        """A table laid on these periods, with one series for each name in `among`."""
        rows = self._window.rows(table, product)
        return AlignedTable.align(self.clock, rows, indexer(rows[column], among), len(among), self.stage, lead)

    def _by_resource(self, table: str, product: str = "energy") -> AlignedTable:
        """Stages that have no rows of their own share one grid."""
        rows = self._window.rows(table, product)
        key = table, product, self.stage if "stage" in rows and equal(rows["stage"], self.stage).any() else ""
        if key not in self._window.by_resource:
            self._window.by_resource[key] = self.grid(table, "resource", self.resources.index, product=product)
        return self._window.by_resource[key]

    def named(self, *tables: str) -> Bools:
        """By period: whether any row of these tables names this stage on that hour's day."""
        days = np.zeros(len(self.clock.days), dtype=bool)
        for rows in map(self._window.rows, tables):
            times = pd.unique(rows["time"].to_numpy()[equal(rows["stage"], self.stage)])
            days |= np.isnan(times).any()
            days[self.clock.day[self.clock.index(times[~np.isnan(times)])]] = True
        return days[self.clock.day]

    @property
    def _borrows(self) -> bool:
        """Pre-dispatch runs on real time's offers and availability wherever it has none of its own."""
        return self.stage == PRE_DISPATCH

    def _curve_numbers(self, table: str, product: str = "energy") -> Ints:
        grid = self._by_resource(table, product)
        numbers: Ints = np.append(grid.rows["curve"].to_numpy(dtype=np.int64), -1)[grid.row_index[:, 0]]
        return numbers

    @cached_property
    def _availability(self) -> AlignedTable:
        return self._by_resource("availability")

    @cached_property
    def availability(self) -> Floats:
        """Available MW by period and resource: as stated, or else capacity, within any forecast for the zone."""
        otherwise = self.at(REAL_TIME).availability[:, None] if self._borrows else self.resources.capacity
        mw = self._availability.by_period("available_mw", otherwise) * self.resources.active
        forecasts, demand = ("wind_and_solar_mw", "solar_mw"), self._window.rows("demand")
        if all(np.isnan(demand[name].to_numpy()).all() for name in forecasts):
            return mw
        since, grid = self._demand
        total, solar = map(grid.by_period, forecasts)
        return within_forecasts(mw, self.resources, np.array(["", *since.index], dtype=object), total, solar)

    @cached_property
    def must_run(self) -> Floats:
        """By period and resource, the MW of its offer that are taken whatever their price."""
        resources = self.resources
        standing = np.where(resources.must_run, resources.minimum, 0.0)
        otherwise = self.at(REAL_TIME).must_run[:, None] if self._borrows else standing
        if self._availability.rows["must_run_mw"].isna().all() and not otherwise.any():
            return np.zeros(self.availability.shape)
        stated = np.maximum(self._availability.by_period("must_run_mw", otherwise), standing)
        return np.asarray(np.minimum(stated, self.offers.quantity) * ~resources.buys)

    @cached_property
    def commitment_offers(self) -> ThreePart:
        return ThreePart.of(self._by_resource("commitment_offers"))

    @cached_property
    def commitment_references(self) -> ThreePart:
        return ThreePart.of(self._by_resource("commitment_references"))

    def initial_state(self, hour: int) -> State:
        """What the case says of each unit at the start of an hour."""
        return State.of(self._by_resource("initial_states"), hour * self.clock.per_hour)

    @cached_property
    def availability_stated(self) -> Bools:
        return np.asarray((self._availability.row_index >= 0).any(axis=1))

    @cached_property
    def offer_missing(self) -> Bools:
        """By period and resource: it has no offer row, and nothing else says that it offered nothing.

        Something does where that very period's availability is stated, or is nothing, and the unit has no schedule.
        """
        grid = self._availability
        dated = np.append(grid.rows["time"].notna(), False)[grid.row_index].any(axis=1)
        return np.asarray(~self.offers.stated & ((~dated & (self.availability > 0)) | (self.schedule > 0)))

    @cached_property
    def outage(self) -> Ints:
        """By period and resource, a place in `OUTAGES`, or -1."""
        return self._availability.choice("outage", OUTAGES)

    @cached_property
    def offers(self) -> TimedCurves:
        """Energy offers and bids, cut off at availability."""
        offers = self.offers_of("energy")
        if self._borrows:
            real = self.at(REAL_TIME).offers
            if np.array_equal(offers.number, real.number) and np.array_equal(offers.limit, real.limit):
                return real
        return offers

    @cached_property
    def rebids(self) -> Bools:
        """By period and resource: what it offers changes within that hour."""
        offers, clock = self.binding_offers, self.clock
        return np.asarray((clock.over_hour(offers.number, np.ptp) > 0) | (clock.over_hour(offers.quantity, np.ptp) > 0))

    @cached_property
    def reserve_offers(self) -> list[TimedCurves]:
        """One for each of `RESERVES`."""
        return [self.offers_of(product) for product in RESERVES]

    @property
    def offers_reserve(self) -> bool:
        return len(self._window.all_rows("offers")) > sum(
            len(self._window.rows("offers", p)) for p in ("energy", CHARGE)
        )

    @cached_property
    def charge_bids(self) -> TimedCurves:
        """Of storage. What is available to discharge does not limit them."""
        bids, able = self.offers_of(CHARGE), self.resources.stores & self.resources.active
        return TimedCurves(bids.curves, bids.number, np.broadcast_to(np.where(able, np.inf, 0.0), bids.number.shape))

    def ramp_rates(self, way: str) -> Floats:
        """By period and resource, the MW a minute by which it can move "up" or "down"."""
        column = f"ramp_{way}_mw_per_minute"
        return self._availability.by_period(column, self.resources.number(column, np.inf))

    def by_interval(self, table: str, column: str) -> Floats:
        """A column of a table that goes by resource, by period, interval and resource."""
        return self._by_resource(table).values(column, self.intervals)

    def stated_at_start(self, table: str, column: str) -> Floats:
        """The same for a figure of one instant, which a dated row gives for the interval that it opens alone."""
        grid = self._by_resource(table)
        parts = grid.row_index.shape[1]
        if grid.rows[column].isna().all():
            return np.broadcast_to(np.nan, (len(self.clock), self.intervals, len(self.resources)))
        row = grid.row_index[:, np.arange(self.intervals) * parts // self.intervals]
        begins, values = (np.append(grid.rows[name].to_numpy(dtype=float), np.nan)[row] for name in ("time", column))
        return np.where(begins == self.clock.interval_times(self.intervals)[..., None], values, np.nan)

    def offers_of(self, product: str) -> TimedCurves:
        numbers = self._curve_numbers("offers", product)
        if self._borrows:
            numbers = np.where(numbers >= 0, numbers, self.at(REAL_TIME)._curve_numbers("offers", product))
        return TimedCurves(self._window.curves["offers"], numbers, self.availability)

    @cached_property
    def binding_offers(self) -> TimedCurves:
        """The offers on which each resource is scheduled: for imports and exports, those of pre-dispatch."""
        if self.stage != REAL_TIME or not self.resources.trades.any():
            return self.offers
        ahead, now, trades = self.at(PRE_DISPATCH).offers, self.offers, self.resources.trades
        return TimedCurves(
            now.curves, np.where(trades, ahead.number, now.number), np.where(trades, ahead.limit, now.limit)
        )

    @cached_property
    def standing_offer_mw(self) -> Floats:
        """By resource, the MW of its standing offer; NaN with none."""
        rows = self._window.rows("offers")
        if not (standing := np.isnan(rows["time"].to_numpy())).any():
            return np.full(len(self.resources), np.nan)
        rows = rows[standing]
        grid = AlignedTable.align(
            self.clock, rows, indexer(rows["resource"], self.resources.index), len(self.resources), self.stage
        )
        sizes = self._window.curves["offers"].total[rows["curve"].to_numpy(dtype=np.int64)]
        return np.asarray(np.append(sizes, np.nan)[grid.row_index[0, 0]])

    @cached_property
    def given_levels(self) -> TimedCurves:
        return self.levels_of("energy")

    def levels_of(self, product: str) -> TimedCurves:
        numbers = self._curve_numbers("reference_levels", product)
        return TimedCurves(self._window.curves["reference_levels"], numbers, np.full(numbers.shape, np.inf))

    @cached_property
    def _demand(self) -> tuple["pd.Series[float]", AlignedTable]:
        """When each zone first appears, and the table with no zone as its first series."""
        since = self.inputs.zones_of(self.stage)
        return since, self.grid("demand", "zone", pd.Index(["", *since.index]))

    def _by_zone(self, column: str) -> tuple[pd.Index, Floats, Bools]:
        """A column of the demand table by period, interval and zone, with no zone first, and where each zone is due."""
        since, grid = self._demand
        values = grid.values(column, self.intervals)
        return since.index, values, (self.clock.times[:, None] + self.clock.seconds > since.to_numpy())[:, None, :]

    @cached_property
    def _zonal_demand(self) -> tuple[pd.Index, Floats, Bools]:
        return self._by_zone("mw")

    def _system_total(self, column: str) -> Floats:
        """A column of the demand table by interval: the row with no zone, or else the sum over zones."""
        _, values, expected = self._zonal_demand if column == "mw" else self._by_zone(column)
        zonal = np.where(expected, values[..., 1:], 0.0)
        summed = zonal.sum(axis=2) if column == "mw" else np.nansum(zonal, axis=2)
        return np.where(np.isnan(values[..., 0]), np.where(expected.any(axis=2), summed, np.nan), values[..., 0])

    @cached_property
    def demand(self) -> Floats:
        """Demand that does not bid, by period and interval."""
        mw = self._system_total("mw")
        return self.clock.over_hour(mw) if self.looked_ahead_to else mw

    @cached_property
    def reserve(self) -> Floats:
        """The whole reserve requirement by period. A case that states none has none."""
        return np.asarray(np.nan_to_num(self.requirements.mw).max(axis=2).mean(axis=1))

    @cached_property
    def requirements(self) -> Requirements:
        """Demand's `reserve_mw` may be met by any product, and serves where the last has no requirement of its own."""
        grid = self.grid("reserve_requirements", "product", pd.Index(RESERVES))
        mw, of_any = grid.values("mw", self.intervals), self._system_total("reserve_mw")
        mw[..., -1] = np.where(np.isnan(mw[..., -1]) & (of_any > 0), of_any, mw[..., -1])
        return Requirements(mw, grid.values("shortage_price", self.intervals, np.array(self.settings.price_cap)))

    @cached_property
    def bus(self) -> Ints:
        """Each resource's place among the network's buses, or -1 for one that has no bus and offers nothing."""
        offering = (self.offers.quantity > 0).any(axis=0) | (self.resources.draw > 0)
        offering |= self.resources.stores & self.resources.active
        return self.inputs.network.locate(self.resources, offering)

    @cached_property
    def zone(self) -> Ints:
        """Each resource's place among the zones that links join, or 0 where there are none."""
        return np.maximum(self.bus, 0) if self.inputs.network.zonal else np.zeros(len(self.resources), dtype=np.int64)

    @cached_property
    def conditions(self) -> LoadAndLimits:
        """Of the case's network."""
        network = self.inputs.network
        forward, reverse = (self._limits(network, direction) for direction in DIRECTIONS)
        if network.links.start < len(network.facilities):
            forward, reverse = forward.copy(), reverse.copy()
            for limit, own in (forward, self.links.forward), (reverse, self.links.reverse):
                limit[..., network.links] = np.minimum(limit[..., network.links], own)
            reverse[..., network.constraints] = np.inf
        outages = self.grid("branch_outages", "branch", network.branches)
        working = equal(outages.rows["in_service"], "true").astype(float)
        out = outages.lowest(working, self.intervals, np.ones(len(network.branches))) == 0
        return LoadAndLimits(self._load(network), forward, reverse, out)

    @cached_property
    def links(self) -> Links:
        names, rows = self.inputs.network.facilities[self.inputs.network.links], self._window.rows("links")
        rows = rows[rows["time"].isna()]
        standing = AlignedTable.align(self.clock, rows, indexer(rows["link"], names), len(names), self.stage)
        return Links.of(self.grid("links", "link", names), standing, self.intervals)

    def _limits(self, network: Network, direction: str) -> Floats:
        rows = self._window.rows("facility_limits")
        if rows.empty:
            return np.broadcast_to(network.limit, (*self.demand.shape, len(network.limit)))
        # Of two rows for the same time the later holds, and that is to be the one that names the direction.
        rows = rows.take(np.concatenate([np.flatnonzero(equal(rows["direction"], way)) for way in ("", direction)]))
        series = indexer(rows["facility"], network.facilities)
        for name in rows["facility"][(rows["limit_mw"] < 0) & (series >= 0) & (series < network.links.stop)]:
            raise Refusal(f"facility_limits gives {name} a negative limit, which only a linear constraint may have.")
        grid = AlignedTable.align(self.clock, rows, series, len(network.facilities), self.stage)
        return grid.lowest(rows["limit_mw"].fillna(np.inf).to_numpy(), self.intervals, network.limit)

    def _load(self, network: Network) -> Floats:
        """By period, interval and bus. Where demand has a total beside its zones, they are scaled to it."""
        zones, values, expected = self._zonal_demand
        zonal = np.where(expected, values[..., 1:], 0.0)
        load = np.zeros((*self.demand.shape, len(network.buses)))
        for zone in np.flatnonzero(np.nan_to_num(zonal).any(axis=(0, 1))).tolist():
            shares = network.shares(zones[zone])
            load[..., shares != 0] += zonal[..., zone, None] * shares[shares != 0]
        scale = np.where(np.isnan(values[..., 0]), 1.0, ratio(self.demand, zonal.sum(axis=2)))
        load *= scale[..., None]
        load[self.demand == 0] = np.nan_to_num(load[self.demand == 0])
        if (unzoned := np.isnan(scale) & (self.demand != 0)).any():
            load[unzoned] = self.demand[unzoned][:, None] * network.shares("")
        load[np.isnan(self.demand)] = np.nan
        return load

    def prices_of(self, locations: pd.Index) -> AlignedTable:
        if (names := tuple(locations.tolist())) not in self._prices:
            self._prices[names] = self.grid("prices", "location", locations)
        return self._prices[names]

    @cached_property
    def published(self) -> Floats:
        """The published system price by period and interval."""
        return self.prices_of(pd.Index([SYSTEM])).values("price", self.intervals)[..., 0]

    @cached_property
    def intervals_per_price(self) -> Ints:
        """By hour, how many intervals each published price covers. Where they differ, the shortest decide."""
        hours, per_hour = len(self.clock.hourly), self.intervals * self.clock.per_hour
        if per_hour == 1:
            return np.ones(hours, dtype=np.int64)
        prices = self.prices_of(distinct(self._window.rows("prices")["location"]))
        held = prices.row_index.reshape(hours, -1)
        minutes = np.gcd.reduce(np.append(prices.rows["minutes"].to_numpy(dtype=np.int64), 60)[held], 1, initial=60)
        return np.asarray(np.where(minutes * per_hour % 60 == 0, minutes * per_hour // 60, 1))

    def _published_at(self, locations: Texts) -> Floats:
        """By period, interval and location."""
        codes, names = pd.factorize(locations)
        return self.prices_of(pd.Index(names)).values("price", self.intervals)[..., codes]

    @cached_property
    def published_for_load(self) -> Floats:
        """By period and interval: the system's price, or else the zones' prices weighted by their demand."""
        zones, values, expected = self._zonal_demand
        if not len(zones) or not np.isnan(self.published).any():
            return self.published
        mw = np.where(expected, values[..., 1:], 0.0)
        paid = np.where(mw == 0, 0.0, mw * self._published_at(zones.to_numpy(dtype=object))).sum(axis=2)
        return np.where(np.isnan(self.published), ratio(paid, mw.sum(axis=2)), self.published)

    @cached_property
    def published_for_buses(self) -> Floats:
        """By period, interval and bus of the network: its own price, or else its zone's."""
        network = self.inputs.network
        own = self._published_at(network.buses.to_numpy())
        return np.where(np.isnan(own), self._published_at(network.zone), own)

    @cached_property
    def published_near_resource(self) -> Floats:
        """By period and resource, the published price at its bus, or else its zone."""
        network = self.inputs.network
        zone_of_bus = np.append(network.zone, "")[indexer(self.resources.rows["bus"], network.buses)]
        prices = np.full(self.availability.shape, np.nan)
        for names in zone_of_bus, self.resources.text("zone"), self.resources.text("bus"):
            codes, locations = pd.factorize(names)
            local = self.prices_of(pd.Index(locations)).by_period("price")[:, codes]
            prices = np.where(np.isnan(local), prices, local)
        return prices

    @cached_property
    def published_at_resource(self) -> Floats:
        """The same, or else the system's."""
        local = self.published_near_resource
        return np.where(np.isnan(local), self.published.mean(axis=1)[:, None], local)

    @cached_property
    def early_price(self) -> Floats:
        """By period, the system price of the day's earliest pre-dispatch run that the case has."""
        rows = self._window.rows("prices")
        prices = np.full(len(self.clock), np.nan)
        leads, own = np.maximum(rows["lead_hours"].to_numpy(), 1), equal(rows["stage"], PRE_DISPATCH)
        series = np.where(own & equal(rows["location"], SYSTEM), 0, -1)
        for lead in np.unique(leads[~np.isnan(leads)])[::-1]:
            run = AlignedTable.align(self.clock, rows, series, 1, PRE_DISPATCH, lead).by_period("price")[:, 0]
            if not np.isnan(prices := np.where(np.isnan(prices), run, prices)).any():
                break
        return prices

    @cached_property
    def _schedules(self) -> AlignedTable:
        return self._by_resource("schedules")

    @cached_property
    def schedule(self) -> Floats:
        """The market schedule as given, by period and resource."""
        return self._schedules.by_period("mw")

    @cached_property
    def constrained_schedule(self) -> Floats:
        return self._schedules.by_period("dispatch_mw")

    @cached_property
    def metered(self) -> Floats:
        return self._schedules.by_period("metered_mw")

    def scheduled_for(self, reason: str) -> Bools:
        """By period and resource: some part of its schedule has this `reason`."""
        return np.asarray(self._schedules.choice("reason", (reason,)) == 0)

    @cached_property
    def directed_mw(self) -> Floats:
        """By period and resource, the operator's instruction where it was not on merit; otherwise NaN."""
        told = np.where(np.isnan(self.constrained_schedule), self.schedule, self.constrained_schedule)
        return np.where(self.scheduled_for("manual") | self.scheduled_for("reliability"), told, np.nan)

    @cached_property
    def best_alternative(self) -> Floats:
        """By period, the highest price in a neighbouring market."""
        markets = distinct(self._window.rows("external_prices")["market"])
        prices = self.grid("external_prices", "market", markets).by_period("price")
        return np.asarray(np.fmax.reduce(prices, axis=1, initial=np.nan))

    @cached_property
    def sold_forward(self) -> Floats:
        """By period and portfolio, the disclosed MW whose price is fixed."""
        rows = self._window.rows("positions")
        participant, time, minutes, mw = (rows[name].to_numpy() for name in ("participant", "time", "minutes", "mw"))
        book = first_seen([participant, rows["kind"].to_numpy()])
        holding = first_seen([book, time, minutes])
        first, opening = (np.unique(each, return_index=True)[1] for each in (holding, book))
        summed = {"time": time[first], "minutes": minutes[first], "mw": totals(holding, np.nan_to_num(mw), len(first))}
        grid = AlignedTable.align(self.clock, pd.DataFrame(summed), book[first], len(opening), self.stage)
        sold = grid.by_period("mw", np.zeros(len(opening)))
        holders = list(map(self.resources.portfolio_of, participant[opening]))
        owner = pd.Index(self.resources.portfolios).get_indexer(pd.Index(holders, dtype=object))
        return column_totals(sold[:, owner >= 0], owner[owner >= 0], len(self.resources.portfolios))

    @cached_property
    def costs(self) -> Costs:
        return Costs.of(
            self.inputs.in_force("costs", self.clock.first), self.inputs.fuel_prices, self.resources, self.clock
        )

    @cached_property
    def contracts(self) -> Contracts:
        return Contracts.of(self.inputs.in_force("contracts", self.clock.first), self.resources)
