"""Why the price at one time differs from that at another: the market is cleared with groups of inputs swapped."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from engine.analysis.causes import shapley, units
from engine.analysis.causes.blend import Pairs, Side
from engine.analysis.causes.days import Days, Stored
from engine.analysis.causes.matching import Times, matched
from engine.analysis.causes.offer_changes import REMAINDER, follows_weather
from engine.analysis.causes.shapley import CAUSES, OFFERS, UNEXPLAINED
from engine.analysis.locations import simulated_at
from engine.analysis.tables import ANALYSIS_TABLES
from engine.arrays import Floats, Ints
from engine.dispatch.ramping import is_chained
from engine.dispatch.simulation import Simulator
from engine.market import spans
from engine.market.fuels import HYDRO
from engine.market.inputs import Inputs
from engine.market.network import ONE_BUS
from engine.market.spans import Span
from engine.market.tables import REAL_TIME
from engine.market.time_axis import HOUR
from engine.progress import Progress, no_progress
from engine.run import RunRequest

_CELLS_AT_ONCE = 2_000_000
_EXACT_CELLS = 30_000_000
"""Of intervals times resources. A period of more than a day that needs more has only its largest moves cleared in
every order."""
_NETWORK_EFFORT = 10
_LONGEST_DAY = 25 * HOUR
_SIDES = "before", "now"
_MUCH_WATER = 1 / 3
"""With this share of the MW whose offers changed, hydro is enough of that cause for its water's value to matter."""


@dataclass(frozen=True)
class Causes:
    span: Span
    against: Span
    against_price: float
    price: float
    """Means over time. They are the published prices where `published` says so, and else the model's."""
    published: bool
    simulated: tuple[float, float]
    """The model's, at the time compared with and at this one."""
    rows: pd.DataFrame
    units: pd.DataFrame
    notes: list[str]
    """What is not known."""
    unseen: list[str]
    """The causes of which the case has no data. Any effect of theirs counts under another."""
    under_offers: list[str]
    """What may, for lack of data, be part of the effect of offers: `outages`, `fuel` and `water`."""
    chained: bool
    """The model's own prices follow on from one another, but `simulated` are those of each interval by itself."""


def causes(
    inputs: Inputs,
    request: RunRequest,
    span: Span,
    against: Span,
    location: str = "",
    progress: Progress = no_progress,
    stored: Stored | None = None,
) -> Causes:
    """The request says how the market clears, and in which stage."""
    stage, timezone = request.stage or REAL_TIME, inputs.settings.timezone
    minutes = min(inputs.time_axis(*spans.days_of(each, timezone), stage).minutes for each in (span, against))

    def day(ordinal: int) -> Simulator:
        progress(0, "")
        return Days(inputs, request).clearing(date.fromordinal(ordinal), minutes=minutes)

    times = Times.of(inputs, against, day, location), Times.of(inputs, span, day, location)
    pairs = matched(*times)
    size = len(inputs.table("resources")) * (_NETWORK_EFFORT if inputs.network.has_locations else 1)
    within_day = max(end - start for start, end in (span, against)) <= _LONGEST_DAY
    allowance = np.inf if within_day else _EXACT_CELLS / (size * pairs["intervals"].sum())

    shares, ends, behind, estimated = np.zeros(len(CAUSES)), np.zeros(2), [], False
    chained, unpriced = is_chained(inputs) or request.commits(inputs.settings), False
    published = all(each.has_published for each in times)
    days = pairs.groupby(["before_day", "now_day"], sort=False)
    for number, (_, own) in enumerate(days):

        def step(done: float, _: str = "", first: int = number) -> None:
            progress((first + done) / days.ngroups, "Clearing the market with inputs swapped")

        both, weight = Pairs(_side(own, "before", day), _side(own, "now", day)), own["weight"].to_numpy()
        found = _Swaps(both, location, step)
        own_shares, exact = found.shares(weight, allowance, np.random.default_rng(number))
        shares, ends, estimated = shares + own_shares, ends + found.ends @ weight, estimated or not exact
        behind.append(units.contributions(both, weight, found.paid))
        unpriced |= bool((both.offers.unpriced & (both.offers.changed & REMAINDER > 0)).any())
        for name, side, whole, price in zip(_SIDES, (both.before, both.now), (against, span), found.ends, strict=True):
            if chained and (not published or own[f"{name}_published"].isna().any()):
                since = spans.days_of(whole, timezone)[0]
                as_run = side.by_interval(Days(inputs, request).as_run(side.market, since, location, stored))
                price = np.where(np.isnan(as_run).any(axis=1), price, as_run.mean(axis=1))
            pairs.loc[own.index, f"{name}_simulated"] = price

    sort = "published" if published else "simulated"
    known = (pairs[f"{side}_{sort}"].fillna(pairs[f"{side}_simulated"]) for side in _SIDES)
    prices = np.array([each @ pairs["weight"] for each in known]) if published or chained else ends
    shares[UNEXPLAINED] += np.diff(prices - ends)[0]
    rows = ANALYSIS_TABLES["price_causes"].frame({"cause": CAUSES, "change": np.round(shares, 9) + 0.0})
    unseen, each_unit = _unseen(inputs), units.table(behind)
    unknowns = {
        "The case states no availability, so an outage counts as a change of offers.": "outages" in unseen,
        "The case has no fuel prices, so their effect counts as a change of offers.": "fuel" in unseen,
        "The case lacks the price of some units' fuel, so its effect counts as a change of offers.": (
            unpriced and "fuel" not in unseen
        ),
        "No resource has a fuel of wind or solar, so any effect of the weather on supply counts under other causes.": (
            "wind_and_solar" in unseen and (inputs.table("resources")["fuel"] == "").any()
        ),
        "Some units have no offer row at one of the times, and nothing says why, so their effect is unexplained.": (
            (each_unit["cause"] == CAUSES[UNEXPLAINED]).any()
        ),
        "Each interval is cleared by itself, so the effect of ramps, stored energy and commitment is unexplained.": (
            chained
        ),
        "The supply that the calibration adds counts as unexplained.": request.calibrate,
        "The period is long, so only its largest moves were cleared in every order, and each other in one drawn at "
        "random. The shares add up exactly, but each is an estimate.": estimated,
    }
    notes = [note for each in times for note in each.notes(published)]
    if lacking := " or ".join(each.name for each in times if not each.has_published):
        notes += [f"No price is published for {lacking}, so both prices are the model's, and its error is unknown."]
    notes += [note for note in unknowns if unknowns[note]]
    hidden = ["outages"] * ("outages" in unseen) + ["fuel"] * ("fuel" in unseen or unpriced)
    hidden += ["water"] * _rests_on_water(inputs, span, each_unit)
    figures = prices[0], prices[1], published, (ends[0], ends[1])
    return Causes(span, against, *figures, rows, each_unit, notes, unseen, hidden, chained)


def _side(pairs: pd.DataFrame, side: str, day: Callable[[int], Simulator]) -> Side:
    clearing, interval = day(int(pairs[f"{side}_day"].iloc[0])), pairs[f"{side}_interval"].to_numpy()
    return Side(clearing, clearing.market, pairs[f"{side}_period"].to_numpy(), None if interval[0] < 0 else interval)


class _Swaps:
    """The prices of one day's pairs with sets of causes swapped."""

    def __init__(self, pairs: Pairs, location: str, progress: Callable[[float], None]) -> None:
        self._pairs, self._location, self._progress, self._changed = pairs, location, progress, pairs.changed()
        market, every = pairs.now.market, np.arange(len(self._changed))
        width = len(market.resources) + len(market.inputs.network.facilities)
        self._at_once = max(1, _CELLS_AT_ONCE // (width * max(pairs.now.demand.shape[1], 4)))
        clearing, outcome = pairs.clear(np.tile(every, 2), np.append(0 * every, self._changed))
        self.ends = simulated_at(market, outcome, location).mean(axis=1).reshape(2, -1)
        """By side and pair."""
        self.paid = clearing.paid_at(outcome).mean(axis=1).reshape(2, len(every), -1)

    def shares(self, weight: Floats, allowance: float, random: np.random.Generator) -> tuple[Floats, bool]:
        """By cause, and whether they are exact. `allowance` is how many sets the average pair may clear."""
        largest = np.argsort(-np.abs(self.ends[1] - self.ends[0]) * weight, kind="stable")
        needed = np.cumsum(2.0 ** shapley.members(self._changed[largest]).sum(axis=1))
        exact = np.isin(np.arange(len(weight)), largest[needed <= allowance * len(weight)])
        plans, order = [], np.arange(len(CAUSES))
        for pair, changed in enumerate(self._changed.tolist()):
            # Neighbours are alike, so one's order is the other's reversed.
            order = order[::-1] if pair % 2 else random.permutation(order)
            plans.append(shapley.every_order(changed) if exact[pair] else shapley.one_order(changed, order))
        owner = np.repeat(np.arange(len(plans)), [len(plan.sets) for plan in plans])
        sets, weights = map(np.concatenate, zip(*plans, strict=True))
        prices: Any = self.ends[(sets > 0).astype(int), owner]
        between = np.flatnonzero((sets > 0) & (sets != self._changed[owner]))
        for first in range(0, len(between), self._at_once):
            self._progress(first / len(between))
            rows = between[first : first + self._at_once]
            prices[rows] = self._prices(owner[rows], sets[rows])
        # Taken from the pair's first price, so that a cause that never moves it gets exactly nothing.
        return ((prices - self.ends[0, owner]) * weight[owner]) @ weights, bool(exact.all())

    def _prices(self, pair: Ints, sets: Ints) -> Floats:
        outcome = self._pairs.clear(pair, sets)[1]
        return np.asarray(simulated_at(self._pairs.now.market, outcome, self._location).mean(axis=1))


def _rests_on_water(inputs: Inputs, span: Span, each_unit: pd.DataFrame) -> bool:
    """A dam's offer follows what its water will be worth later, which no input states."""
    resources = inputs.resources_on(spans.days_of(span, inputs.settings.timezone)[0])
    dams = resources.names[(resources.fuel_class == HYDRO) & resources.energy_limited]
    changed = each_unit[each_unit["cause"] == CAUSES[OFFERS]]
    mw = changed["tightening_mw"].abs()
    return bool(mw[changed["subject"].isin(dams)].sum() > _MUCH_WATER * mw.sum())


def _unseen(inputs: Inputs) -> list[str]:
    resources = inputs.resources_on(date.max)
    lacks = {
        "wind_and_solar": not follows_weather(resources).any(),
        "outages": not inputs.source.stages("availability"),
        "trade": not resources.trades.any(),
        "network": inputs.network is ONE_BUS,
        "fuel": inputs.table("fuel_prices").empty,
    }
    return [cause for cause, lacking in lacks.items() if lacking]
