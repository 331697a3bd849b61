"""From flagged offers to findings: the price at the unit's own location without them, alone and jointly."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints, highest, ratio, totals
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Change
from engine.dispatch.solvers.offer_stack import Replacement
from engine.dispatch.solvers.solution import gathered
from engine.market.curves import Curves
from engine.market.market import Market
from engine.market.resources import IMPORT
from engine.results.claims import Claims
from engine.results.reasons import Caveat, NotTriggered, Triggered, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens import findings, profit, reliability
from engine.screens.counterfactual import BOTH_SHORT, JOINTLY, Counterfactual, cannot_clear
from engine.screens.offerlens import questions
from engine.screens.offerlens.benchmarks import POINTS, Benchmarks, band_of
from engine.screens.offerlens.capacity import Withheld, first_missing, restored_level
from engine.screens.offerlens.offers import Overpriced
from engine.screens.offerlens.signals import Signal, Window
from engine.tolerance import exceeds, raised, reaches

_ROWS = 600
_FIRM, _STRONG = 1.5, 2.0
"""The strengths from which any impact will do, and from which an impact may be less than the model's error."""

_MATTERS = Triggered("matters", "Its impact is enough for the strength of the evidence")
_SLIGHT = NotTriggered(
    "slight",
    "Its impact is too slight for the strength of the evidence",
    "It is {value:.1f}% of the price, against {threshold:.1f}%.",
)
_PRICES = (
    "As it ran the price is {value:$}; without what was flagged, {competitive@price:$}. The threshold is {threshold:$}."
)
_BEYOND = Triggered("beyond", "The price exceeds its threshold", _PRICES)
_WITHIN = NotTriggered("within", "The price is within its threshold", _PRICES)
_BELOW = NotTriggered("below_price", "All that was flagged was offered below the price, and ran")
_NO_PART = NotTriggered("no_part", "Its own flagged MW would not have run at the lower price")
_JOINT = Caveat(
    "joint", "The impact is that of all the offers flagged in this hour together, which is more than theirs one by one."
)
_SHORT = Caveat("as_delivered", "The price is simulated with {names@own} held to its metered output.")


def explain(
    caveats: findings.Caveats, signals: Iterable[Signal], periods: Ints, units: Bools, market: Market
) -> Floats:
    """Add the questions and doubts of some signals, and give each finding's strength.

    `units` go by finding and resource, and `periods` are those of each finding's hour.
    """
    by_hour, asked = market.clock.by_hour, dict[Caveat, Bools]()
    strength, firm = np.full(units.shape, np.nan), np.zeros(units.shape, dtype=bool)
    for signal in signals:
        flagged = signal.flagged[periods] & market.clock.by_period(units)
        strength = np.fmax(strength, by_hour(np.where(flagged, signal.strength[periods], np.nan), np.fmax.reduce))
        firm |= by_hour(flagged & ~signal.thin[periods], np.any)
        for where, question in signal.questions:
            still_open = by_hour(flagged & np.broadcast_to(where, signal.flagged.shape)[periods], np.any)
            asked[question] = asked.get(question, False) | still_open
    caveats.add(True, questions.OWN_SCREEN)
    for question, about in asked.items():
        caveats.about(about, question)
    reliability.doubt_history(caveats, units & ~firm)
    return np.asarray(np.fmax.reduce(strength, axis=1).round(2))


@dataclass(frozen=True)
class Flagged:
    """All that was flagged in a window of days. Masks go by period and resource."""

    window: Window
    marks: Benchmarks
    overpriced: list[Overpriced]
    withheld: list[Withheld]

    @property
    def signals(self) -> list[Signal]:
        return [*(each.signal for each in self.overpriced), *(each.signal for each in self.withheld)]

    @cached_property
    def level(self) -> Floats:
        """By point too, the most that a band would honestly have asked, or NaN where it stays as offered."""
        lowest = np.full(self.marks.offer.shape, np.nan)
        for each in self.overpriced:
            at = each.period, each.resource
            lowest[at] = np.fmin(lowest[at], np.fmin.accumulate(each.level[:, ::-1], axis=-1)[:, ::-1])
        return lowest

    @cached_property
    def restore_to(self) -> Floats:
        return np.asarray(np.max([each.restore_to for each in self.withheld], axis=0))

    @cached_property
    def priced(self) -> Bools:
        return ~np.isnan(self.level[..., 0])

    @cached_property
    def units(self) -> Bools:
        return self.priced | (self.restore_to > 0)

    def curves(self, stage: Market, period: Ints, resource: Ints) -> Curves:
        """Some units' offers with the flagged bands at their levels, and the missing MW given back at theirs."""
        offers, at = stage.binding_offers, (period, resource)
        asked, upto = (
            offers.curves.take(offers.number[at]),
            np.maximum(offers.quantity[at], self.restore_to[at])[:, None],
        )
        total, row = asked.total[:, None], np.arange(len(period))[:, None]
        edges = np.sort(np.minimum(np.hstack([asked.mw, total * POINTS, upto * POINTS]), upto))
        middles = edges - np.diff(edges, prepend=0.0) / 2
        price = asked.price_at(row, middles)
        lowered = np.fmin(price, self.level[at][row, band_of(middles, total)])
        price = np.where(np.isnan(price), restored_level(self.marks, at)[row, band_of(middles, upto)], lowered)
        return Curves(np.fmax.accumulate(price, axis=1), edges)

    def change(self, periods: Ints, units: Bools) -> Change:
        """`units` go by each of `periods`."""
        row, resource = np.nonzero(units)
        return lambda stage: Replacement(row, resource, self.curves(stage, periods[row], resource))

    def references(self, report: ResultRecorder) -> None:
        marks, market = self.marks, self.window.market
        period, resource = np.nonzero(self.units | report.complete & ~market.resources.buys)
        at = period, resource
        upper, usual = np.maximum(marks.total[at], self.restore_to[at])[:, None] * POINTS, marks.level(at)
        level = np.where(np.isnan(self.level[at]), usual, self.level[at])
        methods = [level == marks.given(at), level == marks.cost(at)]
        # A level that is not plainly the unit's own is taken to rest on its peers, which keeps it out of a pack.
        own = (level == usual) & ~marks.usual.with_peers(at)
        cell, point = shown = np.nonzero((upper > 0) & ~np.isnan(level))
        period, resource = period[cell], resource[cell]
        report.add(
            "references",
            {
                "time": market.clock.times[period],
                "minutes": market.clock.minutes,
                "resource": market.resources.names[resource],
                "from_mw": np.where(point > 0, upper[cell, point - 1], 0.0),
                "to_mw": upper[shown],
                "method": np.select([*methods, own], ["given", "cost", "usual_offer"], "peers")[shown],
                "level": level[shown],
                "observations": marks.usual.daily.days[market.clock.day[period], resource, point],
                "marginal_cost": market.costs.marginal(period, resource, upper[shown]),
            },
        )


@dataclass(frozen=True)
class Impact:
    flagged: Flagged
    ran: Actuals
    """The market with what was not delivered left out."""

    @property
    def _percent(self) -> float:
        return self.flagged.window.rules.number("impact.percent")

    @cached_property
    def _cheapest_missing(self) -> Floats:
        """By period and resource, the level of the first MW that it kept back, or NaN."""
        flagged, given, offers = self.flagged, self.ran.market.offers.quantity, self.flagged.window.market.offers
        (period, resource), level = np.nonzero(flagged.restore_to > 0), np.full(given.shape, np.nan)
        at = period, resource
        asked = offers.curves.price_at(offers.number[at], given[at] + 1e-3)
        level[at] = np.fmin(first_missing(flagged.marks, at, given, flagged.restore_to), asked)
        return level

    def _with_a_part(self, compared: Counterfactual) -> Bools:
        """By row and resource: it has flagged MW that would have run at the counterfactual's price, and did not."""
        flagged, periods, simulator = self.flagged, compared.periods, self.ran.simulator
        row, resource = np.nonzero(compared.marked(flagged.units))
        at, clock, side = (periods[row], resource), compared.market.clock, compared.competitive
        prices = clock.split_hours(np.broadcast_to(simulator.paid_at(side), side.mw.shape))[row, :, resource]
        ahead = clock.by_period(side.pre_dispatch_price)[row]
        traded = compared.market.resources.trades[resource] & ~np.isnan(ahead)
        prices = np.where(traded[:, None], ahead[:, None], prices)[..., None]
        level, offer = flagged.level[at][:, None], flagged.marks.offer[at][:, None]
        part = (reaches(prices, level) & exceeds(offer, prices)).any(axis=(1, 2))
        part |= reaches(prices, self._cheapest_missing[at][:, None, None]).any(axis=(1, 2))
        units = np.zeros(compared.own.shape, dtype=bool)
        units[row[part] // clock.per_hour, resource[part]] = True
        return np.asarray(
            units | compared.among(flagged.units) & exceeds(side.mean_mw, compared.offered.mean_mw + 1e-3)
        )

    def _cleared(self, hour: Ints, owner: Ints, together: bool) -> Counterfactual:
        simulator, clock, resources = self.ran.simulator, self.ran.market.clock, self.ran.market.resources
        hours, row = np.unique(hour, return_inverse=True) if together else (hour, np.arange(len(hour)))
        episode, parts = np.zeros_like(hours) if together else owner, []
        for rows in simulator.batches(hours, episode):
            periods = clock.periods_in(hours[rows])
            own = together | (resources.owner == clock.by_period(episode[rows])[:, None])
            change = self.flagged.change(periods, self.flagged.units[periods] & own)
            parts.append((rows, simulator.run_hours(hours[rows], change, episode=episode[rows])))
        compared = Counterfactual(self.ran, hour, owner, gathered(parts, len(hours)).rows(row))
        compared = replace(compared, basis=JOINTLY) if together else compared
        return replace(compared, seen_by=compared.most_moved(compared.among(self.flagged.units)))

    def _test(self, name: str, compared: Counterfactual) -> Bools:
        report, (price, otherwise) = self.flagged.window.report, compared.prices
        threshold = raised(otherwise, self._percent, np.inf)
        beyond = exceeds(price, threshold)
        report.add("counterfactuals", compared.steps(name))
        return report.test(
            name,
            compared.subjects,
            [
                *cannot_clear(compared.market, compared.subjects, np.isnan(price)),
                (beyond & ~self._with_a_part(compared).any(axis=1), _NO_PART),
                (beyond, _BEYOND),
                (compared.both_short, BOTH_SHORT),
                (True, _WITHIN),
            ],
            keep=True,
            value=price,
            threshold=threshold,
            competitive=otherwise,
        )

    def _all_taken(self) -> Bools:
        """By hour: nothing was kept back, and every flagged offer was below the price. No price can then have moved."""
        flagged = self.flagged
        period, resource = at = np.nonzero(flagged.priced)
        bites = np.any(flagged.restore_to > 0, axis=1)
        lowest = np.broadcast_to(flagged.window.simulated[0], flagged.priced.shape)[at]
        dearest = np.fmax.reduce(np.where(np.isnan(flagged.level[at]), np.nan, flagged.marks.offer[at]), axis=1)
        bites[period[~exceeds(lowest, dearest) | self.ran.market.resources.trades[resource]]] = True
        return ~self.ran.market.clock.by_hour(np.asarray(bites), np.any)

    def follow_up(self) -> Bools:
        """Report the findings, and give the hours that have one."""
        market = self.ran.market
        holding = market.resources.by_portfolio(market.clock.by_hour(self.flagged.units, np.any)) > 0
        found, idle = np.zeros(len(holding), dtype=bool), self._all_taken()
        below = Subjects.portfolio_hours(market, *np.nonzero(holding & idle[:, None]))
        self.flagged.window.report.test("impact", below, [(True, _BELOW)])
        holding &= ~idle[:, None]
        # A day at a time bounds the memory, and parts no chain of ramps.
        for day in np.unique(market.clock.hourly.day[holding.any(axis=1)]) if holding.sum() > _ROWS else [None]:
            hour, owner = np.nonzero(holding & ((market.clock.hourly.day == day) | (day is None))[:, None])
            if len(hour):
                found[self._follow_up(hour, owner)] = True
        return found

    def _follow_up(self, hour: Ints, owner: Ints) -> Ints:
        alone = self._cleared(hour, owner, together=False)
        by_itself, jointly = self._test("impact", alone), np.zeros(len(hour), dtype=bool)
        own, joint = np.maximum(alone.impact, 0.0) * by_itself, None
        if (shared := np.bincount(hour)[hour] > 1).any():
            joint = self._cleared(hour[shared], owner[shared], together=True)
            passed = self._test("impact.joint", joint)
            # Owners shield each other where the whole is more than the sum of the parts, at the same place.
            parts = np.zeros((hour.max() + 1, len(alone.market.resources)))
            np.add.at(parts, hour, np.maximum(np.subtract(*alone.at_buses), 0.0))
            more = np.maximum(joint.impact - parts[joint.hour, joint.seen_by], 0.0)
            mw = self._failed_mw(joint, self._with_a_part(joint)) * passed
            part = np.maximum(alone.impact[shared], 0.0) + more * ratio(
                mw, totals(joint.hour, mw, len(parts))[joint.hour], 0.0
            )
            jointly[shared] = passed & exceeds(part, 0.0) & (exceeds(more, 0.0) | ~by_itself[shared])
            own[shared] = np.where(jointly[shared], part, own[shared])
        matters = self._matters(alone, own, by_itself | jointly)
        if joint:
            self._record(joint.rows((jointly & matters)[shared]), "impact.joint")
        self._record(alone.rows(matters & ~jointly), "impact")
        return hour[matters]

    def _matters(self, alone: Counterfactual, own: Floats, passed: Bools) -> Bools:
        """Weak evidence must have mattered more. An owner's is as strong as the strongest of its day."""
        flagged, rows = self.flagged, alone.rows(passed)
        day, periods = rows.market.clock.hourly.day[rows.hour], rows.periods
        strength = np.fmax.reduce([np.where(each.flagged, each.strength, np.nan)[periods] for each in flagged.signals])
        strength = np.fmax.reduce(
            np.where(rows.own, rows.market.clock.by_hour(strength, np.fmax.reduce), np.nan), axis=1
        )
        value = 100 * own[passed] / np.maximum(np.abs(rows.prices[0]), flagged.marks.floor[rows.first_period, 0, 0])
        owners = len(rows.market.resources.portfolios)
        whose_day = day * owners + rows.owner
        strongest = highest(whose_day, strength, len(rows.market.clock.days) * owners)[whose_day]
        threshold = flagged.window.rules.number("impact.weak_percent") * np.interp(strongest, [1, _FIRM], [1, 0])
        matters = np.zeros(len(own), dtype=bool)
        verdicts: list[tuple[Bools | bool, Verdict]] = [(exceeds(value, threshold), _MATTERS), (True, _SLIGHT)]
        matters[passed] = flagged.window.report.test(
            "impact.weak", rows.subjects, verdicts, keep=True, value=value, threshold=threshold
        )
        return matters

    def _failed_mw(self, compared: Counterfactual, units: Bools) -> Floats:
        """By row, the flagged MW of some of its units."""
        flagged, periods, market = self.flagged, compared.periods, compared.market
        row, resource = np.nonzero(market.clock.by_period(units))
        at = periods[row], resource
        dear = (np.diff(flagged.marks.edges(at)) * (flagged.marks.offer[at] > flagged.level[at])).sum(axis=-1)
        missing = np.maximum(flagged.restore_to[at] - market.offers.quantity[at], 0.0)
        return market.clock.by_hour(totals(row, dear + missing, len(periods)))

    def _understated(self, found: Counterfactual, units: Bools, figures: dict[str, Any]) -> Bools:
        """By row: the published price is above the simulated one, yet its MW were missing or asked no less.
        They were then withheld from the real market too, and the model only makes too little of it."""
        flagged, at = self.flagged, found.periods
        asked = np.fmax.reduce(np.where(np.isnan(flagged.level[at]), np.nan, flagged.marks.offer[at]), axis=-1)
        asked = found.market.clock.by_hour(np.where(flagged.restore_to[at] > 0, np.inf, asked), np.min)
        dearest = np.fmax.reduce(np.where(units, asked, np.nan), axis=1)
        return np.asarray((figures["replication_error"] < 0) & (dearest >= figures["published_price"] - 0.005))

    def _record(self, found: Counterfactual, test: str) -> None:
        if not len(found.hour):
            return
        flagged, market, periods = self.flagged, found.market, found.periods
        rules, report, resources = flagged.window.rules, flagged.window.report, market.resources
        units, caveats = self._with_a_part(found), findings.Caveats(market, len(found.hour))
        named = market.clock.by_period(units) & flagged.units[periods]

        figures = findings.hourly_figures(found)
        error, threshold = figures["replication_error"], raised(figures["competitive_price"], self._percent, np.inf)
        reliability.doubt_impact(caveats, rules, figures["impact"], figures["price"] - error, threshold)
        strength = explain(caveats, flagged.signals, periods, units, market)
        error = np.where(self._understated(found, units, figures) & (strength >= _STRONG), 0.0, error)
        reliability.doubt_simulation(caveats, error, figures["impact"], figures.pop("short"))
        unpriced = (flagged.restore_to > 0) | resources.trades
        reliability.doubt_merit(caveats, rules, found, flagged.units, unpriced)
        caveats.add(found.basis == JOINTLY, _JOINT)
        caveats.about(units & found.among(market.offers.quantity < flagged.window.market.offers.quantity), _SHORT)
        findings.say_where(caveats, found)

        gained = profit.gains(
            found, lambda period, resource, _: flagged.curves(flagged.window.market, period, resource)
        )
        profit.itemise(report, test, market, found.subjects, gained)
        caveats.about(gained.unknown, profit.BOUNDED)
        report.add("competitive_offers", found.offers(flagged.change(periods, found.marked(flagged.units))(market)))

        failed = self._failed_mw(found, units)
        kinds = {
            "physical_withholding": (units & found.among(flagged.restore_to > 0)).any(axis=1),
            "import_pricing": ~(units & (resources.kind != IMPORT)).any(axis=1),
            "economic_withholding": (units & exceeds(found.competitive.mean_mw, found.offered.mean_mw)).any(axis=1),
        }
        findings.record(
            report,
            self.ran,
            found.hour,
            found.owner,
            caveats,
            Claims(np.arange(len(units)), found.hour, named, flagged.curves, failed, gained.total, within=self.ran),
            resources=resources.listed(units),
            kind=np.select(list(kinds.values()), list(kinds), "pricing_up"),
            profit_gain=gained.total,
            counterfactuals=found.keys,
            strength=strength,
            **figures,
        )
