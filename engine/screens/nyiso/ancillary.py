"""Offers of reserve and regulation: their levels, conduct, and the impact on reserve prices (2.1; Appendix A.1.1)."""

import copy
from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Floats, Ints, known_mean
from engine.dispatch.actuals import Actuals
from engine.market.curves import Curves, TimedCurves
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import REGULATION, RESERVES
from engine.parameters import Rulebook
from engine.references.bands import Bands
from engine.references.history import History, lower_of_mean_and_median
from engine.references.rolling import Rolling
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.counterfactual import BOTH_SHORT
from engine.screens.nyiso.areas import impact_limits
from engine.screens.nyiso.clearing import on_market
from engine.tolerance import exceeds, raised, reaches

_PRODUCTS = (*RESERVES, REGULATION)
_AGAINST = "{value:$} for {product}, against a threshold of {threshold:$} on a reference level of {level:$}."
_MOVE = (
    "The price of {product} is {value:$} as offered, and {competitive:$} at the levels. The threshold is {threshold:$}."
)
_NO_LEVEL = Untestable("no_level", "No reference level", "It needs accepted offers or reference_levels.")
_NOT_BOUGHT = Untestable(
    "not_bought", "The dispatch buys no reserve in this period", "It needs demand and reserve_requirements."
)


class AncillaryOffers:
    """Keeps the accepted offers of each product by band, with peak hours apart from the others."""

    def __init__(self, history: History, inputs: Inputs, rules: Rulebook) -> None:
        self._history, self._rules = history, rules
        capacity = inputs.table("resources").groupby("resource", observed=True)["capacity_mw"].max()
        self._capacity = capacity.loc[sorted(capacity.index)].to_numpy(dtype=float)
        self._accepted: dict[tuple[str, int], Rolling] = {}

    @property
    def _bands(self) -> Bands:
        return Bands.between(0 * self._capacity, self._capacity, self._history.rule.band_mw)

    def update_history(self, observed: Actuals, competitive: Bools) -> None:
        market, clock = observed.market, observed.market.clock
        for product in _PRODUCTS if market.offers_reserve else ():
            offers = market.offers_of(product)
            if not (unstated := offers.stated & ~market.levels_of(product).stated).any():
                continue
            held, bands = self._held(observed, product, unstated), self._bands
            period, band = at = np.nonzero(exceeds(held[:, bands.resource], bands.lower) & competitive[:, None])
            prices, resource = np.full((len(clock), len(bands.lower)), np.nan), bands.resource[band]
            prices[at] = offers.price_at(period, resource, np.minimum(bands.middle[band], held[period, resource]))
            prices, time_of_day = clock.by_hour(prices, known_mean), self._history.time_of_day(clock.hourly)
            for when in np.unique(time_of_day).tolist():
                record = self._accepted.setdefault((product, when), Rolling(len(bands.lower), self._history.rule.days))
                record.add(clock.ordinals[clock.hourly.day][time_of_day == when], prices[time_of_day == when])

    @staticmethod
    def _held(observed: Actuals, product: str, wanted: Bools) -> Floats:
        """By period and resource, as scheduled, or else as the dispatch awards it."""
        market = observed.market
        held = market.grid("schedules", "resource", market.resources.index, product=product).by_period("mw")
        gaps = np.isnan(held)
        if product in RESERVES and (gaps & wanted).any() and (awards := observed.simulator.as_offered.reserved):
            return np.where(gaps, awards.mw[:, :, RESERVES.index(product)].mean(axis=1), held)
        return held

    def _levels(self, market: Market, product: str, period: Ints, resource: Ints, lower: Floats, mw: Floats) -> Floats:
        """Of some laminations. One that spans several bands takes the highest of their levels."""
        history, given = self._history, market.levels_of(product).price_at(period, resource, mw)
        found, bands = np.full(len(period), np.nan), self._bands
        first, last = bands.holding(resource, lower + 1e-3), bands.holding(resource, mw)
        group = np.column_stack([market.clock.ordinals[market.clock.day], history.time_of_day(market.clock)])[period]
        for ordinal, when in np.unique(group[np.isnan(given)], axis=0).tolist():
            if record := self._accepted.get((product, when)):
                level, count = lower_of_mean_and_median(record, ordinal)
                level = np.append(np.where(count >= history.rule.min_hours, level, np.nan), np.nan)
                own = (group == (ordinal, when)).all(axis=1)
                highest = np.fmax.reduceat(level, np.column_stack([first[own], last[own] + 1]).ravel())[::2]
                found[own] = highest * history.fuel_factor(market, ordinal)[resource[own]]
        return np.where(np.isnan(given), found, given)

    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        market = observed.market
        if market.offers_reserve:
            *reserves, _ = (self._conduct(market, product, report) for product in _PRODUCTS)
            self._impact(observed, reserves, report)

    def _conduct(self, market: Market, product: str, report: ResultRecorder) -> tuple[Bools, Curves]:
        """By period and resource, the offers that trip; and those offers with what trips set to its level."""
        name = REGULATION if product == REGULATION else "reserve"
        floor, percent, amount = (
            self._rules.number(key)
            for key in ("reserve.min_offer", f"{name}.conduct_percent", f"{name}.conduct_amount")
        )
        offers = market.offers_of(product)
        period, resource = np.nonzero((offers.quantity > 0) & market.resources.generates)
        curves = offers.of(period, resource)
        row, _ = step = np.nonzero(curves.widths > 0)
        price, upper, lower = curves.price[step], curves.mw[step], (curves.mw - curves.widths)[step]
        level = self._levels(market, product, period[row], resource[row], lower, upper)
        threshold = raised(level, percent, amount)
        trips = report.test(
            f"conduct.{name}",
            Subjects.units(market, period[row], resource[row], lower, upper),
            [
                (exceeds(floor, price), Exempt("cheap", "The offer is below the lowest price tested")),
                (np.isnan(level), _NO_LEVEL),
                (exceeds(price, threshold), Triggered("beyond", "The offer exceeds its threshold", _AGAINST)),
                (True, NotTriggered("within", "The offer is within its threshold", _AGAINST)),
            ],
            value=price,
            threshold=threshold,
            level=level,
            product=product,
        )
        flagged, prices = np.zeros(offers.number.shape, dtype=bool), curves.price.copy()
        flagged[period[row[trips]], resource[row[trips]]] = True
        prices[step] = np.where(trips, level, price)
        return flagged, Curves(np.maximum.accumulate(prices, axis=1), curves.mw).take(flagged[period, resource])

    def _impact(self, observed: Actuals, tripped: list[tuple[Bools, Curves]], report: ResultRecorder) -> None:
        """All that trips is set to its level at once, and each offer is judged by the hour's price of its product."""
        market, clock = observed.market, observed.market.clock
        flagged = np.stack([clock.by_hour(units, np.any) for units, _ in tripped], axis=2)
        if not len(hours := np.flatnonzero(flagged.any(axis=(1, 2)))):
            return
        changed = copy.copy(market)
        changed.reserve_offers = [
            _replaced(*each, offers) for each, offers in zip(tripped, market.reserve_offers, strict=True)
        ]
        row, resource, product = np.nonzero(flagged[hours])
        price, short = np.full((2, len(row)), np.nan), np.zeros((2, len(row)), dtype=bool)
        simulator = replace(observed.simulator, committing=None)
        for side, each in enumerate((simulator, on_market(simulator, changed))):
            if awards := each.run_hours(hours).reserved:
                price[side] = awards.price.mean(axis=1)[row, product]
                short[side] = exceeds(awards.shortage[row], 0.0).any(axis=(1, 2))
        threshold = raised(price[1], *impact_limits(self._rules))
        verdicts: list[tuple[Bools | bool, Verdict]] = [
            (np.isnan(price[0]), _NOT_BOUGHT),
            (exceeds(price[0], threshold), Triggered("beyond", "The price exceeds its threshold", _MOVE)),
            (short.all(axis=0) & reaches(price[1], price[0]), BOTH_SHORT),
            (True, NotTriggered("within", "The price is within its threshold", _MOVE)),
        ]
        report.test(
            "impact.reserve",
            Subjects.unit_hours(market, hours[row], resource),
            verdicts,
            keep=True,
            value=price[0],
            competitive=price[1],
            threshold=threshold,
            product=np.array(RESERVES)[product],
        )


def _replaced(units: Bools, curves: Curves, offers: TimedCurves) -> TimedCurves:
    """The last curve is the empty one, which stays last."""
    number = np.where(offers.stated, offers.number + len(curves), offers.number)
    number[units] = np.arange(len(curves))
    return TimedCurves(Curves.joined([curves, offers.curves]), number, offers.limit)
