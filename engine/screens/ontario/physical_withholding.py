"""The four conduct tests for physical withholding (Ontario framework, section 3.1.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints, marked, totals
from engine.dispatch.actuals import Actuals
from engine.market.market import DERATE, EXTENSION, FORCED, PLANNED, SEGREGATED, Market
from engine.market.resources import IMPORT
from engine.parameters import Rulebook
from engine.results.reasons import Exempt, Untestable, Verdict
from engine.results.recorder import ResultRecorder
from engine.screens.exemptions import OFFER_MISSING, ExemptionMasks
from engine.screens.ontario.cost_benchmarks import Benchmarks
from engine.screens.ontario.exemptions import left_in, period_grounds, unknown_fuel
from engine.screens.reliability import Support
from engine.screens.withheld_capacity import WithheldRange, WithholdingTest
from engine.tolerance import exceeds

TEST = "conduct.physical"

_UNSTATED = Untestable("unstated", "Neither its fuel nor its availability is stated")
_ASSUMED = Untestable("assumed", "The case does not know what the unit had available")
_PLANNED = Exempt("planned", "Planned outage", "{lower@own:mw} remain available.")
_SEGREGATED = Exempt("segregated", "Segregated mode of operation", "{lower@own:mw} remain available.")
_NO_PAST = Untestable("no_past", "No past offer to measure the outage against")
_UNEXPLAINED = Untestable(
    "unexplained",
    "The kind of outage is not stated",
    "Availability of {lower@own:mw} is {value:mw} below its largest past offer. "
    "State the outage, or set physical.unstated_outage.",
)


@dataclass(frozen=True)
class Withheld:
    """By period and resource."""

    restore_to: Floats
    """The MW that a flagged unit offers in the counterfactual; 0 where it is not flagged."""
    by_outage: Bools
    support: Support


def _between(lower: Floats, upper: Floats, observed: Actuals, benchmarks: Benchmarks) -> WithheldRange:
    period, resource = marked(exceeds(upper, lower))
    pieces = benchmarks.references.segments(period, resource, upper[period, resource])
    mw = pieces.upper - np.maximum(pieces.lower, lower[pieces.period, pieces.resource])
    inside = mw > 0
    period, resource, mw = pieces.period[inside], pieces.resource[inside], mw[inside]
    cost = benchmarks.of_pieces(pieces.take(inside)).highest_cost

    def mw_where(counted: Bools) -> Floats:
        return totals(period * lower.shape[1] + resource, mw * counted, lower.size).reshape(lower.shape)

    inframarginal = mw_where(exceeds(observed.price_facing(period, resource), cost))
    return WithheldRange(lower, upper, inframarginal, mw_where(np.isnan(cost)))


_UNOFFERED = "{upper@history:mw} available were not offered"
_BELOW = "of {lower@own:mw} is {value:mw} below its"
_UNIT_OFFER = WithholdingTest("unit", "The unit's unoffered capacity", f"{{value:mw}} of the {_UNOFFERED}", True)
_UNIT_OUTAGE = WithholdingTest(
    "unit_outage", "The unit's outage", f"Availability {_BELOW} largest past offer of {{upper@history:mw}}", True
)
_PORTFOLIO_OFFER = WithholdingTest(
    "portfolio", "The portfolio's unoffered capacity", f"{{value:mw}} of the portfolio's {_UNOFFERED}", False
)
_PORTFOLIO_OUTAGE = WithholdingTest(
    "portfolio_outage",
    "The portfolio's outage",
    f"The portfolio's availability {_BELOW} units' largest past offers",
    False,
)


def unplanned(market: Market, rules: Rulebook, units: Ints | slice = slice(None)) -> Bools:
    """By period and resource, or some of them: a forced outage, a derate or an extension."""
    outage = market.outage[:, units]
    unstated = (outage < 0) & (market.availability[:, units] < market.resources.capacity[units])
    presumed = unstated & (rules.choice("physical.unstated_outage") == "forced")
    return np.asarray((outage == FORCED) | (outage == DERATE) | (outage == EXTENSION) | presumed)


def conduct(
    observed: Actuals,
    benchmarks: Benchmarks,
    exempt: ExemptionMasks,
    wanted: Bools,
    past: Floats,
    report: ResultRecorder,
) -> Withheld:
    """`past` is each unit's largest offer in the window before each period's day."""
    market, rules, resources = observed.market, benchmarks.rules, observed.market.resources
    tested = _in_scope(observed, rules, exempt, wanted, report)
    available, offered, past = market.availability, market.offers.quantity, np.minimum(past, resources.capacity)

    def gap(lower: Floats, upper: Floats) -> WithheldRange:
        return _between(np.where(tested, lower, 0.0), np.where(tested, upper, 0.0), observed, benchmarks)

    def judge(
        test: WithholdingTest, where: Bools, gap: WithheldRange, excuses: Sequence[tuple[Bools, Verdict]] = ()
    ) -> Bools:
        return test.judge(TEST, where, gap, excuses, market, rules, report)

    # MW on any but an unplanned outage leave both sides of the tests.
    forced = unplanned(market, rules)
    usual = np.where(forced & ~np.isnan(past), past, np.fmin(past, available))
    unoffered, lost = gap(offered, available), gap(available, usual)

    excused = np.isin(market.outage, (PLANNED, SEGREGATED))
    unexplained = (market.outage < 0) & ~forced & exceeds(past - available, _UNIT_OUTAGE.limit(rules, past))
    out = tested & (forced | excused | unexplained)
    excuses = [
        (market.outage == PLANNED, _PLANNED),
        (market.outage == SEGREGATED, _SEGREGATED),
        (np.isnan(past), _NO_PAST),
        (unexplained, _UNEXPLAINED),
    ]
    by_offer = judge(_UNIT_OFFER, tested & ((available > 0) | ~out), unoffered)
    by_outage = judge(_UNIT_OUTAGE, out, replace(lost, upper=np.fmax(available, past)), excuses)

    def by_portfolio(test: WithholdingTest, gap: WithheldRange) -> Bools:
        """A portfolio that triggers has every unit flagged that kept back something inframarginal."""
        triggered = judge(test, resources.by_portfolio(tested) > 0, gap.by_portfolio(resources))
        return triggered[:, resources.owner] & exceeds(gap.inframarginal, 0.0)

    by_offer |= by_portfolio(_PORTFOLIO_OFFER, unoffered)
    by_outage |= by_portfolio(_PORTFOLIO_OUTAGE, lost)
    restore_to = np.select([by_outage, by_offer], [usual, available], 0.0)
    return Withheld(restore_to, by_outage, _support(restore_to, observed, benchmarks))


def _support(restore_to: Floats, observed: Actuals, benchmarks: Benchmarks) -> Support:
    """What is withheld counts as offered above any threshold, so it fails against any cost that is known."""
    market, references, (period, resource) = observed.market, benchmarks.references, marked(restore_to != 0)
    pieces = references.segments(period, resource, restore_to[period, resource], market.offers)
    offer, marks = market.offers.price_at(pieces.period, pieces.resource, pieces.middle), benchmarks.of_pieces(pieces)
    fails = np.isnan(offer) & exceeds(observed.price_facing(pieces.period, pieces.resource), marks.highest_cost)
    lowered = np.isnan(offer) | exceeds(offer, marks.competitive)
    return Support.of(references, pieces, lowered, fails, market.costs.known[pieces.period, pieces.resource])


def _in_scope(
    observed: Actuals, rules: Rulebook, exempt: ExemptionMasks, wanted: Bools, report: ResultRecorder
) -> Bools:
    """By period and resource: the tests apply. The others are reported, each with its reason."""
    market, screen = observed.market, rules.number("screen.price")
    grounds = [
        *exempt,
        *period_grounds(observed, screen),
        (unknown_fuel(market.resources) & ~market.availability_stated, _UNSTATED),
        (np.array(market.settings.availability_assumed), _ASSUMED),
        (market.offer_missing, OFFER_MISSING),
    ]
    return left_in(TEST, observed, (market.resources.kind != IMPORT) & wanted, grounds, screen, report)
