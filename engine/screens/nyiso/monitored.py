"""Conduct that New York monitors and does not mitigate automatically (Appendix A.1.1): physical withholding,
departures from the base point, uneconomic production and reserve offers."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.topology import shift_factors
from engine.market.market import DERATE, Market
from engine.market.tables import REAL_TIME, RESERVES
from engine.parameters import Rulebook
from engine.references.levels import References
from engine.results.recorder import ResultRecorder, Subjects, Verdict
from engine.results.tables import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.screens.ontario import physical_withholding
from engine.tolerance import exceeds, raised

_NO_LEVEL = Verdict(UNTESTABLE, "No reference level")
_NO_NETWORK = Verdict(UNTESTABLE, "The case cannot show whether it adds to congestion", "It needs a network to clear.")
_METERED = "It gave {value:mw} on a base point of {base_point:mw}. The threshold is {threshold:mw}."
_PRICED = "It is scheduled at a price of {value:$} on a reference level of {level:$}. The threshold is {threshold:$}."


def withholding(market: Market, rules: Rulebook, overpriced: Floats, report: ResultRecorder) -> None:
    """A derate counts, and no other outage does. `overpriced` is the MW that fail the conduct test for energy."""
    resources = market.resources
    generators = resources.generates & resources.active & market.offers.stated.any(axis=1, keepdims=True)
    limited = Verdict(EXEMPT, "Energy-limited: it cannot offer its capability in every hour")
    period, resource = np.nonzero(generators & resources.energy_limited)
    report.test(physical_withholding.TEST, Subjects.units(market, period, resource), [(True, limited)])
    generators &= ~resources.energy_limited
    capability = np.where(market.outage == DERATE, resources.capacity, market.availability)
    physical_withholding.beyond_limits(
        market, rules, generators, market.offers.quantity - overpriced, capability, report
    )


def production(observed: Actuals, references: References, rules: Rulebook, report: ResultRecorder) -> None:
    market = observed.market
    congests, known = _congesting(observed, rules.number("uneconomic.shift_factor"))

    def if_congesting(
        beyond: Bools, at: tuple[np.ndarray, ...], what: str, figures: str
    ) -> list[tuple[Bools | bool, Verdict]]:
        return [
            (~beyond, Verdict(NOT_TRIGGERED, f"{what} is within its threshold", figures)),
            (~known[at[0]], _NO_NETWORK),
            (congests[at], Verdict(TRIGGERED, f"{what} is past its threshold, and adds to congestion", figures)),
            (True, Verdict(NOT_TRIGGERED, f"{what} is past its threshold, but adds to no congestion", figures)),
        ]

    period, resource = at = np.nonzero(exceeds(observed.schedule, 0.0) & market.resources.generates)
    level = references.at(period, resource, observed.schedule[at]).level
    price, threshold = (
        observed.price_at_resource[at],
        level - np.abs(level) * (1 - rules.number("uneconomic.percent") / 100),
    )
    verdicts = [
        (~np.isnan(market.directed_mw[at]), Verdict(EXEMPT, "The operator directed it to run")),
        (np.isnan(level), _NO_LEVEL),
        (np.isnan(price), Verdict(UNTESTABLE, "No price at its location")),
        *if_congesting(exceeds(threshold, price), at, "The price", _PRICED),
    ]
    subjects = Subjects.units(market, period, resource)
    report.test("conduct.uneconomic", subjects, verdicts, value=price, threshold=threshold, level=level)

    period, resource = at = np.nonzero(
        ~np.isnan(market.metered) & market.resources.generates & (market.stage == REAL_TIME)
    )
    told = np.where(np.isnan(market.constrained_schedule), market.schedule, market.constrained_schedule)[at]
    subjects, output = Subjects.units(market, period, resource), market.metered[at]
    least, most = (told * rules.number(f"base_point.{side}_percent") / 100 for side in ("under", "over"))
    short = [
        ((market.outage[at] >= 0) & (market.outage[at] != DERATE), Verdict(EXEMPT, "It is on outage")),
        (exceeds(least, output) & (told > 0), Verdict(TRIGGERED, "Output falls short of its threshold", _METERED)),
        (True, Verdict(NOT_TRIGGERED, "Output is within its threshold", _METERED)),
    ]
    report.test("conduct.under_generation", subjects, short, value=output, threshold=least, base_point=told)
    over = if_congesting(exceeds(output, np.maximum(most, 0)), at, "Output", _METERED)
    report.test("conduct.over_generation", subjects, over, value=output, threshold=most, base_point=told)


def _congesting(observed: Actuals, least: float) -> tuple[Bools, Bools]:
    """By period and resource: its output loads a facility that binds. And by period, whether that can be known."""
    market, outcome = observed.market, observed.simulator.as_offered
    found = np.zeros(market.availability.shape, dtype=bool)
    if outcome.nodal is None:
        return found, np.zeros(len(found), dtype=bool)
    shadow = np.nan_to_num(outcome.nodal.shadow)
    for period in np.flatnonzero(shadow.any(axis=(1, 2))).tolist():
        facilities = np.flatnonzero(shadow[period].any(axis=0))
        direction = np.sign(shadow[period][:, facilities].sum(axis=0))
        interval = int(shadow[period].any(axis=1).argmax())
        factors = shift_factors(market, period, facilities, interval=interval) * direction[:, None]
        found[period] = ~exceeds(least, factors.max(axis=0))[market.bus] & (market.bus >= 0)
    return found, ~np.isnan(outcome.mean_price)


def reserve_offers(market: Market, rules: Rulebook, report: ResultRecorder) -> None:
    """Each lamination against the product's given level at its last MW."""
    if not market.offers_reserve:
        return
    floor, limits = (
        rules.number("reserve.min_offer"),
        [rules.number(f"reserve.conduct_{by}") for by in ("percent", "amount")],
    )
    figures = "{value:$} for {product}, against a threshold of {threshold:$} on a reference level of {level:$}."
    for product, offers in zip(RESERVES, market.reserve_offers, strict=True):
        period, resource = np.nonzero((offers.quantity > 0) & market.resources.generates)
        curves = offers.of(period, resource)
        row, _ = step = np.nonzero(curves.widths > 0)
        price, upper = curves.price[step], curves.mw[step]
        level = market.levels_of(product).price_at(period[row], resource[row], upper)
        threshold = raised(level, *limits)
        report.test(
            "conduct.reserve",
            Subjects.units(market, period[row], resource[row], upper - curves.widths[step], upper),
            [
                (exceeds(floor, price), Verdict(EXEMPT, "The offer is below the lowest price tested")),
                (np.isnan(level), _NO_LEVEL),
                (exceeds(price, threshold), Verdict(TRIGGERED, "The offer exceeds its threshold", figures)),
                (True, Verdict(NOT_TRIGGERED, "The offer is within its threshold", figures)),
            ],
            value=price,
            threshold=threshold,
            level=level,
            product=product,
        )
