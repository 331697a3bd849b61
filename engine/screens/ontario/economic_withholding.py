"""The conduct test for economic withholding and pricing-up (Ontario framework, section 3.1.2)."""

from dataclasses import replace

import numpy as np

from engine.arrays import Bools, Floats, Ints, marked, row_totals
from engine.dispatch.actuals import Actuals
from engine.market.resources import IMPORT
from engine.references.levels import Segments
from engine.results.reasons import NotTriggered, Triggered, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.exemptions import NOTHING_OFFERED, OFFER_MISSING, ExemptionMasks, any_of
from engine.screens.ontario.cost_benchmarks import Benchmarks
from engine.screens.ontario.exemptions import left_in, period_grounds
from engine.screens.reliability import Support
from engine.tolerance import exceeds, reaches

TEST = "conduct.economic"

_COSTS = "reference {level@history:$}, MC {marginal@own:$}, AIC {average@own:$}"
_ABOVE_COSTS = f"exceeds the costs: {_COSTS}."
_THRESHOLD = (
    "the threshold of {threshold:$} (reference {level@history:$} + margin {margin@history:$}; MAXAIC {maxaic@own:$})"
)
_NO_BENCHMARK = Untestable(
    "no_level",
    "No reference level and no cost",
    "The band was accepted in {observations@history} past hours. It needs more history, costs or reference_levels.",
)
_INFRAMARGINAL = NotTriggered(
    "below_price", "The offer is below the price", "It is {value:$}, and the price {price@price:$}."
)
_OUT_OF_MERIT = NotTriggered(
    "out_of_merit", "The price does not exceed the unit's cost", f"It is {{price@price:$}}: {_COSTS}."
)
_WITHIN = NotTriggered("within", "The offer is within its threshold", f"{{value:$}} does not exceed {_THRESHOLD}.")
_BEYOND = Triggered(
    "beyond",
    "The offer exceeds its threshold",
    f"{{value:$}} exceeds {_THRESHOLD}. It is at or above the price of {{price@price:$}}, which {_ABOVE_COSTS}",
)
_BEYOND_SIMULATED = Triggered(
    "beyond_simulated",
    _BEYOND.reason,
    f"{{value:$}} exceeds {_THRESHOLD}. It is at or above the simulated price of {{simulated@price:$}}, and the "
    f"published price of {{price@price:$}} {_ABOVE_COSTS}",
)
_NO_MAXAIC = Untestable(
    "no_maxaic",
    "MAXAIC is not known",
    "The unit has a cost to start or to run at no load, and no minimum output to spread it over. Give its min_mw.",
)


def conduct(
    observed: Actuals, benchmarks: Benchmarks, exempt: ExemptionMasks, wanted: Bools, report: ResultRecorder
) -> Support:
    """offer ≥ HOEP > max(AIC, MC, reference) and offer > max(threshold, MAXAIC), in any lamination."""
    market, offers, screen = observed.market, observed.market.offers, benchmarks.rules.number("screen.price")
    in_scope = (market.resources.kind != IMPORT) & wanted
    grounds = [
        *exempt,
        *period_grounds(observed, screen),
        (market.offer_missing, OFFER_MISSING),
        (offers.quantity == 0, NOTHING_OFFERED),
    ]
    if not report.complete:
        # Reference statistics are the dear part, and most offers are settled without them.
        left = in_scope & ~any_of(grounds)
        below, dear = np.zeros((2, *left.shape), dtype=bool)
        below[left], dear[left] = _settled(observed, benchmarks, *marked(left))
        grounds += [(below, _INFRAMARGINAL), (dear, _OUT_OF_MERIT)]
    period, resource = marked(left_in(TEST, observed, in_scope, grounds, screen, report, ranged=True))

    pieces = benchmarks.references.segments(period, resource, offers.quantity[period, resource], offers)
    offer = offers.price_at(pieces.period, pieces.resource, pieces.middle)
    tested = reaches(offer, _lower_price(observed, pieces.period, pieces.resource)) | report.complete
    dear, triggered = np.zeros((2, len(offer)), dtype=bool)
    if not report.complete:
        dear[tested] = _out_of_merit_on_cost(observed, benchmarks, pieces.take(tested))
        # These are only counted, by unit and hour, so one speaks for its neighbours.
        tested[1:] &= ~(dear[1:] & dear[:-1] & (pieces.pair[1:] == pieces.pair[:-1]))
    triggered[tested] = _test(observed, benchmarks, pieces.take(tested), offer[tested], dear[tested], report)

    fails = np.bincount(pieces.pair, triggered, pieces.pairs)[pieces.pair] > 0
    pieces, offer, triggered = pieces.take(fails), offer[fails], triggered[fails]
    marks = benchmarks.of_pieces(pieces)
    lowered, above_cost = exceeds(offer, marks.competitive), exceeds(offer, marks.threshold_at_cost)
    return Support.of(benchmarks.references, pieces, lowered, triggered, above_cost)


def _out_of_merit_on_cost(observed: Actuals, benchmarks: Benchmarks, pieces: Segments) -> Bools:
    marks, price = benchmarks.of_pieces(pieces), observed.price_facing(pieces.period, pieces.resource)
    return (np.fmax(marks.marginal, marks.average) >= price) & observed.market.resources.generates[pieces.resource]


def _test(
    observed: Actuals, benchmarks: Benchmarks, pieces: Segments, offer: Floats, dear: Bools, report: ResultRecorder
) -> Bools:
    """The `dear` pieces are out of merit whatever their levels, which are not looked up."""
    marks = replace(benchmarks.of_pieces(pieces), with_level=~dear)
    price = observed.price_facing(pieces.period, pieces.resource)
    lower_price = _lower_price(observed, pieces.period, pieces.resource)
    return report.test(
        TEST,
        Subjects.units(observed.market, pieces.period, pieces.resource, pieces.lower, pieces.upper),
        marks.levels.marking_proxies(
            [
                (~reaches(offer, lower_price), _INFRAMARGINAL),
                (np.isnan(marks.levels.level) & ~dear, _NO_BENCHMARK),
                (~exceeds(price, marks.highest_cost), _OUT_OF_MERIT),
                (~exceeds(offer, marks.threshold), _WITHIN),
                (marks.maxaic_unknown, _NO_MAXAIC),
                (reaches(offer, price), _BEYOND),
                (True, _BEYOND_SIMULATED),
            ]
        ),
        value=offer,
        price=price,
        simulated=lower_price,
        threshold=marks.threshold,
        level=marks.levels.level,
        margin=marks.margin,
        marginal=marks.marginal,
        average=marks.average,
        maxaic=marks.maxaic,
        observations=marks.levels.observations,
    )


def _settled(observed: Actuals, benchmarks: Benchmarks, period: Ints, resource: Ints) -> tuple[Bools, Bools]:
    """The whole offer is below the price; and in every band that is not, cost alone shows it to be out of merit."""
    market, bands, lower_price = observed.market, benchmarks.references.bands, _lower_price(observed, period, resource)
    reach = reaches(market.offers.price_at(period, resource, market.offers.quantity[period, resource]), lower_price)
    period, resource, dear = period[reach], resource[reach], np.zeros(len(reach), dtype=bool)
    offers = market.offers.of(period, resource)
    first = row_totals(offers.widths * np.logical_and.accumulate(~reaches(offers.price, lower_price[reach, None]), 1))
    cost = np.minimum(*(benchmarks.of(period, bands.holding(resource, mw)).marginal for mw in (first, offers.total)))
    dear[reach] = reaches(cost, observed.price_facing(period, resource)) & market.resources.generates[resource]
    return ~reach, dear


def _lower_price(observed: Actuals, period: Ints, resource: Ints) -> Floats:
    """An offer need reach only the published price or the simulated one, since the two may differ by a cent."""
    simulated = observed.facing(observed.simulated_by_zone, period, resource)
    return np.asarray(np.fmin(observed.price_facing(period, resource), simulated))
