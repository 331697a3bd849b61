"""The impact of physical withholding and of uneconomic production (Appendix A.1.1, Market Impact Thresholds).

Both make findings, and neither is mitigated. Each portfolio's offers are put right alone, and the hour is cleared again
as the cycles cleared it.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.dispatch.actuals import Actuals
from engine.dispatch.solvers.offer_stack import Replacement
from engine.dispatch.solvers.solution import gathered
from engine.market.fuels import HYDRO, SOLAR, WIND
from engine.results.claims import Claims
from engine.results.reasons import Caveat, NotTriggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens import findings, profit, reliability
from engine.screens.counterfactual import Counterfactual, cannot_clear
from engine.screens.nyiso.areas import impact_limits, priced_generators
from engine.screens.nyiso.conduct import Conduct, Parts
from engine.screens.nyiso.reruns import Reruns
from engine.tolerance import exceeds, raised

PHYSICAL, UNECONOMIC = "physical_withholding", "uneconomic_production"
_NO_LEVEL = Untestable(
    "no_level", "No reference level for the MW that were not offered", "It needs history, costs or reference_levels."
)
_TOO_DEAR = NotTriggered(
    "too_dear",
    "At their reference level, the MW that were not offered are too dear to lower a price by the threshold",
    "The cheapest are at {level@history:$}.",
)
_WEATHER = Untestable(
    "weather", "What it can give turns on the weather, and the case does not say", "State its availability."
)
_EVEN = NotTriggered("even", "Congestion parts no two generators' prices by more than the threshold")
_NOT_MITIGATED = Caveat("not_mitigated", "This conduct is not mitigated automatically, so no offer was changed.")


@dataclass(frozen=True)
class Unmitigated:
    observed: Actuals
    conduct: Conduct
    reruns: Reruns
    report: ResultRecorder

    def physical(self, flagged: Bools) -> None:
        """`flagged` goes by period and resource. MW that were offered too dearly are the cycles' to judge, so only
        those that were not offered at all are given back, at their levels."""
        market, clock = self.observed.market, self.observed.market.clock
        flagged = flagged & exceeds(self.conduct.unoffered, 0.0) & priced_generators(market)
        unknown = flagged & market.resources.has_fuel((WIND, SOLAR, HYDRO)) & ~market.availability_stated
        unknown = clock.over_hour(unknown, np.any)
        subjects = Subjects.unit_hours(market, *np.nonzero(clock.by_hour(unknown, np.any)))
        self.report.test(f"impact.{PHYSICAL}", subjects, [(True, _WEATHER)])
        if not (flagged := flagged & ~unknown).any():
            return
        cheapest = np.full(flagged.shape, np.nan)
        cheapest[flagged] = np.fmin.reduce(self.conduct.withheld(*np.nonzero(flagged)).price, axis=1)
        cheapest, flagged = clock.by_hour(cheapest, np.fmin.reduce), clock.by_hour(flagged, np.any)

        # MW that are taken at their level leave a price of at least that, so most hours need no second commitment.
        prices = self._prices()
        highest = prices[:, priced_generators(market)].max(axis=1, keepdims=True)
        level = cheapest / market.resources.loss_factor
        could = exceeds(prices, level) & exceeds(highest, raised(level, *impact_limits(self.conduct.rules)))
        parts = Parts.none(*flagged.shape)
        spared = [(np.isnan(cheapest), _NO_LEVEL), (~could, _TOO_DEAR)]
        self._judge(PHYSICAL, replace(parts, restored=flagged), spared, level=cheapest)

    def uneconomic(self, flagged: Bools) -> None:
        """The offers are raised to their levels."""
        market = self.observed.market
        if not flagged.any():
            return
        flagged, prices = market.clock.by_hour(flagged, np.any), self._prices()[:, priced_generators(market)]
        uneven = exceeds(prices.max(axis=1), raised(prices.min(axis=1), *impact_limits(self.conduct.rules)))
        self._judge(UNECONOMIC, replace(Parts.none(*flagged.shape), lifted=flagged), [(~uneven[:, None], _EVEN)])

    def _prices(self) -> Floats:
        """By hour and resource, with no mitigation."""
        prices = self.observed.simulator.prices_at(self.reruns.as_offered).mean(axis=1)
        return np.broadcast_to(prices, (len(prices), len(self.observed.market.resources)))

    def _judge(
        self, kind: str, parts: Parts, spared: list[tuple[Bools, Verdict]], level: Floats | float = np.nan
    ) -> None:
        """All go by hour and resource. A portfolio is cleared again unless each of its units is `spared`."""
        market, test, flagged = self.observed.market, f"impact.{kind}", parts.units
        uncleared = np.isnan(self.reruns.as_offered.mean_price)[:, None]
        spared = [(np.broadcast_to(mask, flagged.shape), verdict) for mask, verdict in spared]
        tried = market.resources.by_portfolio(flagged & ~uncleared & ~np.any([mask for mask, _ in spared], axis=0)) > 0
        hour, resource = at = np.nonzero(flagged & ~tried[:, market.resources.owner])
        if len(hour):
            subjects = Subjects.unit_hours(market, hour, resource)
            grounds = cannot_clear(market, subjects, uncleared[hour, 0]) + [(mask[at], why) for mask, why in spared]
            self.report.test(test, subjects, grounds, keep=True, level=np.broadcast_to(level, flagged.shape)[at])

        hour, owner = np.nonzero(tried)
        if not len(hour):
            return
        hours, own = np.unique(hour), market.resources.owner == owner[:, None]
        base = self.reruns.clear(hours, np.zeros((len(hours), own.shape[1]), dtype=bool), parts)
        observed = Actuals(replace(self.observed.simulator, found=gathered([(hours, base)], len(flagged))))
        found = Counterfactual(observed, hour, owner, self.reruns.clear(hour, own, parts), kind)
        limits = impact_limits(self.conduct.rules)
        found = replace(found, seen_by=self._most_moved(found, limits))
        beyond = found.impact_test(self.report, test, *limits)
        if beyond.any():
            self._record(kind, found.rows(beyond), parts)

    def _most_moved(self, found: Counterfactual, limits: tuple[float, float]) -> Ints:
        """The impact may be at any location: the generator that is furthest past its threshold."""
        offered, competitive = found.at_buses
        past = np.where(priced_generators(found.market), np.round(offered - raised(competitive, *limits), 6), -np.inf)
        furthest = past == past.max(axis=1, keepdims=True)
        return found.most_moved(furthest & (found.own | ~(furthest & found.own).any(axis=1, keepdims=True)))

    def _record(self, kind: str, found: Counterfactual, parts: Parts) -> None:
        market, report, references, test = found.market, self.report, self.conduct.references, f"impact.{kind}"
        clock, hour, rules = market.clock, found.hour, self.conduct.rules
        offers, units = self.conduct.offers(parts, np.arange(len(clock.hourly))), parts.units[hour] & found.own
        marked = found.marked(offers.units)
        row, resource = np.nonzero(marked)
        period = found.periods[row]
        change = Replacement(row, resource, offers.curves(market, period, resource))
        report.add("competitive_offers", found.offers(change) | {"test": test})
        gained = profit.gains(found, references.curves, by_interval=True)
        profit.itemise(report, test, market, found.subjects, gained)
        report.add("counterfactuals", found.steps(test) | {"profit_gain": gained.total})

        # The levels that count are those of the MW that the counterfactual moved.
        sides = [clock.split_hours(side.mw)[row, :, resource] for side in (found.offered, found.competitive)]
        pieces = references.segments(period, resource, np.maximum(*sides).max(axis=1))
        pieces = pieces.take(exceeds(pieces.upper, np.minimum(*sides).min(axis=1)[pieces.pair]))
        where, finding = (pieces.period, pieces.resource, pieces.middle), row[pieces.pair] // clock.per_hour
        caveats, levels = findings.Caveats(market, len(hour)), references.at(*where)
        caveats.on_levels(references, hour, finding, pieces.resource, levels)
        # A cost bears a level out if it would have moved the MW as far: one no higher where they are given back.
        cost = references.costs.marginal(*where)
        against = exceeds(cost, levels.level) if kind == PHYSICAL else exceeds(levels.level, cost)
        thin = references.thin(*where) & (np.isnan(cost) | against)
        reliability.doubt_history(caveats, caveats.units_with(finding, pieces.resource, thin))
        reliability.doubt_proxies(caveats, references, found, units)
        caveats.add(True, _NOT_MITIGATED)
        caveats.about(gained.unknown & exceeds(gained.total, 0.0)[:, None], profit.BOUNDED)
        findings.say_where(caveats, found)
        figures = findings.hourly_figures(found)
        reliability.doubt_price(caveats, rules, figures, raised(figures["competitive_price"], *impact_limits(rules)))

        moved = (np.abs(found.offered.mean_mw - found.competitive.mean_mw) * units).sum(axis=1)
        claims = Claims(
            np.arange(len(hour)), hour, marked, offers.curves, moved, gained.total, clear=self.reruns.claimed
        )
        decided = np.zeros(parts.units.shape, dtype=bool)
        np.logical_or.at(decided, hour, units)
        self.reruns.claim(parts.of(decided))
        figures |= {"resources": market.resources.listed(units), "kind": kind, "profit_gain": gained.total}
        findings.record(
            report, found.observed, hour, found.owner, caveats, claims, counterfactuals=found.keys, **figures
        )
