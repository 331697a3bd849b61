"""The history behind a portfolio's reference levels: its own accepted offers, and the prices of its fuels."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.arrays import Bools, known_mean
from engine.dispatch.actuals import Actuals
from engine.market.resources import Resources
from engine.market.tables import DAY_AHEAD, REAL_TIME
from engine.market.time_axis import DAY
from engine.progress import Progress
from engine.references.history import ReferenceRule
from engine.tolerance import reaches
from storage.exports.evidence.exhibits import Exhibit, Sources

Band = tuple[str, float]
"""A resource, and a band's midpoint."""
_MAX_BANDS = 16_000
"""A sheet has little more than this many columns."""


@dataclass(frozen=True)
class Past:
    hours: pd.DataFrame
    """In order of `time_of_day` and `time`, with each one's `ordinal` day and `stage`."""
    accepted: dict[Band, np.ndarray]
    """For each of those hours, the band's mean offer price in the periods that count as history."""
    fuel_prices: dict[str, "pd.Series[float]"]
    """By ordinal day."""
    windows: dict[date, int]
    """How many days of history each finding's day has."""
    rule: ReferenceRule | None

    @classmethod
    def of(cls, sources: Sources, exhibits: list[Exhibit], progress: Progress) -> "Past":
        history = sources.history
        windows = {each.day: history.days_before(each.day.toordinal()) if history else 0 for each in exhibits}
        fuel_prices = _fuel_prices(sources, exhibits, windows)
        return cls(*_accepted(sources, exhibits, progress), fuel_prices, windows, history.rule if history else None)


def _fuel_prices(sources: Sources, exhibits: list[Exhibit], windows: dict[date, int]) -> dict[str, "pd.Series[float]"]:
    days = np.unique([day.toordinal() - back for day, window in windows.items() for back in range(window + 1)])
    fuels = sorted({fuel for exhibit in exhibits for fuel in exhibit.units["fuel"]})
    burners = Resources(pd.DataFrame({"fuel": fuels}), np.ones(len(fuels), dtype=bool))
    prices = pd.DataFrame(sources.inputs.fuel_prices.on(days, burners), days, fuels)
    return {fuel: prices[fuel] for fuel in fuels if prices[fuel].notna().any()}


def _accepted(
    sources: Sources, exhibits: list[Exhibit], progress: Progress
) -> tuple[pd.DataFrame, dict[Band, np.ndarray]]:
    """A band's offers are read only within the windows of its own findings, when the unit was the participant's."""
    needs: dict[Band, set[tuple[int, int]]] = {}
    for exhibit in exhibits:
        for band in exhibit.bands.loc[exhibit.bands["method"] == "accepted_offer", ["resource", "middle"]].to_numpy():
            needs.setdefault((band[0], band[1]), set()).add((exhibit.day.toordinal(), exhibit.time_of_day))
    bands, history, span = sorted(needs)[:_MAX_BANDS], sources.history, sources.inputs.period
    if not bands or not history or not span:
        return pd.DataFrame(columns=["time_of_day", "time", "ordinal", "stage"]), {}
    days, window = sorted({day for wanted in needs.values() for day, _ in wanted}), history.rule.days
    blocks = sources.windows(max(span[0], date.fromordinal(days[0] - window)), date.fromordinal(days[-1]) - DAY)
    hours, prices = [], []
    for number, (first, last) in enumerate(blocks):
        progress(number / len(blocks), f"Reading history from {first}")
        if not any(first.toordinal() < day <= last.toordinal() + window for day in days):
            continue
        for observed, counts in _stages(sources, sources.observed(first, last)):
            market, clock = observed.market, observed.market.clock
            ordinal, when = clock.ordinals[clock.day], history.time_of_day(market.clock)
            within = {
                (day, of): (ordinal < day) & (ordinal >= day - window) & (when == of) & counts
                for day, of in set().union(*needs.values())
            }
            wanted = np.column_stack([np.any([within[each] for each in needs[band]], axis=0) for band in bands])
            resource = np.array([market.resources.index.get_loc(name) for name, _ in bands], dtype=np.int64)
            middle = np.array([mw for _, mw in bands])
            if "reference.competitive_margin" in sources.rulebook.parameters:
                wanted &= ~history.rule.standard.far_above_cost(observed)[:, resource]
            period, band = np.nonzero(wanted & reaches(observed.schedule[:, resource], middle))
            accepted = np.full(wanted.shape, np.nan)
            accepted[period, band] = market.offers.price_at(period, resource[band], middle[band])
            columns = {"time_of_day": when, "time": clock.times, "ordinal": ordinal, "stage": market.stage}
            hours.append(pd.DataFrame(columns)[:: clock.per_hour])
            prices.append(clock.by_hour(accepted, known_mean))
    every, stacked = pd.concat(hours, ignore_index=True), np.vstack(prices)
    kept = every[~np.isnan(stacked).all(axis=1)].sort_values(["time_of_day", "time"], kind="stable")
    return kept.reset_index(drop=True), dict(zip(bands, stacked[kept.index].T, strict=True))


def _stages(sources: Sources, observed: Actuals) -> list[tuple[Actuals, Bools | bool]]:
    """A rulebook for both markets counts offers accepted in either, on the days that tell the two apart."""
    name = DAY_AHEAD if observed.market.stage == REAL_TIME else REAL_TIME
    stages: list[tuple[Actuals, Bools | bool]] = [(observed, True)]
    if name in rulebooks.screening(sources.rulebook).stages:
        other = observed.at(name)
        if (named := other.market.named("offers", "schedules")).any():
            stages.append((other, named))
    return stages
