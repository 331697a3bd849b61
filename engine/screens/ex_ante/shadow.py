"""A shadow run, in which several participants' offers are replaced at once, and the findings of ex-ante rulebooks."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio
from engine.compare import exceeds
from engine.dispatch.observed import Observed
from engine.references.levels import References
from engine.screens import findings, profit
from engine.screens.comparison import Comparison
from engine.screens.ex_ante.mitigated import MitigatedOffers
from engine.screens.replacement import offer_rows
from engine.screens.report import Report

_FIRST_MW = 0.001
_JOINT = (
    "The shadow run replaces the offers of other participants too ({others}). The impact is joint, and the cost to "
    "load is shared by MW mitigated."
)
_IDLE = "{names} has no output in either run, so the impact may come from the others' offers alone."
_BYSTANDER = (
    "{names} has no output in either run and, even at its reference level, is too dear to set the price. It bears none "
    "of the cost to load."
)
_TWICE = "{names} is mitigated under more than one type in this hour. Those findings share the cost and the gain."
_NO_IMPACT = "This type has no impact test. What its mitigation does to prices and payments is in no total of findings."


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

    def record(self, report: Report, references: References, types: Floats | None = None) -> None:
        """A finding for each participant and hour. `types`, by hour and resource, counts the types under which
        a unit is mitigated, so that no effect is added up twice."""
        run, market = self.run, self.run.market
        row, owner = np.nonzero(market.resources.by_portfolio(self.mitigated[run.hour]))
        if not len(row):
            return
        comparison = Comparison(run.observed, run.hour[row], owner, run.competitive.rows(row))
        units, hours = comparison.among(self.mitigated), np.unique(comparison.hour)
        report.add(
            "competitive_offers", offer_rows(market, hours, self.offers.change(hours)(market)) | {"test": self.test}
        )
        gained = profit.gains(comparison, references.curves, by_interval=True)
        profit.itemise(report, self.test, market, comparison.subjects, gained)
        figures = findings.hourly_figures(comparison) | findings.local_figures(comparison, units)
        report.add("counterfactuals", comparison.steps(self.test) | {"profit_gain": gained.total})

        # One shadow run serves all participants, so its cost is shared among them by the MW mitigated.
        count = (self.mitigated.astype(np.float64) if types is None else types)[comparison.hour]
        offered = market.offers.quantity[comparison.hour]
        mw = offered * units
        own = ratio(mw, count, 0.0).sum(axis=1)
        # Runs that have a unit in common measure much the same effect, and so are shared as one.
        sharing = (count > 0) & (self.offers.units[comparison.hour] | (count > 1).any(axis=1, keepdims=True))
        idle = (comparison.offered.hourly_mw == 0) & (comparison.competitive.hourly_mw == 0)
        bystander = _out_of_reach(comparison, references, sharing & idle)
        bystander &= (sharing & ~bystander).any(axis=1, keepdims=True)
        share = ratio(ratio(mw * ~bystander, count, 0.0).sum(axis=1), (offered * (sharing & ~bystander)).sum(axis=1))
        loss = run.efficiency_loss(self.offers.change(run.hour)(market))[row]

        replaced = (market.resources.by_portfolio(self.offers.units[comparison.hour]) > 0).sum(axis=1)
        caveats = caveats_on_levels(references, comparison.hour, units)
        caveats.add(replaced > 1, _JOINT, others=replaced - 1)
        caveats.about(units & idle & ~bystander & (replaced > 1)[:, None], _IDLE)
        caveats.about(units & bystander, _BYSTANDER)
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


def _out_of_reach(comparison: Comparison, references: References, among: Bools) -> Bools:
    """By row and resource: its first MW, as offered and at its level, is above the price at its bus in both runs."""
    row, resource = np.nonzero(among)
    first_mw = comparison.hour[row], resource, np.full(len(row), _FIRST_MW)
    cheapest = np.full(among.shape, np.nan)
    cheapest[among] = np.fmin(comparison.market.offers.price_at(*first_mw), references.at(*first_mw).level)
    prices = map(comparison.observed.simulator.prices_at, (comparison.offered, comparison.competitive))
    return exceeds(cheapest, np.maximum(*prices).max(axis=1))


def on_conduct_alone(kind: str, observed: Observed, references: References, report: Report, failed: Bools) -> None:
    """A finding for each participant and hour with a resource that `failed`. It rests on no counterfactual."""
    market = observed.market
    hour, owner = np.nonzero(market.resources.by_portfolio(failed))
    if not len(hour):
        return
    report.note("Findings of a type that has no impact test have no cost to load, and the totals leave them out.")
    unchanged = Comparison(observed, hour, owner, observed.simulator.as_offered.rows(hour))
    units = unchanged.among(failed)
    figures = findings.hourly_figures(unchanged) | findings.local_figures(unchanged, units)
    figures |= dict.fromkeys(("competitive_price", "impact", "cost_to_load"), np.nan)
    said = [[_NO_IMPACT, *others] for others in caveats_on_levels(references, hour, units).said]
    findings.record(report, market, hour, owner, said, resources=market.resources.listed(units), kind=kind, **figures)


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
