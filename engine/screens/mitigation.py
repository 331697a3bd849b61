"""Ex-ante conduct and impact: offers far above their levels are set to them in a shadow run, and mitigated if
the price then falls far enough."""

from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, Ints, ratio, totals
from engine.compare import exceeds, raised
from engine.dispatch.observed import Observed
from engine.dispatch.simulation import Change
from engine.dispatch.stack import Replacement
from engine.market.market import Market
from engine.parameters import Rulebook
from engine.references.levels import References, Segments
from engine.results import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.screens import findings, profit
from engine.screens.comparison import Comparison
from engine.screens.exemptions import Grounds, any_of, picked
from engine.screens.replacement import at_levels, offer_rows
from engine.screens.report import Report, Subjects, Verdict

_THRESHOLD = "the threshold of {threshold:$}, on a reference level of {level:$} ({method})"
_NOTHING = Verdict(NOT_TRIGGERED, "Nothing was offered")
_CHEAP = Verdict(EXEMPT, "The offer is not above the lowest price tested", "It is {value:$}, against {floor:$}.")
_NO_LEVEL = Verdict(UNTESTABLE, "No reference level", "It needs history, costs or reference_levels.")
_BEYOND = Verdict(TRIGGERED, "The offer exceeds its threshold", f"{{value:$}} exceeds {_THRESHOLD}.")
_WITHIN = Verdict(NOT_TRIGGERED, "The offer is within its threshold", f"{{value:$}} does not exceed {_THRESHOLD}.")


@dataclass(frozen=True)
class Mitigation:
    """One type of energy mitigation. Its parameters and tests are named after `kind`."""

    kind: str
    observed: Observed
    references: References
    rules: Rulebook
    report: Report

    def _limits(self, test: str) -> tuple[float, float]:
        return self.rules.number(f"{self.kind}.{test}_percent"), self.rules.number(f"{self.kind}.{test}_amount")

    def conduct(self, left_out: Grounds) -> Bools:
        """By hour and resource: a block exceeds its threshold. The masks of `left_out` go by hour and resource too."""
        market, name = self.observed.market, f"conduct.{self.kind}"
        flagged = np.zeros(market.offers.number.shape, dtype=bool)
        at = np.nonzero(~flagged & market.resources.generates & market.resources.active)
        grounds = [*((mask[at], verdict) for mask, verdict in left_out), (market.offers.quantity[at] == 0, _NOTHING)]
        untested = np.flatnonzero(any_of(grounds))
        hour, resource = at[0][untested], at[1][untested]
        whole = np.zeros(len(hour)), market.offers.quantity[hour, resource]
        self.report.test(name, Subjects.units(market, hour, resource, *whole), picked(grounds, untested))

        hour, resource = np.delete(at[0], untested), np.delete(at[1], untested)
        pieces = self.references.segments(hour, resource, market.offers.quantity[hour, resource], market.offers)
        where = pieces.hour, pieces.resource, pieces.middle
        offer, levels = market.offers.price_at(*where), self.references.at(*where)
        threshold, floor = raised(levels.level, *self._limits("conduct")), self.rules.number(f"{self.kind}.min_offer")
        triggered = self.report.test(
            name,
            Subjects.units(market, pieces.hour, pieces.resource, pieces.lower, pieces.upper),
            [
                (~exceeds(offer, floor), _CHEAP),
                (np.isnan(threshold), _NO_LEVEL),
                (exceeds(offer, threshold), _BEYOND),
                (True, _WITHIN),
            ],
            value=offer,
            threshold=threshold,
            level=levels.level,
            method=levels.methods,
            floor=floor,
        )
        flagged[pieces.hour[triggered], pieces.resource[triggered]] = True
        self._report_levels(flagged | (self.report.complete & market.resources.generates & market.resources.active))
        return flagged

    def _report_levels(self, shown: Bools) -> None:
        market = self.observed.market
        hour, resource = np.nonzero(shown)
        upto = np.maximum(market.resources.capacity[resource], market.offers.quantity[hour, resource])
        pieces = self.references.segments(hour, resource, upto)
        levels = self.references.at(pieces.hour, pieces.resource, pieces.middle)
        rows = {
            "time": market.clock.times[pieces.hour],
            "resource": market.resources.names[pieces.resource],
            "from_mw": pieces.lower,
            "to_mw": pieces.upper,
            "method": levels.methods,
            "level": levels.level,
            "observations": levels.observations,
            "threshold": raised(levels.level, *self._limits("conduct")),
            "marginal_cost": market.costs.marginal(pieces.hour, pieces.resource, pieces.middle),
        }
        self.report.add("references", rows)

    def _change(self, hours: Ints, units: Bools) -> Change:
        """`units` goes by row and resource."""
        row, resource = np.nonzero(units)

        def level(pieces: Segments) -> Floats:
            return self.references.at(pieces.hour, pieces.resource, pieces.middle).level

        def change(stage: Market) -> Replacement:
            never_raise = self.rules.flag("mitigation.never_raise")
            return Replacement(
                row, resource, at_levels(self.references, stage.offers, hours[row], resource, level, never_raise)
            )

        return change

    def impact(self, flagged: Bools) -> Bools:
        """By hour and resource: mitigated. All offers that failed conduct are replaced in one shadow run."""
        observed, market, report, name = self.observed, self.observed.market, self.report, f"impact.{self.kind}"
        hours = np.flatnonzero(flagged.any(axis=1))
        shadow = Comparison.of(observed, hours, 0 * hours, self._change(hours, flagged[hours]))
        row, resource = np.nonzero(flagged[hours])
        subjects = Subjects.units(market, hours[row], resource)
        mitigated = np.zeros(flagged.shape, dtype=bool)
        mitigated[hours[row], resource] = shadow.impact_test(
            report, name, *self._limits("impact"), subjects, rows=row, at_bus_of=resource
        )

        row, owner = np.nonzero(market.resources.by_portfolio(mitigated[hours]))
        if not len(row):
            return mitigated
        comparison = Comparison(observed, hours[row], owner, shadow.competitive.rows(row))
        units = mitigated[comparison.hour] & comparison.own
        change = self._change(comparison.hour, units)(market)
        report.add("competitive_offers", offer_rows(market, comparison.hour, change))
        report.add("mitigated_offers", offer_rows(market, comparison.hour, change, with_owner=False))
        gained = profit.gains(comparison, self.references.curves, by_interval=True)
        profit.itemise(report, name, market, comparison.subjects, gained)
        figures = findings.hourly_figures(comparison) | findings.local_figures(comparison, units)
        prices = {key: figures[key] for key in ("price", "competitive_price")}
        report.add("counterfactuals", comparison.steps(name) | prices | {"profit_gain": gained.total})

        # One shadow run serves all participants, so its cost is shared among them by the MW mitigated.
        mw = (market.offers.quantity[comparison.hour] * units).sum(axis=1)
        share = ratio(mw, totals(row, mw, len(hours))[row])
        loss = shadow.efficiency_loss(self._change(hours, flagged[hours])(market))[row]
        findings.record(
            report,
            market,
            comparison.hour,
            owner,
            self._caveats(comparison, units, np.bincount(row)[row] - 1),
            resources=market.resources.listed(units),
            kind=self.kind,
            profit_gain=gained.total,
            efficiency_loss=loss * share,
            **figures | {"cost_to_load": comparison.cost_to_load * share},
        )
        return mitigated

    def _caveats(self, comparison: Comparison, units: Bools, others: Ints) -> list[list[str]]:
        market = comparison.market
        caveats = findings.Caveats(market, len(units))
        caveats.add(
            others > 0,
            "The shadow run replaces the offers of other participants too ({others}). The impact is joint, and the "
            "cost to load is shared by MW mitigated.",
            others=others,
        )
        row, resource = np.nonzero(units)
        hour = comparison.hour[row]
        pieces = self.references.segments(hour, resource, market.offers.quantity[hour, resource])
        levels = self.references.at(pieces.hour, pieces.resource, pieces.middle)
        caveats.on_levels(self.references, comparison.hour, row[pieces.pair], pieces.resource, levels)
        return caveats.said
