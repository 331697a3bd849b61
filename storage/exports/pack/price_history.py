"""The limits that come from past prices. Where those were simulated, and not published, rivals' offers show through."""

from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from engine.market.market import Market
from engine.market.time_axis import DAY
from storage.exports.evidence.exhibits import Exhibit, Sources

_SYSTEM = ""


class PriceHistory:
    def __init__(self, sources: Sources, exhibits: list[Exhibit]) -> None:
        self._sources, days = sources, [day for exhibit in exhibits for day in (exhibit.day, exhibit.last_day)]
        self._first, self._last = min(days) - DAY * sources.history_days(sources.rulebook.tests), max(days)
        self._simulated, self._zonal = cache(self._read), sources.inputs.network.zonal
        self._capped_at_price = sources.screening.limited_by_past_prices()

    def unpublished(self, exhibit: Exhibit) -> set[str]:
        """The resources whose levels or caps, and the plants whose ratios, rest on some such price."""
        bands, day = exhibit.bands, exhibit.day
        from_prices = bands["method"].isin(["lmp", "opportunity"])
        units = set(bands.loc[from_prices | bands["resource"].isin(self._capped_at_price), "resource"])
        stages = {self._sources.run.stage, *self._sources.screening.stages}
        since = day - DAY * self._sources.history_days(exhibit.specs)
        found = {unit for unit in units if any(self._any(stage, unit, since, day - DAY) for stage in stages)}
        for plant, stage, text in exhibit.ratios[["plant", "stage", "date"]].to_numpy():
            days = self._sources.rulebook.horizon.around(date.fromisoformat(text))
            # Where links part the market, a ratio rests on the prices of the plant's own zone.
            places = exhibit.units.index[exhibit.units["plant"] == plant] if self._zonal else [_SYSTEM]
            if any(self._any(stage, where, *days) for where in places):
                found.add(plant)
        return found

    def _any(self, stage: str, where: str, first: date, last: date) -> bool:
        days = self._simulated(stage)
        return bool(days.loc[(days.index >= first.toordinal()) & (days.index <= last.toordinal()), where].any())

    def _read(self, stage: str) -> pd.DataFrame:
        """By ordinal day, for the system and each resource: an hour could be cleared, and has no published price."""
        inputs, pieces = self._sources.inputs, []
        assert inputs.period
        for first, last in inputs.windows(max(self._first, inputs.period[0]), self._last):
            market = Market.of(inputs, first, last, stage)
            used = np.asarray(~np.isnan(market.demand).any(axis=1))
            if stage != self._sources.run.stage:
                used &= market.named("offers", "prices", "schedules", "demand")
            local = market.published_near_resource if self._zonal else market.published_at_resource
            prices = np.column_stack([market.published.mean(axis=1), local])
            days = market.clock.ordinals[market.clock.day]
            pieces.append(pd.DataFrame(np.isnan(prices) & used[:, None], days, [_SYSTEM, *market.resources.names]))
        return pd.concat(pieces).groupby(level=0).any()
