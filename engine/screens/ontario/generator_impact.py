"""From flagged generators to findings: the price impact and profit tests (Ontario framework, 3.1.4 and 3.1.5)."""

import numpy as np

from engine.market.resources import LOAD
from engine.references.levels import COST
from engine.results.reasons import Caveat
from engine.results.recorder import ResultRecorder
from engine.screens import findings, profit
from engine.screens.counterfactual import Counterfactual
from engine.screens.findings import Caveats
from engine.screens.ontario.exemptions import unknown_fuel
from engine.screens.ontario.flagged_offers import Flagged
from engine.screens.ontario.outages import Outages
from engine.tolerance import exceeds

_CAVEATS = {
    "unknown_fuel": "The fuel of {names@own} is not known; it was tested as fossil.",
    "no_cost": "There is no cost for {names@own}: the reference level alone serves.",
    "no_offer_row": "The case states the availability of {names@own} for this hour, and has no offer row for it.",
    "holds_load": "The portfolio also holds load ({names@own}), whose bids are not tested.",
    "with_imports": "The flagged import offer of {names@own} was replaced in the same run.",
}


def follow_up(flagged: Flagged, compared: Counterfactual, outages: Outages, report: ResultRecorder) -> None:
    """Test the rows that have a flagged generator."""
    market = compared.market
    tested = compared.holding(flagged.units)
    tested = tested.in_zone_of(tested.among(flagged.units))
    moved = tested.impact_test(report, "impact", *flagged.impact_limits)

    raised = tested.rows(moved)
    gained = flagged.gains(raised)
    profited = profit.test(report, "profit", market, raised.subjects, gained)
    report.add("counterfactuals", tested.rows(~moved).steps("impact"))
    report.add("counterfactuals", raised.steps("impact") | gained.columns)
    report.add("competitive_offers", raised.offers(flagged.competitive_offers(raised)))

    found = raised.rows(profited)
    if profited.any():
        _record(flagged, found, gained.rows(profited), report)
        outages.follow(flagged, found, report)


def _record(flagged: Flagged, found: Counterfactual, gained: profit.Gains, report: ResultRecorder) -> None:
    units = found.among(flagged.units)
    physical = found.among(flagged.physical).any(axis=1)
    kept_back = (units & exceeds(found.competitive.mean_mw, found.offered.mean_mw)).any(axis=1)
    figures, caveats = findings.hourly_figures(found), _caveats(flagged, found)
    caveats.about(gained.unknown, profit.BOUNDED)
    findings.say_where(caveats, found)
    flagged.doubt(caveats, found, figures)
    findings.record(
        report,
        found.observed,
        found.hour,
        found.owner,
        caveats,
        flagged.claims(found, gained.total),
        resources=found.market.resources.listed(units),
        kind=np.select([physical, kept_back], ["physical_withholding", "economic_withholding"], "pricing_up"),
        profit_gain=gained.total,
        counterfactuals=found.keys,
        **figures,
    )


def _caveats(flagged: Flagged, found: Counterfactual) -> Caveats:
    market, hour, units = found.market, found.hour, found.among(flagged.units)
    caveats = Caveats(market, len(hour))
    with_aic = flagged.allowing_aic(found)
    stands = with_aic.moved(*flagged.impact_limits) & exceeds(flagged.gains(with_aic).total, 0.0)
    falls = (
        "The finding falls if the competitive offer may also cover AIC (section 2.4.1): the price is then {price:$}."
    )
    caveats.add(~stands, Caveat("falls_with_aic", falls), price=with_aic.prices[1])
    concerned = {
        "unknown_fuel": units & unknown_fuel(market.resources),
        "no_cost": units & ~market.costs.known[found.first_period],
        "no_offer_row": found.among(flagged.units & ~market.offers.stated),
        "holds_load": found.own & market.resources.active & (market.resources.kind == LOAD),
        "with_imports": found.among(flagged.imports),
    }
    for code, marked in concerned.items():
        caveats.about(marked, Caveat(code, _CAVEATS[code]))
    _say_what_levels_rest_on(flagged, found, caveats)
    return caveats


def _say_what_levels_rest_on(flagged: Flagged, found: Counterfactual, caveats: Caveats) -> None:
    references = flagged.benchmarks.references
    row, resource = np.nonzero(found.among(flagged.units))
    reach = np.maximum(found.market.offers.quantity, flagged.withheld.restore_to)
    reach = found.market.clock.by_hour(reach, np.max)[found.hour[row], resource]
    unit, band = references.bands.of(resource)
    replaced = references.bands.lower[band] < reach[unit]
    row, resource = row[unit[replaced]], resource[unit[replaced]]
    levels = flagged.benchmarks.of(found.first_period[row], band[replaced]).levels
    caveats.on_levels(references, found.hour, row, resource, levels)
    sentence = "Some bands of {names@own} have too little history, so marginal cost is their reference."
    caveats.about(caveats.units_with(row, resource, levels.method == COST), Caveat("level_from_cost", sentence))
