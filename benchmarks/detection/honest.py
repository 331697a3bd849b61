"""A market in which everyone is honest, nobody is regular, and much is awkward. It is settled before any planting."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.detection import fleet
from benchmarks.detection.clearing import Book, Market
from benchmarks.detection.fleet import FOSSIL, NEIGHBOURS
from engine.arrays import Floats, Ints

STEEP, SMOOTH, FIVE_MINUTE = SHAPES = "steep", "smooth", "five-minute"
CIRCUMSTANCES = (
    "operator's call",
    "real outage",
    "fell short",
    "river restriction",
    "honest rebid",
    "start-up recovery",
    "own fuel price",
    "gas ahead of its index",
    "gas spike",
    "line outage",
    "none",
)
"""Where several apply to a unit's hour, it counts under the first."""

TIMEZONE, _START = "Etc/GMT+5", int(pd.Timestamp("2025-04-07", tz="Etc/GMT+5").timestamp())
POCKET_SHARE = 0.12
_FUELS = {"coal": (2.4, 0.03), "gas": (3.6, 0.13), "oil": (13.0, 0.06)}
"""Each one's usual price, and its spread."""


@dataclass(frozen=True)
class Honest:
    market: Market
    circumstance: Ints
    """By period and unit, a place in `CIRCUMSTANCES`."""
    reported_demand: Floats
    """It misses some losses, so no model reproduces the prices exactly."""
    meter_error: Floats
    """By period and unit, a factor."""
    planned: Floats
    """By period and unit, 1 during maintenance."""
    river_limit: Floats
    """By period and unit, those restrictions that are on record, and otherwise NaN."""
    fuel_index: dict[str, Floats]
    """By day."""
    neighbours: Floats
    """Their prices, by period."""
    cost_error: Floats
    """By unit, 0.9 or 1.1."""


def make(shape: str, seed: int, days: tuple[int, int] | None = None) -> Honest:
    """`days` are those of history and those screened. A five-minute market is steep if its seed is odd."""
    history, screened = days or ((30, 15) if shape == FIVE_MINUTE else (60, 90))
    random = np.random.default_rng([seed, SHAPES.index(shape)])
    units = fleet.draw(random, steep=shape == STEEP or (shape == FIVE_MINUTE and seed % 2 == 1))
    return _Maker(random, units, history + screened, 12 if shape == FIVE_MINUTE else 1).honest(history)


class _Maker:
    def __init__(self, random: np.random.Generator, units: pd.DataFrame, days: int, per_hour: int) -> None:
        self.random, self.units, self.days, self.per_hour = random, units, days, per_hour
        self.capacity, self.count = units["capacity_mw"].to_numpy(), len(units)
        self.hour = np.arange(days * 24 * per_hour) // per_hour % 24
        self.cells = len(self.hour), self.count
        self.circumstance = np.full(self.cells, CIRCUMSTANCES.index("none"))
        self.fossil = self.having(*FOSSIL)
        self.heat = self.daily(self.wander(days, 1, 0.7)) * np.exp(-(((self.hour - 16) / 5) ** 2))

    def honest(self, history: int) -> Honest:
        random, load = self.random, self.load()
        available, planned, delivers = self.availability()
        index, fuel = self.fuel_prices()
        book = self.offers(fuel, available, delivers)
        neighbours = self.imports(book, load, index["gas"])
        river_limit = self.water(book, load)
        if self.per_hour > 1:
            self.rebids(book)
        tick = random.choice([0.01, 0.01, 0.25, 1], self.count)[:, None]
        book.price[:] = np.round(np.maximum.accumulate(np.round(book.price / tick) * tick, axis=2), 2)
        book.mw[:] = np.round(book.mw, 1)

        ordinary = np.setdiff1d(np.arange(self.count), self.having("last resort"))
        demand = np.minimum(load, book.widths()[:, ordinary].sum(axis=(1, 2)) + 100)
        limit, called = self.feed_limit(book, POCKET_SHARE * demand), np.zeros(self.cells)
        market = Market(
            _START, self.per_hour, history, self.units, demand, POCKET_SHARE * demand, limit, called, 2000.0, book
        )
        self.calls(market)
        reported = np.round(demand * (1 + self.wander(len(demand), 0.004, 0.8)), 1)
        meters, cost_error = self.meters(market), random.choice([0.9, 1.1], self.count)
        return Honest(market, self.circumstance, reported, meters, planned, river_limit, index, neighbours, cost_error)

    def load(self) -> Floats:
        """An ordinary peak needs gas turbines, and a hot one oil."""
        clock = np.arange(len(self.hour)) / self.per_hour % 24
        shape = 0.62 + 0.12 * np.exp(-(((clock - 10) / 3.5) ** 2)) + 0.27 * np.exp(-(((clock - 17) / 4.5) ** 2))
        weekend = self.daily(np.where(np.arange(self.days) % 7 >= 5, 0.92, 1))
        noise = self.wander(len(clock), 0.012, 0.8 ** (1 / self.per_hour))
        dependable = self.capacity[self.having("nuclear", "reservoir", "daily hydro", "import", *FOSSIL[:3])].sum()
        return 0.99 * dependable * shape * weekend * (1 + 0.06 * self.heat + noise)

    def availability(self) -> tuple[Floats, Floats, Floats]:
        """Plant breaks more often in the heat, and turbines lose some output in it."""
        random, share, planned, delivers = self.random, np.ones(self.cells), np.zeros(self.cells), np.ones(self.cells)
        hot, length = np.maximum(self.heat[:: self.per_hour], 0), self.per_hour
        for unit in self.having("gas turbine", "combined cycle"):
            share[:, unit] -= random.choice([0, 0.02, 0.03]) * self.hourly(np.where(hot > 0.5, hot, 0))
        for unit in self.having("nuclear", *FOSSIL):
            hazard = random.uniform(0.3, 2) / (24 * 30) * (1 + hot)
            for hour in np.flatnonzero(random.random(len(hot)) < hazard):
                out = slice(hour * length, (hour + 1 + int(random.lognormal(2, 1))) * length)
                left = random.choice([0, random.uniform(0.4, 0.9)])
                share[out, unit] = np.minimum(share[out, unit], left)
                # It fails some time before the failure is declared.
                before = slice(max(out.start - 1, 0), out.start)
                delivers[before, unit] = random.uniform(max(left, 0.3), 1)
                self.mark("real outage", slice(before.start, out.stop), unit)
            for hour in np.flatnonzero(random.random(len(hot)) < 0.0005):
                stumble = slice(hour * length, (hour + random.integers(1, 3)) * length)
                delivers[stumble, unit] = random.uniform(0.75, 0.95)
                self.mark("fell short", stumble, unit)
            if unit in self.fossil and random.random() < self.days / 500:
                away = self.span(random.integers(self.days), 0, 24 * random.integers(3, 10))
                share[away, unit], planned[away, unit] = 0, 1
        weather = self.wander(len(hot), 1.1, 0.95)
        for unit in self.having("wind"):
            share[:, unit] = self.hourly(1 / (1 + np.exp(0.8 - weather - self.wander(len(hot), 0.5, 0.9))))
        return np.round(share * self.capacity), planned, delivers

    def fuel_prices(self) -> tuple[dict[str, Floats], Floats]:
        """The published indices, and by day what each unit really pays."""
        random, days, units = self.random, self.days, self.units
        index = {name: usual * np.exp(self.wander(days, spread, 0.95)) for name, (usual, spread) in _FUELS.items()}
        paid, spike, gas = np.ones((days, self.count)), np.ones(days), np.flatnonzero(units["fuel"] == "gas")
        for unit in self.fossil:
            weekly = random.random() < 0.25
            paid[:, unit] = index[units["fuel"][unit]][np.arange(days) // 7 * 7 if weekly else slice(None)]
            if random.random() < days / 400:
                paid[random.integers(days) :, unit] *= 1 + random.choice([-1, 1]) * random.uniform(0.04, 0.12)
        for day in self.some_days(0.05):
            spike[day], published = random.uniform(1.2, 2.5), random.random() < 0.5
            index["gas"][day] *= spike[day] if published else 1
            self.mark("gas spike" if published else "gas ahead of its index", self.span(day), gas)
        paid[:, gas] *= spike[:, None] ** random.uniform(0.85, 1.15, (days, len(gas)))
        for (_, fuel), own in units.iloc[self.fossil].groupby(["participant", "fuel"]):
            paid[:, own.index] *= np.exp(self.wander(days, 0.03, 0.7))[:, None]
            for day in self.some_days(0.005 if fuel == "gas" else 0):
                paid[day, own.index] *= random.uniform(1.1, 1.3)
                self.mark("own fuel price", self.span(day), own.index)
        return {name: np.round(prices, 2) for name, prices in index.items()}, paid

    def offers(self, fuel: Floats, available: Floats, delivers: Floats) -> Book:
        random, units, days, count = self.random, self.units, self.days, self.count
        burns = np.isin(np.arange(count), self.fossil)
        rate, slope, om, margin = (units[name].to_numpy()[:, None] for name in ("rate", "slope", "om", "margin"))
        edges = np.column_stack([random.uniform(0.35, 0.5, count), random.uniform(0.7, 0.85, count), np.ones(count)])
        cost = fuel[..., None] * rate * (1 + slope * edges) + om
        whim = burns * random.uniform(0.005, 0.03, count) * random.standard_t(5, (days, count))
        by_hour = burns * random.choice([0, 0.01, 0.02], count) * random.normal(size=(days * 24, count))
        price = self.daily(cost * (1 + margin) * np.exp(whim)[..., None]) * np.exp(self.hourly(by_hour))[..., None]
        kept_back = burns * random.choice([0, 0, 0.03], count) * random.random((days, count))
        mw = self.daily(edges * (self.capacity * (1 - kept_back))[..., None])

        for unit in self.having("coal", "combined cycle"):
            for day in self.some_days(random.choice([0, 0, 0.5])):
                price[self.span(day, 0, 6), unit, 0] = 0  # It would rather run at a loss than stop for the night.
        for unit in self.having("gas turbine"):
            for day in self.some_days(random.choice([0, 0.05, 0.2])):
                run = self.span(day, start := random.integers(12, 17), start + (hours := random.integers(4, 9)))
                price[run, unit] += units["startup_cost"][unit] / (hours * self.capacity[unit])
                self.mark("start-up recovery", run, unit)
        for unit in self.having("reservoir"):
            price[:, unit] *= self.daily(np.exp(self.wander(days, 0.2, 0.97)))[:, None] * [0.7, 1, 1.4]

        habit = random.uniform(0.9, 1.15, count)
        start_up, no_load = (
            self.daily(np.round(fee * habit * np.exp(0.06 * random.standard_t(5, (days, count)))))
            for fee in (
                units["startup_cost"].to_numpy() * np.sqrt(fuel / fuel[0]),
                units["idle_fuel"].to_numpy() * fuel,
            )
        )
        return Book(price, mw, available, delivers, start_up, no_load, np.zeros(self.cells))

    def imports(self, book: Book, load: Floats, gas: Floats) -> Floats:
        """Traders ask what they expect next door, and are often some way out."""
        hours = self.days * 24
        usual = 12 * self.daily(gas) * self.hourly((load / load.mean())[:: self.per_hour]) ** 1.2
        prices = np.column_stack([usual * np.exp(self.hourly(self.wander(hours, 0.18, 0.9))) for _ in NEIGHBOURS])
        for unit, theirs in zip(self.having("import"), prices.T, strict=True):
            expected = theirs * np.exp(self.hourly(self.wander(hours, 0.06, 0.6)))
            book.price[:, unit] += expected[:, None] * [1, 1.04, 1.1]
        return np.round(prices, 2)

    def water(self, book: Book, load: Floats) -> Floats:
        """A plant offers the day's water cheaply where it expects the most load, and the rest of its MW dearly."""
        random, limit = self.random, np.full(self.cells, np.nan)
        plants, hourly = self.having("daily hydro"), load[:: self.per_hour].reshape(self.days, 24)
        restricted = {day: random.choice(plants) for day in self.some_days(0.02)}
        for unit in plants:
            expected = hourly * (1 + 0.025 * random.normal(size=hourly.shape))
            for day in (day for day, plant in restricted.items() if plant == unit):
                expected[day, 12:20] = 0
                self.mark("river restriction", self.span(day), unit)
                if random.random() < 0.5:
                    limit[self.span(day, 12, 20), unit] = round(0.15 * self.capacity[unit], 1)
            full_hours = np.clip(8 * np.exp(self.wander(self.days, 0.3, 0.9)), 3, 14)
            rank = np.argsort(np.argsort(-expected, axis=1), axis=1)
            release = 0.15 + 0.85 * np.clip((full_hours[:, None] - rank) / 3 + 0.5, 0, 1)
            book.mw[:, unit, :2] = self.capacity[unit] * self.hourly(release.ravel())[:, None]
            book.price[:, unit, 2] = random.uniform(150, 350)
        return limit

    def rebids(self, book: Book) -> None:
        """Most follow a cost. Some keep a unit running, and some follow trouble at the plant. All come late."""
        random = self.random
        for start in random.integers(len(self.hour), size=8 * self.days):
            at = slice(start, start + random.integers(2, 25)), random.choice(self.fossil)
            why = random.choice(["cost", "stay on", "derate", "top band"], p=[0.7, 0.15, 0.12, 0.03])
            if why == "cost":
                book.price[at] *= np.exp(random.normal(0, 0.06))
            elif why == "stay on":
                book.price[at][:, :2] *= random.uniform(0, 0.7)
            elif why == "derate":
                book.available[at] = np.round(book.available[at] * random.uniform(0.6, 0.95))
            else:
                book.price[at][:, 2] *= random.uniform(1.2, 2)
            book.notice[at] = notice(random, len(book.notice[at]))
            self.mark("honest rebid", *at)

    def feed_limit(self, book: Book, load: Floats) -> Floats:
        """It binds on the hottest days and while a circuit is out, but never asks for all that the pocket has."""
        inside = np.flatnonzero(self.units["in_pocket"])
        limit = np.full(len(load), np.percentile(load, 98))
        for day in self.some_days(0.15):
            out = self.span(day, start := self.random.integers(9, 17), start + self.random.integers(2, 7))
            limit[out] = load[out].mean() - self.random.uniform(50, 400)
            self.mark("line outage", out, inside)
        least = (load - 0.7 * book.widths()[:, inside].sum(axis=(1, 2))).reshape(-1, self.per_hour).max(axis=1)
        return np.ceil(np.maximum(limit, self.hourly(least)))

    def calls(self, market: Market) -> None:
        idle = (market.cleared.output == 0) & (market.book.available > 0.8 * self.capacity)
        for day in self.some_days(0.12):
            hours = self.span(day, start := self.random.integers(6, 17), start + self.random.integers(2, 7))
            if len(able := self.fossil[idle[hours][:, self.fossil].all(axis=0)]):
                unit = self.random.choice(able)
                market.called[hours, unit] = round(self.random.uniform(0.35, 0.7) * self.capacity[unit])
                self.mark("operator's call", hours, unit)

    def meters(self, market: Market) -> Floats:
        """Each has its own bias and noise. Wind misses its forecast, and a unit is slow in the period of its start."""
        random = self.random
        spread = random.uniform(0.005, 0.025, self.count)
        spread[self.having("wind")] = 0.1
        error = 1 + random.normal(0, 0.007, self.count) + spread * random.standard_t(6, self.cells)
        running = market.cleared.output[:, self.fossil] > 0
        starting = running & ~np.vstack([running[:1], running[:-1]])
        error[:, self.fossil] *= np.where(starting, random.uniform(0.75, 1, running.shape), 1)
        return np.maximum(error, 0)

    def wander(self, length: int, spread: float, memory: float) -> Floats:
        shocks = spread * self.random.normal(size=length)
        shocks[1:] *= np.sqrt(1 - memory**2)
        return signal.lfilter([1], [1, -memory], shocks)

    def having(self, *technologies: str) -> Ints:
        return np.flatnonzero(self.units["technology"].isin(technologies))

    def hourly(self, values: Floats) -> Floats:
        return np.repeat(values, self.per_hour, axis=0)

    def daily(self, values: Floats) -> Floats:
        return np.repeat(values, 24 * self.per_hour, axis=0)

    def some_days(self, chance: float) -> Ints:
        return np.flatnonzero(self.random.random(self.days) < chance)

    def span(self, day: int, start: int = 0, stop: int = 24) -> slice:
        return slice((24 * day + start) * self.per_hour, (24 * day + stop) * self.per_hour)

    def mark(self, name: str, periods: slice, units: Ints | int) -> None:
        self.circumstance[periods, units] = np.minimum(self.circumstance[periods, units], CIRCUMSTANCES.index(name))


def notice(random: np.random.Generator, intervals: int) -> Floats:
    """By five-minute interval, the minutes since a rebid that came 5 to 45 minutes before the first of them."""
    return 5.0 * (random.integers(1, 10) + np.arange(intervals))
