"""Offerlens's own screen, which is no market's rule: each unit against its own past, its peers and any cost."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from engine.arrays import Bools
from engine.dispatch.actuals import Actuals
from engine.formatting import counted
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.time_axis import DAY
from engine.parameters import Rulebook
from engine.results.recorder import ResultRecorder
from engine.screens import base
from engine.screens.offerlens import outage_pattern, payments
from engine.screens.offerlens.benchmarks import Benchmarks, OfferHistory
from engine.screens.offerlens.capacity import CapacityHistory, CapacityTests, as_delivered
from engine.screens.offerlens.impact import Flagged, Impact
from engine.screens.offerlens.offers import OfferTests, late_rise
from engine.screens.offerlens.past_days import FORTNIGHT, PastDays, judged_on
from engine.screens.offerlens.signals import Window
from engine.screens.offerlens.water import Water


class Screening(base.Screening):
    days_independent = True

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        self._offers, self._capacity = OfferHistory(rules, inputs), CapacityHistory(rules)
        self._commitment, self._outages = payments.CommitmentHistory(rules), outage_pattern.OutageHistory(rules)
        self._water, self._late_rises, self._day_ends = Water(rules, inputs), PastDays.of_history(rules), PastDays(1)
        self._read_until = date.min
        self._read_early: dict[tuple[date, date], Market] = {}

    @classmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        cleared = ("offers", "demand")
        return {
            **dict.fromkeys(
                (
                    "conduct.offer",
                    "conduct.hours",
                    "conduct.days",
                    "conduct.drift",
                    "conduct.rebid",
                    "conduct.unoffered",
                ),
                ("offers",),
            ),
            "conduct.cost": ("offers", "costs|reference_levels"),
            "conduct.import": ("import resources", "offers", "external_prices"),
            "conduct.delivery": ("schedules",),
            "conduct.outages": ("availability", "offers", "demand|schedules"),
            **dict.fromkeys(("conduct.fee", "conduct.limits"), ("commitment_offers",)),
            "conduct.water": ("energy-limited resources", "prices|offers+demand", "schedules|offers+demand"),
            **dict.fromkeys(("impact", "impact.joint", "impact.weak", "impact.payment"), cleared),
            "impact.water": ("energy-limited resources", *cleared),
        }

    @property
    def look_back(self) -> int:
        """What is learnt on a Monday serves for a fortnight."""
        return self.rules.integer("history.days") + FORTNIGHT

    def update_history(self, observed: Actuals) -> None:
        market, clock = observed.market, observed.market.clock
        self._offers.update_history(observed)
        for history in self._capacity, self._commitment, self._outages:
            history.update_history(market)
        floor = self._offers.own_scales(clock)[clock.day, None, None] * self.rules.number("offer.price_taking") / 100
        self._late_rises.add_hours(clock, clock.by_hour(late_rise(market, floor), np.max))
        if clock.last >= self.first - DAY:
            self._day_ends.add(clock, observed.running[clock.day_edges[1:] - 1].astype(float))
        if len(self._water.names):
            self._water.update_history(observed)
        if clock.last >= self.first - DAY:
            self._read_ahead(clock.last, market.stage)

    def _read_ahead(self, after: date, stage: str) -> None:
        """A slow walk or a pattern of outages shows only later, so later offers and outages are read early."""
        ordinal = judged_on(max(after, self.first).toordinal(), self.rules, self.period[1].toordinal())[1]
        until, self._read_until = date.fromordinal(ordinal), max(after, self._read_until)
        for days in self.windows_to_screen:
            if self._read_until < days[0] <= until:
                self._read_up_to(days[0] - DAY, stage)
                self._read_early[days] = self._read(days, stage)
        self._read_up_to(until, stage)

    def _read_up_to(self, last: date, stage: str) -> None:
        for days in self.inputs.windows(self._read_until + DAY, last, part_of=self.period):
            self._read(days, stage)

    def _read(self, days: tuple[date, date], stage: str) -> Market:
        market, self._read_until = Market.of(self.inputs, *days, stage), days[1]
        self._offers.take_in(market, ahead=True)
        self._outages.update_history(market)
        return market

    def market_to_screen(self, days: tuple[date, date], stage: str) -> Market:
        return self._read_early.pop(days, None) or super().market_to_screen(days, stage)

    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        market, window = observed.market, Window(observed, self.rules, report)
        marks = Benchmarks.of(self._offers, market, self.rules, self.period[1])
        commitment = payments.Commitment(window, marks, self._commitment)
        overpriced = OfferTests(window, marks, commitment.start_cost, self._ran_before(observed)).all(self._late_rises)
        capacity = CapacityTests(window, marks, self._capacity)
        short = capacity.short_delivery()
        withheld = [capacity.unoffered(), short, outage_pattern.conduct(window, marks, self._outages, self.period[1])]
        flagged, ran = Flagged(window, marks, overpriced, withheld), as_delivered(observed, short.signal.flagged)

        found = Impact(flagged, ran).follow_up()
        payments.follow_up(flagged, commitment, ran)
        if len(self._water.names):
            self._water.screen(window, lambda period, resource, _: flagged.curves(market, period, resource))
        flagged.references(report)
        signalled = market.clock.by_hour(np.any(flagged.units, axis=1), np.any)
        report.funnel("Offers and MW", "hours", all=len(found), conduct=signalled, impact=found)
        report.note("This screen is Offerlens's own, and no market's rule. A finding is a reason to ask, and no more.")

    def _ran_before(self, observed: Actuals) -> Bools:
        """By period and resource: it was running in the hour before."""
        clock = observed.market.clock
        eve = (self._day_ends.of(self._day_ends.before(int(clock.ordinals[0]))) > 0).any(axis=-1)
        return clock.by_period(np.vstack([eve, clock.by_hour(observed.running, np.any)[:-1]]))

    def needs_level(self, resources: Resources) -> Bools:
        """It asks for no costs."""
        return np.zeros(len(resources), dtype=bool)

    def gaps(self) -> Iterator[base.Gap]:
        offered, needed = self.inputs.days("offers", "demand"), self.rules.integer("reliability.history_days")
        if offered and (days := max((self.first - offered[0]).days, 0)) < needed:
            detail = (
                f"The case holds {counted(days, 'day')} before {self.first}. To know a unit's habits takes {needed}."
            )
            since = self.first - DAY * self.rules.integer("history.days")
            remedy = f"Import offers and schedules from {since}, or screen from a later day."
            yield base.Gap("history", detail, remedy)
