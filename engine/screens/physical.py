"""The four conduct tests for physical withholding (Ontario framework, section 3.1.3)."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, totals
from engine.compare import exceeds
from engine.dispatch.observed import Observed
from engine.market.market import DERATE, EXTENSION, FORCED, PLANNED, SEGREGATED, Market
from engine.market.resources import IMPORT
from engine.parameters import Rulebook
from engine.results import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.screens.benchmarks import Benchmarks
from engine.screens.exemptions import NO_OFFERS, Grounds, any_of, picked, price_screen
from engine.screens.report import Report, Subjects, Verdict

TEST = "conduct.physical"

_UNSTATED = Verdict(UNTESTABLE, "Neither its fuel nor its availability is stated")
_PLANNED = Verdict(EXEMPT, "Planned outage", "{lower:mw} remain available.")
_SEGREGATED = Verdict(EXEMPT, "Segregated mode of operation", "{lower:mw} remain available.")
_NO_PAST = Verdict(UNTESTABLE, "No past offer to measure the outage against")
_UNEXPLAINED = Verdict(
    UNTESTABLE,
    "The kind of outage is not stated",
    "Availability of {lower:mw} is {value:mw} below its largest past offer. "
    "State the outage, or set physical.unstated_outage.",
)
_UNIT_UNOFFERED = "{value:mw} of the {upper:mw} available were not offered"
_UNIT_OUT = "Availability of {lower:mw} is {value:mw} below its largest past offer of {upper:mw}"
_ALL_UNOFFERED = "{value:mw} of the portfolio's {upper:mw} available were not offered"
_ALL_OUT = "The portfolio's availability of {lower:mw} is {value:mw} below its units' largest past offers"


@dataclass(frozen=True)
class Withheld:
    """By hour and resource."""

    restore_to: Floats
    """The MW that a flagged unit offers in the counterfactual; 0 where it is not flagged."""
    by_outage: Bools


@dataclass(frozen=True)
class _Gap:
    """A range that was kept from the market, by hour and resource or by hour and portfolio."""

    lower: Floats
    upper: Floats
    inframarginal: Floats
    unknown: Floats
    """The MW of it for which there is neither a reference level nor a cost."""


def unplanned(market: Market, rules: Rulebook) -> Bools:
    """By hour and resource: a forced outage, a derate or an extension."""
    unstated = (market.outage < 0) & (market.availability < market.resources.capacity)
    presumed = unstated & (rules.choice("physical.unstated_outage") == "forced")
    return np.asarray(np.isin(market.outage, (FORCED, DERATE, EXTENSION)) | presumed)


def conduct(observed: Observed, benchmarks: Benchmarks, exempt: Grounds, past: Floats, report: Report) -> Withheld:
    """`past` is each unit's largest hourly offer in the window before each hour's day."""
    market, rules, resources = observed.market, benchmarks.rules, observed.market.resources
    screen = rules.number("screen.price")
    available, offered, past = market.availability, market.offers.quantity, np.minimum(past, resources.capacity)

    hour, resource = np.nonzero(np.broadcast_to(resources.kind != IMPORT, available.shape))
    grounds = [
        *picked(exempt, resource),
        *picked([*price_screen(observed.price, screen), (~np.any(market.offers.stated, axis=1), NO_OFFERS)], hour),
        ((resources.fuel == "")[resource] & ~market.availability_stated[hour, resource], _UNSTATED),
    ]
    left_out = np.flatnonzero(any_of(grounds))
    subjects = Subjects.units(market, hour[left_out], resource[left_out])
    report.test(TEST, subjects, picked(grounds, left_out), price=observed.price[hour[left_out]], screen=screen)
    tested = np.zeros(available.shape, dtype=bool)
    tested[np.delete(hour, left_out), np.delete(resource, left_out)] = True

    # MW on any other kind of outage leave both sides of the tests.
    forced = unplanned(market, rules)
    usual = np.where(forced & ~np.isnan(past), past, np.fmin(past, available))
    unoffered = _gap(observed, benchmarks, np.where(tested, offered, 0.0), np.where(tested, available, 0.0))
    lost = _gap(observed, benchmarks, np.where(tested, available, 0.0), np.where(tested, usual, 0.0))

    def limit(name: str, base: Floats) -> Floats:
        most = rules.number(f"physical.{name}_mw") if f"physical.{name}_mw" in rules.parameters else np.inf
        return np.minimum(base * rules.number(f"physical.{name}_percent") / 100, most)

    excused = np.isin(market.outage, (PLANNED, SEGREGATED))
    unstated = (market.outage < 0) & ~forced & exceeds(past - available, limit("unit_outage", past))
    out = tested & (forced | excused | unstated)
    shown = _Gap(lost.lower, np.fmax(available, past), lost.inframarginal, lost.unknown)
    excuses = [
        (market.outage == PLANNED, _PLANNED),
        (excused, _SEGREGATED),
        (np.isnan(past), _NO_PAST),
        (unstated, _UNEXPLAINED),
    ]
    in_service = tested & ((available > 0) | ~out)
    by_offer = _judge(market, report, in_service, unoffered, limit("unit", available), _UNIT_UNOFFERED)
    by_outage = _judge(market, report, out, shown, limit("unit_outage", past), _UNIT_OUT, excuses)

    owning = resources.by_portfolio(tested) > 0
    for gap, name, wording, flagged in (
        (unoffered, "portfolio", _ALL_UNOFFERED, by_offer),
        (lost, "portfolio_outage", _ALL_OUT, by_outage),
    ):
        whole = _Gap(*map(resources.by_portfolio, (gap.lower, gap.upper, gap.inframarginal, gap.unknown)))
        triggered = _judge(market, report, owning, whole, limit(name, whole.upper), wording, units=False)
        flagged |= triggered[:, resources.owner] & exceeds(gap.inframarginal, 0.0)
    return Withheld(np.select([by_outage, by_offer], [usual, available], 0.0), by_outage)


def _gap(observed: Observed, benchmarks: Benchmarks, lower: Floats, upper: Floats) -> _Gap:
    references = benchmarks.references
    hour, resource = np.nonzero(exceeds(upper, lower))
    pieces = references.segments(hour, resource, upper[hour, resource])
    cell = pieces.hour * lower.shape[1] + pieces.resource
    mw = np.maximum(pieces.upper - np.maximum(pieces.lower, lower.ravel()[cell]), 0)
    inside = mw > 0
    hour, cell, mw = pieces.hour[inside], cell[inside], mw[inside]
    cost = benchmarks.of(hour, references.bands.holding(pieces.resource[inside], pieces.middle[inside])).highest_cost
    inframarginal = totals(cell, mw * exceeds(observed.price[hour], cost), lower.size).reshape(lower.shape)
    return _Gap(lower, upper, inframarginal, totals(cell, mw * np.isnan(cost), lower.size).reshape(lower.shape))


def _judge(
    market: Market,
    report: Report,
    tested: Bools,
    gap: _Gap,
    limit: Floats,
    wording: str,
    excuses: Grounds | None = None,
    units: bool = True,
) -> Bools:
    at = np.nonzero(tested)
    lower, upper, inframarginal, threshold = gap.lower[at], gap.upper[at], gap.inframarginal[at], limit[at]
    withheld = np.maximum(upper - lower, 0)
    figures = wording + ", against a limit of {threshold:mw}."
    in_merit = figures + " {inframarginal:mw} of that cost less than the price."
    subject = "The unit's" if units else "The portfolio's"
    subject += " outage" if wording in (_UNIT_OUT, _ALL_OUT) else " unoffered capacity"
    triggered = np.zeros(tested.shape, dtype=bool)
    triggered[at] = report.test(
        TEST,
        Subjects.units(market, at[0], at[1], lower, upper) if units else Subjects.portfolios(market, *at),
        [
            *((mask[at], verdict) for mask, verdict in excuses or []),
            (~exceeds(withheld, threshold), Verdict(NOT_TRIGGERED, f"{subject} is within the limit", figures)),
            (exceeds(inframarginal, threshold), Verdict(TRIGGERED, f"{subject} exceeds the limit", in_merit)),
            (
                exceeds(inframarginal + gap.unknown[at], threshold),
                Verdict(UNTESTABLE, "No reference level and no cost for the range withheld", figures),
            ),
            (True, Verdict(NOT_TRIGGERED, f"{subject} was not inframarginal by enough", in_merit)),
        ],
        value=withheld,
        threshold=threshold,
        lower=lower,
        upper=upper,
        inframarginal=inframarginal,
    )
    return triggered
