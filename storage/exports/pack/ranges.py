"""A pack's clearing prices as ranges, with every figure that would give them away.

A price stays exact only if it was published, or is the participant's own offer and no rival's, after loss factors.
Any other is a rival's offer, or a mean or a mix from which one could be worked out. What follows from prices is worked
out again from their ranges alone, so that it cannot narrow them.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Floats
from engine.formatting import is_among
from engine.market.market import Market
from engine.market.tables import PRE_DISPATCH
from engine.market.time_axis import HOUR, day_of
from engine.parameters import CLEARED, PRICE, PROFIT
from engine.views import intervals
from engine.views.offers import as_ranked, charge_bids, laminations
from storage.exports.evidence.exhibits import POSITIONS, Exhibit, Sources
from storage.exports.figures import WITHHELD, Figure, Range, difference, ends, range_width, spanning
from storage.exports.pack.price_history import PriceHistory

_Shown = float | Range
_HALF_A_CENT = 0.005
_PERCENT_STEP = 10
_POINTS = 101
"""At which a figure is tried across a range. A rebate or a threshold may bend between the ends."""


def _same(one: Any, other: Any) -> Any:
    return np.abs(one - other) <= _HALF_A_CENT


def _across(figure: _Shown) -> Floats:
    return np.linspace(*ends(figure), _POINTS)


class _Offers:
    """The prices asked on one day, and those that replaced them in a counterfactual."""

    def __init__(self, sources: Sources, day: date) -> None:
        self.sources, self.observed = sources, sources.observed(day, day)
        self.market = self.observed.market
        self._replaced = self.rows("competitive_offers")
        self._hours: dict[int, pd.DataFrame] = {}
        self._later: dict[date, _Offers] = {}

    def on(self, time: int) -> "_Offers":
        """Those of the day that holds an hour. A finding on water may run over many."""
        day = day_of(time, self.market.clock.timezone)
        if day != self.market.clock.first and day not in self._later:
            self._later = {day: _Offers(self.sources, day)}
        return self._later.get(day, self)

    def rows(self, table: str) -> pd.DataFrame:
        return self.sources.case.result(self.sources.run, table, self.market.clock.start, self.market.clock.end)

    def at(self, hour: int, price: float) -> pd.DataFrame:
        """The laminations at a price, in any period of an hour: as they were `asked`, or after their loss factors."""
        if hour not in self._hours:
            times, stages = (
                range(hour, hour + HOUR, self.market.clock.seconds),
                (self.market, self.market.at(PRE_DISPATCH)),
            )
            offered = [laminations(stage, time) for stage in stages for time in times]
            asked = pd.concat([*offered, self._replaced[self._replaced["time"].isin(times)]], ignore_index=True)
            ranked = as_ranked(self.market, asked).assign(asked=asked["price"])
            self._hours[hour] = pd.concat([ranked, *(charge_bids(self.market, time) for time in times)])
        rows = self._hours[hour]
        found: pd.DataFrame = rows[_same(rows["price"], price) | _same(rows["asked"], price)]
        return found

    @cached_property
    def lossy(self) -> bool:
        """Some link loses energy, and so may carry any rival's offer to a price that equals no offer of theirs."""
        market = self.market
        links = market.links if len(market.inputs.network.link_ends) else None
        return bool(links and (links.share.any() or links.per_mw.any() or links.at_zero.any()))

    @cached_property
    def mwh(self) -> "pd.Series[float]":
        """By resource, over the day as offered."""
        return self.rows("dispatch").groupby("resource")["mw"].mean() * len(self.market.clock.hourly)


def _by_day(sources: Sources, exhibits: list[Exhibit]) -> Iterator[tuple[_Offers, Exhibit]]:
    for day, own in groupby(exhibits, lambda exhibit: exhibit.day):
        offers = _Offers(sources, day)
        yield from ((offers, exhibit) for exhibit in own)


def with_ranges(sources: Sources, exhibits: list[Exhibit]) -> list[Exhibit]:
    history = PriceHistory(sources, exhibits)
    return [
        _Ranges(
            offers, replace(exhibit, with_rivals_past=exhibit.with_rivals_past | unpublished), unpublished
        ).applied()
        for offers, exhibit in _by_day(sources, exhibits)
        for unpublished in [history.unpublished(exhibit)]
    ]


def rivals_prices(sources: Sources, exhibits: list[Exhibit]) -> list[tuple[int, float]]:
    """Each hour and unpublished clearing price of a pack with no ranges that equals a rival's offer."""
    found = set()
    for offers, exhibit in _by_day(sources, exhibits):
        ranged = _Ranges(offers, exhibit, set())
        ranged.applied()
        found |= ranged.rivals
    return sorted(found)


class _Ranges:
    """Over one finding."""

    def __init__(self, offers: _Offers, exhibit: Exhibit, unpublished: set[str]) -> None:
        self._offers, self._exhibit, self._unpublished = offers, exhibit, unpublished
        self._step = range_width(offers.sources.rulebook)
        self._market: Market = offers.market
        self._exact: dict[str, Any] = exhibit.figures
        self.rivals: set[tuple[int, float]] = set()
        """The hours and prices met so far that equal a rival's offer."""

    def applied(self) -> Exhibit:
        exhibit = self._exhibit
        figures, prices = self._of_a_day() if exhibit.hours > 1 else (self._of_an_hour(), exhibit.prices)
        gains, gain = self._gains(figures["price"], figures["competitive_price"])
        figures["profit_gain"] = gain(self._exact["profit_gain"])
        rows = [
            row
            | {
                column: WITHHELD if self._carried(row, column) else self._figure(row, column, figures["impact"], gain)
                for column in ("value", "threshold")
            }
            for row in exhibit.tests.to_dict("records")
        ]
        periods = exhibit.period_prices
        simulated = pd.Series(
            map(self._other_price, periods["price"], periods["published_price"]), periods.index, object
        )
        cells = [*figures.values(), *(row[column] for row in rows for column in ("value", "threshold"))]
        return replace(
            exhibit,
            figures={name: figures[name] for name in exhibit.figures},
            tests=pd.DataFrame(rows, columns=exhibit.tests.columns),
            gains=gains,
            unlisted_gain=np.nan,
            prices=prices,
            period_prices=periods.assign(price=simulated),
            shown_price=self._other_price,
            has_ranges=any(isinstance(cell, Range) for cell in cells),
        )

    def _coarse(self, amount: float, mwh: float) -> _Shown:
        """For money that rests on prices which the pack does not show."""
        return amount if np.isnan(amount) or amount == 0 else Range.of_sum(amount, mwh, self._step)

    def _published(self, time: int, zone: str = "") -> float:
        """For an hour, in a zone or over the whole market."""
        offers = self._offers.on(time)
        if zone:
            return float(intervals.published(offers.observed, zone).loc[time : time + HOUR - 1].mean(skipna=False))
        market = offers.market
        return float(market.clock.join_periods(market.published_for_load)[market.clock.hourly.index(time)].mean())

    def _shown(self, price: float, time: int, published: float) -> _Shown:
        if np.isnan(price) or _same(price, published):
            return float(price)
        rows, settings = self._offers.on(time).at(time, price), self._market.settings
        if (rows["participant"] != self._exhibit.participant).any():
            self.rivals.add((time, round(price, 6)))
            return Range.around(price, self._step)
        # The level that replaced a bought unit's offer may be what a rival once asked.
        own = _same(rows["price"], price).any() and not rows["resource"].isin(self._exhibit.with_rivals_past).any()
        own = own and not self._offers.lossy
        at_a_limit = _same(price, settings.price_cap) or _same(price, settings.price_floor)
        return float(price) if own or at_a_limit else Range.around(price, self._step)

    def _price(self, price: float) -> _Shown:
        return self._shown(price, self._exhibit.time, self._exact["published_price"])

    def _of_an_hour(self) -> dict[str, _Shown]:
        exact, time = self._exact, self._exhibit.time
        price, competitive = self._price(exact["price"]), self._price(exact["competitive_price"])
        impact, error, published = exact["impact"], exact["replication_error"], exact["published_price"]
        if isinstance(price, Range) or isinstance(competitive, Range):
            impact = impact if np.isnan(impact) or impact == 0 else difference(price, competitive)
        # Where a bus has no published price, the error is that of the system's.
        base = self._published(time) if np.isnan(published) else published
        if not np.isnan(error):
            simulated = Range.around(error, self._step) if np.isnan(base) else self._shown(base + error, time, base)
            error = difference(simulated, np.nan_to_num(base)) if isinstance(simulated, Range) else error
        return exact | {"price": price, "competitive_price": competitive, "impact": impact, "replication_error": error}

    def _of_a_day(self) -> tuple[dict[str, _Shown], pd.DataFrame]:
        """Each hour weighs its demand over the day's mean demand."""
        exact, rows = self._exact, self._exhibit.prices
        hourly = {
            name: [
                self._shown(price, int(time), self._published(int(time), self._exhibit.zone)) for time, price in pairs
            ]
            for name in ("price", "competitive_price")
            for pairs in [rows[["time", name]].to_numpy()]
        }
        unmoved = _same(rows["price"], rows["competitive_price"])
        moves = [0.0 if still else difference(*pair) for still, *pair in zip(unmoved, *hourly.values(), strict=True)]
        weights = (rows["demand_mw"] / rows["demand_mw"].mean()).to_numpy()
        figures: dict[str, _Shown] = dict(exact)
        for name, parts, hours in (*((*each, len(rows)) for each in hourly.items()), ("impact", moves, 1)):
            if any(isinstance(part, Range) for part in parts):
                figures[name] = spanning(*(weights @ np.array([ends(part) for part in parts]) / hours))
        if isinstance(figures["price"], Range):
            figures["replication_error"] = self._coarse(exact["replication_error"], (~unmoved).sum())
        return figures, rows.assign(**{name: pd.Series(cells, rows.index) for name, cells in hourly.items()})

    def _other_price(self, price: float, published: float = np.nan) -> Figure:
        """A price that is not the finding's own gets no range, since that and the finding's would narrow each other."""
        for name in "published_price", "price":
            faced = _same(price, self._exact[name] * self._exhibit.units["loss_factor"]).any()
            if faced and not isinstance(self._price(self._exact[name]), Range):
                return price
        shown = self._price(price) if not _same(price, published) else price
        is_own = any(_same(price, self._exact[name]) for name in ("price", "competitive_price"))
        return WITHHELD if isinstance(shown, Range) and not is_own else shown

    def _carried(self, row: dict[Any, Any], column: str) -> bool:
        """A test's figure is another zone's price. Over a lossy link, its range and the finding's would narrow
        each other."""
        elsewhere = not self._exhibit.units["in_zone"].get(row["resource"], True)
        whose = getattr(self._exhibit.specs[row["test"]].shows, column)
        return elsewhere and self._offers.lossy and whose in (PRICE, CLEARED) and pd.notna(row[column])

    def _figure(self, row: dict[Any, Any], column: str, impact: _Shown, gain: Callable[[float], _Shown]) -> _Shown:
        """A test's value or threshold, by whose the rulebook says that it is."""
        spec, rules, figure = self._exhibit.specs[row["test"]], self._offers.sources.rulebook, float(row[column])
        whose, base = getattr(spec.shows, column), row["figures"].get("competitive", np.nan)
        if whose != CLEARED or np.isnan(figure):
            return self._price(figure) if whose == PRICE else figure
        if spec.workings == "water_ratio":
            return Range.around(figure, _PERCENT_STEP) if row["resource"] in self._unpublished else figure
        if spec.step == PROFIT:
            return gain(figure)
        if spec.period == "day" and _same(figure, self._exact["impact"]):
            return impact
        if spec.unit != "$/MWh":
            return self._coarse(figure, self._mwh)
        if spec.shows.value != PRICE:
            return self._gap(self._exact["price" if column == "value" else "competitive_price"], figure)
        if not (spec.limit and _same(rules.above(base, spec.limit), figure)):
            return self._coarse(figure, 1)
        thresholds = rules.above(_across(shown := self._price(base)), spec.limit)
        return spanning(thresholds.min(), thresholds.max()) if isinstance(shown, Range) else figure

    def _gap(self, price: float, gap: float) -> _Shown:
        """A figure such as local congestion, taken as the gap between one of the finding's prices and another."""
        if np.isnan(price - gap):
            return self._coarse(gap, 1)
        sides = self._price(price), self._price(price - gap)
        return difference(*sides) if any(isinstance(side, Range) for side in sides) else gap

    @cached_property
    def _mwh(self) -> float:
        """How far the finding's money moves with each unit on the price."""
        exhibit = self._exhibit
        if len(exhibit.gains):
            return float(exhibit.gains[["mw", "competitive_mw"]].sum().max() + abs(exhibit.sold_mw) * exhibit.hours)
        units = exhibit.units[[is_among(name, exhibit.resources) for name in exhibit.units.index]]
        return float(max(units["offered_mw"].sum(), self._offers.mwh.reindex(units.index).sum()))

    def _gains(self, price: _Shown, competitive: _Shown) -> tuple[pd.DataFrame, Callable[[float], _Shown]]:
        """Each resource's gain at the middle of the prices' ranges, and how to show a gain of the portfolio's.

        There are none where the gain rests on other prices too: at other buses, within the hour, or in a level. What
        those add to it is then given roughly.
        """
        exhibit, rows = self._exhibit, self._exhibit.gains
        if rows.empty or rows["profit_gain"].isna().any() or exhibit.hours > 1 or exhibit.pre_dispatch:
            return rows.head(0), lambda gain: self._coarse(gain, self._mwh)
        by_level = rows["resource"].isin(exhibit.with_rivals_past & set(exhibit.units.index[~exhibit.units["costed"]]))
        cost = rows["cost_increase"].fillna(0).mask(by_level, 0.0).to_numpy()
        earned = self._revenue("mw", self._exact["price"])[0] - cost
        rest = rows["profit_gain"] - earned + self._revenue("competitive_mw", self._exact["competitive_price"])[0]
        explained = bool(_same(rest, 0).all())
        exact = explained and not (isinstance(price, Range) or isinstance(competitive, Range))

        sides = self._revenue("mw", _across(price)), self._revenue("competitive_mw", _across(competitive))
        gains = np.subtract.outer(sides[0].sum(axis=1), sides[1].sum(axis=1)) - cost.sum()
        others = (0.0, 0.0) if explained else ends(Range.of_sum(rest.sum(), self._mwh, self._step))
        whole, total = (gains.min() + others[0], gains.max() + others[1]), rows["profit_gain"].sum()

        def shown(gain: float) -> _Shown:
            """A finding may count only a share of the gain, which is taken to a tenth: it follows from the prices
            of the participant's other findings."""
            if exact and _same(gain, total):
                return gain
            if np.isnan(gain) or not total:
                return gain if np.isnan(gain) else spanning(*whole)
            tenths = 10 if _same(gain, total) else round(10 * gain / total, 4)
            corners = np.outer(whole, [np.floor(tenths), np.ceil(tenths)]) / 10
            return spanning(corners.min(), corners.max())

        if exact:
            return rows, shown
        middle = (sides[0] - sides[1])[_POINTS // 2]
        return rows.assign(revenue_gain=middle, profit_gain=middle - cost).head(len(rows) * explained), shown

    def _revenue(self, column: str, prices: float | Floats) -> Floats:
        """By price and row of the gains, with contracts. The positions' row has what its sales lose."""
        resources, rows, price = self._market.resources, self._exhibit.gains, np.atleast_1d(prices)[:, None]
        mw = rows.set_index("resource")[column].reindex(resources.index).fillna(0).to_numpy()
        paid = price * np.where(resources.stores & (mw < 0), resources.charge_loss_factor, resources.loss_factor)
        revenue = self._market.contracts.revenue(np.tile(mw, (len(price), 1)), paid)[0] * resources.sign
        own = revenue[:, resources.index.get_indexer(pd.Index(rows["resource"]))]
        return np.where(rows["resource"] == POSITIONS, -self._exhibit.sold_mw * price, own)
