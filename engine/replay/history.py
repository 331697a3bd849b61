"""What a replay takes as given: the prices of every 5-minute interval, and what a real resource did in them."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.errors import Refusal
from engine.market.alignment import AlignedTable, equal, indexer
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.settings import Settings
from engine.market.tables import PRODUCTS, REAL_TIME, STAGES, SYSTEM
from engine.market.time_axis import TimeAxis
from engine.progress import Progress, no_progress

PER_HOUR, MINUTES = 12, 5
INTERVAL = 60 * MINUTES
OUTPUTS = ("metered_mw", "dispatch_mw", "mw")
"""The columns of `schedules` that can tell actual output, the best first."""

_LOCATIONS_NAMED = 8


@dataclass(frozen=True)
class Period:
    """An open end is that of the prices. With no stage: real time, unless all prices are for one other."""

    first: date | None = None
    last: date | None = None
    stage: str | None = None

    def with_defaults(self, inputs: Inputs) -> tuple[date, date, str]:
        days = inputs.days("prices")
        if not days:
            raise Refusal("The case has no prices to replay offers against. Import a prices table.")
        if self.first and self.last and self.first > self.last:
            raise Refusal(f"The period starts on {self.first}, after it ends on {self.last}. Swap the two days.")
        first, last = max(self.first or days[0], days[0]), min(self.last or days[1], days[1])
        if first > last:
            raise Refusal(f"The case has no prices in that period. Choose days from {days[0]} to {days[1]}.")
        if self.stage and self.stage not in STAGES:
            raise Refusal(f"There is no stage {self.stage!r}. Choose {', '.join(STAGES)}.")
        priced = {self.stage} if self.stage else inputs.source.stages("prices")
        return first, last, (priced.pop() if len(priced) == 1 else "") or REAL_TIME


@dataclass(frozen=True)
class History:
    """Arrays are by interval, and prices then by product."""

    settings: Settings
    stage: str
    borrowed: tuple[str, ...]
    """The products for which a market price stands in for the location's shadow price."""
    times: Ints
    market: Floats
    shadow: Floats
    coarse: Bools
    """The price was published for longer than 5 minutes."""
    outputs: Floats
    """By interval and each of `OUTPUTS`."""
    capability: Floats
    metered_before: Floats
    """The meter of the 5 minutes before. A mean over longer would show any unit that ramps as lagging, and is NaN."""

    def __len__(self) -> int:
        return len(self.times)

    def take(self, chosen: Bools | Ints | slice) -> "History":
        arrays = self.times, self.market, self.shadow, self.coarse, self.outputs, self.capability, self.metered_before
        taken: list[Any] = [each[chosen] for each in arrays]
        return History(self.settings, self.stage, self.borrowed, *taken)

    @property
    def metered(self) -> Floats:
        return self.outputs[:, 0]

    @property
    def actual(self) -> Floats:
        return np.asarray(self.outputs[np.arange(len(self)), np.isnan(self.outputs).argmin(axis=1)])

    @classmethod
    def read(
        cls, inputs: Inputs, period: Period, location: str, resource: str, progress: Progress = no_progress
    ) -> "History":
        """Every interval of the period's days, priced or not."""
        first, last, stage = period.with_defaults(inputs)
        if resource:
            check_resource(inputs, resource)
        windows, priced, observed, locations = inputs.windows(first, last), [], [], set()
        for number, (begin, end) in enumerate(windows):
            progress(number / len(windows), f"Reading prices from {begin}")
            clock = TimeAxis(begin, end, inputs.settings.timezone)
            rows = inputs.source.rows("prices", clock.start, clock.end)
            locations |= set(rows["location"].unique())
            priced.append(_prices(rows, clock, stage, location))
            unknown = np.full((len(clock) * PER_HOUR, len(OUTPUTS) + 2), np.nan)
            observed.append(_observed(Market.of(inputs, begin, end), resource) if resource else unknown)
        prices, minutes = np.concatenate(priced, axis=1)
        market, shadow, local = np.moveaxis(prices, 1, 0)
        if np.isnan(market[:, 0]).all():
            raise Refusal(
                f"The case has no {stage} market price of energy for the location {SYSTEM} from {first} to {last}. "
                "Import it, or choose another period or stage."
            )
        lacking = np.isnan(shadow).all(axis=0)
        shadow = np.where(lacking, local, shadow)
        if np.isnan(shadow[:, 0]).all():
            named = ", ".join(sorted(locations - {location})[:_LOCATIONS_NAMED])
            raise Refusal(
                f"The case has no {stage} energy price for the location {location!r} from {first} to {last}. "
                f"Import its shadow prices, or choose another location, such as: {named}."
            )
        seen = np.concatenate(observed)
        return cls(
            inputs.settings,
            stage,
            tuple(product for product, lacks in zip(PRODUCTS, lacking, strict=True) if lacks),
            TimeAxis(first, last, inputs.settings.timezone).interval_times(PER_HOUR).ravel(),
            market,
            np.where(np.isnan(shadow).all(axis=0), market, shadow),
            (minutes > MINUTES).any(axis=1),
            seen[:, :-2],
            seen[:, -2],
            np.append(np.nan, np.where((seen[:, -1] == MINUTES) & (stage == REAL_TIME), seen[:, 0], np.nan)[:-1]),
        )


def check_resource(inputs: Inputs, resource: str) -> None:
    if resource not in inputs.table("resources")["resource"].to_numpy():
        raise Refusal(f"The case has no resource {resource!r}. Name one from its resources table.")


def _prices(rows: pd.DataFrame, clock: TimeAxis, stage: str, location: str) -> Floats:
    """Prices and their lengths, by interval, by market, shadow and local market price, and by product."""
    per_hour = PER_HOUR if stage == REAL_TIME else 1
    product, aligned = indexer(rows["product"], pd.Index(PRODUCTS)), []
    for place, kind in (SYSTEM, "market"), (location, "shadow"), (location, "market"):
        wanted = equal(rows["location"], place) & equal(rows["kind"], kind)
        grid = AlignedTable.align(clock, rows, np.where(wanted, product, -1), len(PRODUCTS), stage)
        aligned.append([grid.values(column, per_hour).reshape(-1, len(PRODUCTS)) for column in ("price", "minutes")])
    prices = np.moveaxis(np.array(aligned), 0, 2)
    if location != SYSTEM:
        # Where there are shadow prices, the length of a local market price does not count.
        prices[1, :, 2] = np.where(np.isnan(prices[0, :, 1]), prices[1, :, 2], np.nan)
    return np.repeat(prices, PER_HOUR // per_hour, axis=1)


def _observed(market: Market, resource: str) -> Floats:
    """By interval: each of `OUTPUTS`, then capability, and then the minutes that the schedule's row covers."""
    schedules = market.grid("schedules", "resource", pd.Index([resource]))
    available = market.availability[:, market.resources.names == resource]
    per_period = market.clock.minutes // MINUTES
    *outputs, minutes = (schedules.values(column, per_period).ravel() for column in (*OUTPUTS, "minutes"))
    return np.column_stack([*outputs, np.repeat(available, per_period), minutes])
