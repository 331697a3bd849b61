"""A shadow run, in which several participants' offers are replaced at once, and the findings that rest on it."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio, totals
from engine.dispatch.observed import Observed
from engine.references.levels import References
from engine.screens import findings, profit
from engine.screens.comparison import Comparison
from engine.screens.mitigated import MitigatedOffers
from engine.screens.replacement import offer_rows
from engine.screens.report import Report

_JOINT = (
    "The shadow run replaces the offers of other participants too ({others}). The impact is joint, and the cost to "
    "load is shared by MW mitigated."
)
_TWICE = "{names} is mitigated under more than one type in this hour. Those findings share the cost and the gain."


@dataclass(frozen=True)
class Shadow:
    kind: str
    test: str
    """Under which its counterfactual and its gains are listed."""
    offers: MitigatedOffers
    run: Comparison
    """One row for each hour in which an offer is replaced."""
    mitigated: Bools
    """By hour and resource, those of the replaced offers that make a finding."""

    @classmethod
    def of(cls, kind: str, test: str, observed: Observed, offers: MitigatedOffers) -> "Shadow":
        """With every replaced offer counted as mitigated, as under a rule that has no impact test."""
        hours = np.flatnonzero(offers.units.any(axis=1))
        return cls(kind, test, offers, Comparison.of(observed, hours, 0 * hours, offers.change(hours)), offers.units)

    def record(self, report: Report, references: References, types: Floats | float = 1.0) -> None:
        """A finding for each participant and hour. `types`, by hour and resource, counts the shadow runs that
        mitigate a unit, so that its effect is not added up twice."""
        run, market = self.run, self.run.market
        row, owner = np.nonzero(market.resources.by_portfolio(self.mitigated[run.hour]))
        if not len(row):
            return
        comparison = Comparison(run.observed, run.hour[row], owner, run.competitive.rows(row))
        units, hours = comparison.among(self.mitigated), np.unique(comparison.hour)
        report.add("competitive_offers", offer_rows(market, hours, self.offers.change(hours)(market)))
        gained = profit.gains(comparison, references.curves, by_interval=True)
        profit.itemise(report, self.test, market, comparison.subjects, gained)
        figures = findings.hourly_figures(comparison) | findings.local_figures(comparison, units)
        prices = {key: figures[key] for key in ("price", "competitive_price")}
        report.add("counterfactuals", comparison.steps(self.test) | prices | {"profit_gain": gained.total})

        # One shadow run serves all participants, so its cost is shared among them by the MW mitigated.
        count = np.broadcast_to(np.maximum(types, 1), self.mitigated.shape)[comparison.hour]
        mw = market.offers.quantity[comparison.hour] * units
        own = (mw / count).sum(axis=1)
        share = ratio(own, totals(row, mw.sum(axis=1), len(run.hour))[row])
        loss = run.efficiency_loss(self.offers.change(run.hour)(market))[row]

        replaced = (market.resources.by_portfolio(self.offers.units[comparison.hour]) > 0).sum(axis=1)
        caveats = caveats_on_levels(references, comparison.hour, units)
        caveats.add(replaced > 1, _JOINT, others=replaced - 1)
        caveats.about(units & (count > 1), _TWICE)
        findings.say_where(caveats, comparison, units)
        findings.record(
            report,
            market,
            comparison.hour,
            owner,
            caveats.said,
            resources=market.resources.listed(units),
            kind=self.kind,
            profit_gain=gained.total * ratio(own, mw.sum(axis=1)),
            efficiency_loss=loss * share,
            **figures | {"cost_to_load": comparison.cost_to_load * share},
        )


def caveats_on_levels(references: References, hours: Ints, units: Bools) -> findings.Caveats:
    """What the levels of some findings' units rest on. `units` goes by finding and resource."""
    market = references.market
    caveats = findings.Caveats(market, len(units))
    row, resource = np.nonzero(units)
    pieces = references.segments(hours[row], resource, market.offers.quantity[hours[row], resource])
    levels = references.at(pieces.hour, pieces.resource, pieces.middle)
    caveats.on_levels(references, hours, row[pieces.pair], pieces.resource, levels)
    for applies, sentence in references.remarks:
        caveats.about(units & applies[hours], sentence)
    return caveats
