"""Conduct that New York monitors and does not mitigate automatically (Appendix A.1.1): physical withholding,
departures from the base point and uneconomic production."""

import numpy as np

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.topology import at_resources, shift_factors
from engine.market.market import DERATE
from engine.market.tables import REAL_TIME
from engine.parameters import Rulebook
from engine.references.levels import References
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.exemptions import OFFER_MISSING
from engine.screens.nyiso.conduct import Conduct
from engine.screens.withheld_capacity import WithheldRange, WithholdingTest
from engine.tolerance import exceeds

_PHYSICAL = "conduct.physical"
_WITHHELD = "{value:mw} of a capability of {upper@own:mw} were derated, not offered, or offered above their threshold"
_NO_OUTAGE_GIVEN = Untestable(
    "no_outage_given", "Capacity is unavailable, and no outage is given", "State the outage in the availability table."
)
_NO_LEVEL = Untestable("no_level", "No reference level")
_NO_NETWORK = Untestable(
    "no_network", "The case cannot show whether it adds to congestion", "It needs a network to clear."
)
_METERED = "It gave {value:mw} on a base point of {base_point:mw}. The threshold is {threshold:mw}."
_PRICED = "It is scheduled at a price of {value:$} on a level of {level@history:$}. The threshold is {threshold:$}."


class _InConstrainedArea(WithholdingTest):
    def limit(self, rules: Rulebook, base: Floats) -> Floats:
        return np.minimum(_UNIT.limit(rules, base), rules.number("constrained.physical_mw"))


_UNIT = WithholdingTest("unit", "The unit's withheld capacity", _WITHHELD, of_units=True, by_merit=False)
_LOCAL = _InConstrainedArea("local", "In a constrained area, the unit's withheld capacity", _WITHHELD, True, False)
_PORTFOLIO = WithholdingTest(
    "portfolio", "The portfolio's withheld capacity", _WITHHELD, of_units=False, by_merit=False
)


def withholding(conduct: Conduct, overpriced: Floats, constrained: Bools, report: ResultRecorder) -> Bools:
    """By period and resource: it withholds too much, or its portfolio does. `overpriced` is the MW that fail the
    conduct test for energy, and `constrained` marks the units in a load pocket whose facility binds."""
    market, rules = conduct.market, conduct.rules
    resources = market.resources
    generators = resources.generates & resources.active & market.offers.stated.any(axis=1, keepdims=True)
    limited = Exempt("energy_limited", "Energy-limited: it cannot offer its capability in every hour")
    for left_out, verdict in (resources.energy_limited, limited), (market.offer_missing, OFFER_MISSING):
        period, resource = np.nonzero(generators & left_out)
        report.test(_PHYSICAL, Subjects.units(market, period, resource), [(True, verdict)])
        generators = generators & ~left_out
    capability = np.where(generators, conduct.capability, 0.0)
    kept = np.where(generators, np.minimum(market.offers.quantity - overpriced, capability), 0.0)
    unexplained = np.where(generators & (market.outage < 0), np.maximum(resources.capacity - capability, 0), 0.0)
    units = WithheldRange(kept, capability, capability - kept, unexplained)
    flagged = np.zeros(generators.shape, dtype=bool)
    for test, where, gap in (
        (_UNIT, generators & ~constrained, units),
        (_LOCAL, generators & constrained, units),
        (_PORTFOLIO, resources.by_portfolio(generators) > 0, units.by_portfolio(resources)),
    ):
        # Were it a derate, what is unavailable would count as capability, and as withheld.
        limit = test.limit(rules, gap.upper + gap.unknown)
        could = exceeds(gap.inframarginal + gap.unknown, limit) & ~exceeds(gap.inframarginal, limit)
        beyond = test.judge(_PHYSICAL, where, gap, [(could, _NO_OUTAGE_GIVEN)], market, rules, report)
        flagged |= beyond if test.of_units else beyond[:, resources.owner] & generators
    return flagged


def production(observed: Actuals, references: References, rules: Rulebook, report: ResultRecorder) -> Bools:
    """By period and resource: it is scheduled at far less than its level, and adds to congestion."""
    market = observed.market
    congests, known = _congesting(observed, rules.number("uneconomic.shift_factor"))

    def if_congesting(
        beyond: Bools, at: tuple[np.ndarray, ...], what: str, figures: str
    ) -> list[tuple[Bools | bool, Verdict]]:
        return [
            (~beyond, NotTriggered("within", f"{what} is within its threshold", figures)),
            (~known[at[0]], _NO_NETWORK),
            (congests[at], Triggered("beyond", f"{what} is past its threshold, and adds to congestion", figures)),
            (True, NotTriggered("no_congestion", f"{what} is past its threshold, but adds to no congestion", figures)),
        ]

    period, resource = at = np.nonzero(exceeds(observed.schedule, 0.0) & market.resources.generates)
    level = references.at(period, resource, observed.schedule[at]).level
    price, threshold = (
        observed.price_at_resource[at],
        level - np.abs(level) * (1 - rules.number("uneconomic.percent") / 100),
    )
    verdicts = [
        (~np.isnan(market.directed_mw[at]), Exempt("directed", "The operator directed it to run")),
        (np.isnan(level), _NO_LEVEL),
        (np.isnan(price), Untestable("no_price", "No price at its location")),
        *if_congesting(exceeds(threshold, price), at, "The price", _PRICED),
    ]
    subjects = Subjects.units(market, period, resource)
    flagged = np.zeros(congests.shape, dtype=bool)
    flagged[at] = report.test("conduct.uneconomic", subjects, verdicts, value=price, threshold=threshold, level=level)

    period, resource = at = np.nonzero(
        ~np.isnan(market.metered) & market.resources.generates & (market.stage == REAL_TIME)
    )
    told = np.where(np.isnan(market.constrained_schedule), market.schedule, market.constrained_schedule)[at]
    subjects, output = Subjects.units(market, period, resource), market.metered[at]
    least, most = (told * rules.number(f"base_point.{side}_percent") / 100 for side in ("under", "over"))
    short = [
        ((market.outage[at] >= 0) & (market.outage[at] != DERATE), Exempt("outage", "It is on outage")),
        (exceeds(least, output) & (told > 0), Triggered("beyond", "Output falls short of its threshold", _METERED)),
        (True, NotTriggered("within", "Output is within its threshold", _METERED)),
    ]
    report.test("conduct.under_generation", subjects, short, value=output, threshold=least, base_point=told)
    over = if_congesting(exceeds(output, np.maximum(most, 0)), at, "Output", _METERED)
    report.test("conduct.over_generation", subjects, over, value=output, threshold=most, base_point=told)
    return flagged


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
        factors = at_resources(market, facilities, shift_factors(market, period, facilities, interval=interval))
        found[period] = ~exceeds(least, (factors * direction[:, None]).max(axis=0)) & (market.bus >= 0)
    return found, ~np.isnan(outcome.mean_price)
