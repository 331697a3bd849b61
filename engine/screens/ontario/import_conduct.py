"""The conduct test for imports (Ontario framework, section 3.2.2)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.market.resources import IMPORT
from engine.market.tables import PRE_DISPATCH
from engine.parameters import Rulebook
from engine.references.import_index import ImportHistory, best_alternative
from engine.results.reasons import NotTriggered, Triggered, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.exemptions import NOTHING_OFFERED, ExemptionMasks, take
from engine.screens.ontario.exemptions import price_screen
from engine.screens.reliability import Support
from engine.tolerance import exceeds, reaches

_THRESHOLD = "the threshold of {threshold:$} ({factor@history:.3f} × the best alternative of {alternative@public:$})"
_NO_ALTERNATIVE = Untestable(
    "no_alternative", "No neighbouring price above zero for the hour", "It needs external_prices."
)
_LOW_ALTERNATIVE = Untestable(
    "low_alternative",
    "The best alternative is too near zero for a ratio",
    "It is {alternative@public:$}. It needs import_indices.",
)
_NO_INDEX = Untestable(
    "no_index",
    "Too few past schedules in this band of the intertie",
    "There are {observations:.0f}. It needs more history, or import_indices.",
)
_INFRAMARGINAL = NotTriggered(
    "below_price", "The offer is below the pre-dispatch price", "It is {value:$}, and the price {price@price:$}."
)
_OUT_OF_MERIT = NotTriggered(
    "out_of_merit",
    "The pre-dispatch price does not exceed the reference offer price",
    "They are {price@price:$} and {level@history:$}.",
)
_WITHIN = NotTriggered("within", "The offer is within its threshold", f"{{value:$}} does not exceed {_THRESHOLD}.")
_BEYOND = Triggered(
    "beyond",
    "The offer exceeds its threshold",
    f"{{value:$}} exceeds {_THRESHOLD}. It is at or above the pre-dispatch price of {{price@price:$}}, which "
    "exceeds the reference offer price of {level@history:$}.",
)
_BEYOND_SIMULATED = Triggered(
    "beyond_simulated",
    _BEYOND.reason,
    f"{{value:$}} exceeds {_THRESHOLD}. It is at or above the simulated pre-dispatch price of {{simulated@price:$}}, "
    "and the published one of {price@price:$} exceeds the reference offer price of {level@history:$}.",
)


@dataclass(frozen=True)
class Overpriced:
    """By period and resource."""

    level: Floats
    """The reference offer price of each import that triggers; NaN for the rest."""
    short_window: Ints
    """The days that its index was derived from, where fewer than the rule asks for; otherwise -1."""
    support: Support


def pre_dispatch_price(observed: Actuals) -> Floats:
    published = observed.at(PRE_DISPATCH).published
    gaps = np.isnan(published)
    return np.where(gaps, observed.simulator.as_offered.pre_dispatch_price, published) if gaps.any() else published


def conduct(
    observed: Actuals,
    history: ImportHistory,
    rules: Rulebook,
    exempt: ExemptionMasks,
    wanted: Bools,
    report: ResultRecorder,
) -> Overpriced:
    """offer > threshold factor × best alternative, and offer ≥ pre-dispatch price > index × best alternative."""
    market, screen = observed.market, rules.number("screen.price")
    offers, prices = market.binding_offers, pre_dispatch_price(observed)
    period, resource = np.nonzero(np.broadcast_to((market.resources.kind == IMPORT) & wanted, offers.number.shape))
    mw, price, alternative = (
        offers.quantity[period, resource],
        observed.facing(prices, period, resource),
        best_alternative(market)[period],
    )
    offer = offers.price_at(period, resource, mw)
    lower_price = np.fmin(price, observed.facing(observed.simulator.as_offered.pre_dispatch_price, period, resource))

    roi, factor, observations = np.full((3, len(period)), np.nan)
    given = np.zeros(len(period), dtype=bool)
    day, intertie, band = market.clock.day[period], history.intertie(market, resource), history.band(mw)
    for today in np.unique(
        day[exceeds(alternative, 0.0) & (exceeds(market.clock.over_hour(prices)[period], screen) | report.complete)]
    ):
        index, rows = history.index(market.clock.ordinals[today]), day == today
        cell = intertie[rows], band[rows]
        roi[rows], factor[rows] = index.roi[cell], index.threshold[cell]
        observations[rows], given[rows] = index.observations[cell], index.given[cell]
    priced = np.where(given, exceeds(alternative, 0.0), history.comparable(alternative))
    level, threshold = (np.where(priced, values * alternative, np.nan) for values in (roi, factor))

    triggered = report.test(
        "conduct.import",
        Subjects.units(market, period, resource, np.zeros(len(period)), mw),
        [
            *take(exempt, resource),
            *price_screen(market.clock.over_hour(prices)[period], screen),
            (mw == 0, NOTHING_OFFERED),
            (reaches(threshold, offer), _WITHIN),
            (~reaches(offer, lower_price), _INFRAMARGINAL),
            (~exceeds(alternative, 0.0), _NO_ALTERNATIVE),
            (~priced, _LOW_ALTERNATIVE),
            (np.isnan(level), _NO_INDEX),
            (~exceeds(price, level), _OUT_OF_MERIT),
            (reaches(offer, price), _BEYOND),
            (True, _BEYOND_SIMULATED),
        ],
        value=offer,
        threshold=threshold,
        price=price,
        simulated=lower_price,
        screen=screen,
        level=level,
        factor=factor,
        alternative=alternative,
        observations=observations,
    )
    shown = triggered | (report.complete & (mw > 0) & ~np.isnan(level))
    report.add(
        "references",
        {
            "time": market.clock.times[period[shown]],
            "minutes": market.clock.minutes,
            "resource": market.resources.names[resource[shown]],
            "from_mw": 0.0,
            "to_mw": mw[shown],
            "method": "import_index",
            "level": level[shown],
            "observations": np.where(given, np.nan, observations)[shown],
            "threshold": threshold[shown],
        },
    )
    at, derived, ordinal = (period[triggered], resource[triggered]), triggered & ~given, market.clock.ordinals[day]
    levels, short_window = np.full(offers.number.shape, np.nan), np.full(offers.number.shape, -1)
    failed_mw, thin = np.zeros(offers.number.shape), np.zeros(offers.number.shape, dtype=bool)
    curves = offers.of(*at)
    levels[at] = level[triggered]
    failed_mw[at] = (curves.widths * exceeds(curves.price, threshold[triggered, None])).sum(axis=1)
    short_window[period[derived], resource[derived]] = history.short_window(ordinal[derived])
    too_thin = cache(history.too_thin)
    thin[period[derived], resource[derived]] = list(map(too_thin, ordinal[derived], intertie[derived], band[derived]))
    return Overpriced(levels, short_window, Support.whole(failed_mw, thin))
