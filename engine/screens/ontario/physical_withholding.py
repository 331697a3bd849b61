"""The four conduct tests for physical withholding (Ontario framework, section 3.1.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, totals
from engine.dispatch.actuals import Actuals
from engine.market.market import DERATE, EXTENSION, FORCED, PLANNED, SEGREGATED, Market
from engine.market.resources import IMPORT, Resources
from engine.parameters import Rulebook
from engine.results.recorder import ResultRecorder, Subjects, Verdict
from engine.results.tables import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.screens.exemptions import OFFER_MISSING, ExemptionMasks, any_of, period_grounds, take, unknown_fuel
from engine.screens.ontario.cost_benchmarks import Benchmarks
from engine.screens.reliability import Support
from engine.tolerance import exceeds

TEST = "conduct.physical"

_UNSTATED = Verdict(UNTESTABLE, "Neither its fuel nor its availability is stated")
_PLANNED = Verdict(EXEMPT, "Planned outage", "{lower:mw} remain available.")
_SEGREGATED = Verdict(EXEMPT, "Segregated mode of operation", "{lower:mw} remain available.")
_NO_PAST = Verdict(UNTESTABLE, "No past offer to measure the outage against")
_NO_OUTAGE_GIVEN = Verdict(
    UNTESTABLE, "Capacity is unavailable, and no outage is given", "State the outage in the availability table."
)
_UNEXPLAINED = Verdict(
    UNTESTABLE,
    "The kind of outage is not stated",
    "Availability of {lower:mw} is {value:mw} below its largest past offer. "
    "State the outage, or set physical.unstated_outage.",
)


@dataclass(frozen=True)
class Withheld:
    """By period and resource."""

    restore_to: Floats
    """The MW that a flagged unit offers in the counterfactual; 0 where it is not flagged."""
    by_outage: Bools
    support: Support


@dataclass(frozen=True)
class _Gap:
    """A range that was kept from the market, by period and resource or by period and portfolio."""

    lower: Floats
    upper: Floats
    inframarginal: Floats
    unknown: Floats
    """The MW that might count as well: those with neither a level nor a cost, or out for no stated reason."""

    @classmethod
    def between(cls, lower: Floats, upper: Floats, observed: Actuals, benchmarks: Benchmarks) -> "_Gap":
        references = benchmarks.references
        period, resource = np.nonzero(exceeds(upper, lower))
        pieces = references.segments(period, resource, upper[period, resource])
        mw = pieces.upper - np.maximum(pieces.lower, lower[pieces.period, pieces.resource])
        inside = mw > 0
        period, resource, mw = pieces.period[inside], pieces.resource[inside], mw[inside]
        cost = benchmarks.of_pieces(pieces.take(inside)).highest_cost

        def mw_where(counted: Bools) -> Floats:
            return totals(period * lower.shape[1] + resource, mw * counted, lower.size).reshape(lower.shape)

        return cls(
            lower, upper, mw_where(exceeds(observed.price_facing(period, resource), cost)), mw_where(np.isnan(cost))
        )

    def by_portfolio(self, resources: Resources) -> "_Gap":
        return _Gap(*map(resources.by_portfolio, (self.lower, self.upper, self.inframarginal, self.unknown)))


@dataclass(frozen=True)
class _Test:
    """One of the four. Its limits are the parameters physical.<name>_percent and, if there is one, _mw."""

    name: str
    subject: str
    figures: str
    by_merit: bool = True

    def limit(self, rules: Rulebook, base: Floats) -> Floats:
        in_mw = f"physical.{self.name}_mw"
        most = rules.number(in_mw) if in_mw in rules.parameters else np.inf
        return np.minimum(base * rules.number(f"physical.{self.name}_percent") / 100, most)


_UNIT_OFFER = _Test("unit", "The unit's unoffered capacity", "{value:mw} of the {upper:mw} available were not offered")
_UNIT_OUTAGE = _Test(
    "unit_outage",
    "The unit's outage",
    "Availability of {lower:mw} is {value:mw} below its largest past offer of {upper:mw}",
)
_PORTFOLIO_OFFER = _Test(
    "portfolio",
    "The portfolio's unoffered capacity",
    "{value:mw} of the portfolio's {upper:mw} available were not offered",
)
_PORTFOLIO_OUTAGE = _Test(
    "portfolio_outage",
    "The portfolio's outage",
    "The portfolio's availability of {lower:mw} is {value:mw} below its units' largest past offers",
)

_WITHHELD = "{value:mw} of a capability of {upper:mw} were derated, not offered, or offered above the conduct threshold"
_UNIT_WITHHELD = _Test("unit", "The unit's withheld capacity", _WITHHELD, by_merit=False)
_PORTFOLIO_WITHHELD = _Test("portfolio", "The portfolio's withheld capacity", _WITHHELD, by_merit=False)


def unplanned(market: Market, rules: Rulebook) -> Bools:
    """By period and resource: a forced outage, a derate or an extension."""
    unstated = (market.outage < 0) & (market.availability < market.resources.capacity)
    presumed = unstated & (rules.choice("physical.unstated_outage") == "forced")
    return np.asarray(np.isin(market.outage, (FORCED, DERATE, EXTENSION)) | presumed)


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

    def gap(lower: Floats, upper: Floats) -> _Gap:
        return _Gap.between(np.where(tested, lower, 0.0), np.where(tested, upper, 0.0), observed, benchmarks)

    def judge(test: _Test, where: Bools, gap: _Gap, excuses: Sequence[tuple[Bools, Verdict]] = ()) -> Bools:
        return _judge(test, where, gap, excuses, market, rules, report)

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

    def by_portfolio(test: _Test, gap: _Gap) -> Bools:
        """A portfolio that triggers has every unit flagged that kept back something inframarginal."""
        triggered = judge(test, resources.by_portfolio(tested) > 0, gap.by_portfolio(resources))
        return triggered[:, resources.owner] & exceeds(gap.inframarginal, 0.0)

    by_offer |= by_portfolio(_PORTFOLIO_OFFER, unoffered)
    by_outage |= by_portfolio(_PORTFOLIO_OUTAGE, lost)
    restore_to = np.select([by_outage, by_offer], [usual, available], 0.0)
    return Withheld(restore_to, by_outage, _support(restore_to, observed, benchmarks))


def _support(restore_to: Floats, observed: Actuals, benchmarks: Benchmarks) -> Support:
    """What is withheld counts as offered above any threshold, so it fails against any cost that is known."""
    market, references, (period, resource) = observed.market, benchmarks.references, np.nonzero(restore_to)
    pieces = references.segments(period, resource, restore_to[period, resource], market.offers)
    offer, marks = market.offers.price_at(pieces.period, pieces.resource, pieces.middle), benchmarks.of_pieces(pieces)
    fails = np.isnan(offer) & exceeds(observed.price_facing(pieces.period, pieces.resource), marks.highest_cost)
    lowered = np.isnan(offer) | exceeds(offer, marks.competitive)
    return Support.of(references, pieces, lowered, fails, market.costs.known[pieces.period, pieces.resource])


def beyond_limits(
    market: Market, rules: Rulebook, tested: Bools, kept: Floats, capability: Floats, report: ResultRecorder
) -> None:
    """The unit's and the portfolio's limits alone, for a rulebook that does not ask what was inframarginal. Of its
    `capability`, a unit `kept` some MW in the market. All go by period and resource."""
    resources, missing = market.resources, tested & market.offer_missing
    period, resource = np.nonzero(missing)
    report.test(TEST, Subjects.units(market, period, resource), [(True, OFFER_MISSING)])
    tested = tested & ~missing
    lower, upper = np.where(tested, np.minimum(kept, capability), 0.0), np.where(tested, capability, 0.0)
    unexplained = np.where(tested & (market.outage < 0), np.maximum(resources.capacity - upper, 0), 0.0)
    for test, where, gap in (
        (_UNIT_WITHHELD, tested, units := _Gap(lower, upper, upper - lower, unexplained)),
        (_PORTFOLIO_WITHHELD, resources.by_portfolio(tested) > 0, units.by_portfolio(resources)),
    ):
        # Were it a derate, what is unavailable would count as capability, and as withheld.
        could = exceeds(gap.inframarginal + gap.unknown, test.limit(rules, gap.upper + gap.unknown))
        beyond_anyway = exceeds(gap.inframarginal, test.limit(rules, gap.upper + gap.unknown))
        _judge(test, where, gap, [(could & ~beyond_anyway, _NO_OUTAGE_GIVEN)], market, rules, report)


def _in_scope(
    observed: Actuals, rules: Rulebook, exempt: ExemptionMasks, wanted: Bools, report: ResultRecorder
) -> Bools:
    """By period and resource: the tests apply. The others are reported, each with its reason."""
    market, screen = observed.market, rules.number("screen.price")
    tested = np.tile((market.resources.kind != IMPORT) & wanted, (len(market.clock), 1))
    period, resource = at = np.nonzero(tested)
    grounds = [
        *take(exempt, resource),
        *take(period_grounds(observed, screen), period),
        (unknown_fuel(market.resources)[resource] & ~market.availability_stated[at], _UNSTATED),
        (market.offer_missing[at], OFFER_MISSING),
    ]
    left_out = np.flatnonzero(any_of(grounds))
    period, resource = period[left_out], resource[left_out]
    subjects = Subjects.units(market, period, resource)
    report.test(TEST, subjects, take(grounds, left_out), price=observed.price[period], screen=screen)
    tested[period, resource] = False
    return tested


def _judge(
    test: _Test,
    where: Bools,
    gap: _Gap,
    excuses: Sequence[tuple[Bools, Verdict]],
    market: Market,
    rules: Rulebook,
    report: ResultRecorder,
) -> Bools:
    """The gap exceeds the limit, and so does the part of it that would have been inframarginal."""
    period, who = at = np.nonzero(where)
    lower, upper, inframarginal = gap.lower[at], gap.upper[at], gap.inframarginal[at]
    withheld, limit = np.maximum(upper - lower, 0), test.limit(rules, upper)
    figures = test.figures + ", against a limit of {threshold:mw}."
    in_merit = figures + " {inframarginal:mw} of that cost less than the price." * test.by_merit
    of_units = test in (_UNIT_OFFER, _UNIT_OUTAGE, _UNIT_WITHHELD)
    triggered = np.zeros(where.shape, dtype=bool)
    triggered[at] = report.test(
        TEST,
        Subjects.units(market, period, who, lower, upper) if of_units else Subjects.portfolios(market, period, who),
        [
            *((mask[at], verdict) for mask, verdict in excuses),
            (~exceeds(withheld, limit), Verdict(NOT_TRIGGERED, f"{test.subject} is within the limit", figures)),
            (exceeds(inframarginal, limit), Verdict(TRIGGERED, f"{test.subject} exceeds the limit", in_merit)),
            (
                exceeds(inframarginal + gap.unknown[at], limit),
                Verdict(UNTESTABLE, "No reference level and no cost for the range withheld", figures),
            ),
            (True, Verdict(NOT_TRIGGERED, f"{test.subject} was not inframarginal by enough", in_merit)),
        ],
        value=withheld,
        threshold=limit,
        lower=lower,
        upper=upper,
        inframarginal=inframarginal,
    )
    return triggered
