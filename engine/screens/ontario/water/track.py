"""Energy-limited plants through a run, a storage horizon at a time (Ontario framework, section 3.3).

A week or a month spans the run's windows. It is worked out whole when the first of them is screened, and each window is
then handed the claims of its own hours, so that their cost to load is counted once with that of other findings.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np

from engine.arrays import Bools
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Simulator
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.resources import Resources
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.market.time_axis import DAY, day_start
from engine.parameters import Rulebook
from engine.references.history import History, ReferenceRule
from engine.references.levels import References
from engine.references.rolling import Rolling
from engine.references.standard import DaysHeld, HistoryStandard
from engine.references.waer import Allocation, Horizons, WaerLimits, plant_names
from engine.results.claims import Claimed
from engine.results.recorder import ResultRecorder
from engine.screens.ontario.water import conduct
from engine.screens.ontario.water.other_causes import Factors
from engine.screens.profit import CostCurves
from engine.screens.water import impact
from engine.screens.water.reallocation import Reallocation
from engine.storage_horizon import Days
from engine.tolerance import exceeds

TRACK = "Water"
_STAGES = REAL_TIME, PRE_DISPATCH


class Water:
    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, levels: ReferenceRule) -> None:
        """`first` is the first day that it will screen."""
        self._rules, self._horizon, self._first, self.names = rules, rules.horizon, first, plant_names(inputs)
        self._window = rules.window(rules.tests[conduct.TEST])
        self._history = {stage: Rolling(len(self.names), self._window) for stage in _STAGES}
        self._days_held = DaysHeld(HistoryStandard.of(rules), self._window)
        self._factors = Factors(rules, len(self.names), self._window)
        self._levels = History(levels, inputs) if self._horizon.extended else None
        """Reference levels cost the owner's other units, and the run's own history is not in step with a horizon."""
        self._levels_since = self._horizon.start(first) - DAY * levels.days
        self._since = min(self._horizon.start(first, -self._window), self._levels_since)
        self.look_back = max((self._window + 1) * self._horizon.longest, levels.days + self._horizon.longest)
        self.look_back *= self._horizon.extended
        self._in_hand: tuple[Days, Claimed | None] | None = None
        self.only: str | None = None
        """The one portfolio whose plants are followed up. All are tested, since each is compared with the rest."""

    @staticmethod
    def reads(resources: Resources) -> Bools:
        """By resource: it is energy-limited, or on a river with one that is."""
        river = resources.text("river")
        return np.asarray(resources.energy_limited | (np.isin(river, river[resources.energy_limited]) & (river != "")))

    @staticmethod
    def has_gaps(market: Market) -> bool:
        """Whether a price or a plant's schedule is missing, in a stage that the case has."""
        tables, ahead = ("prices", "schedules", "demand"), market.at(PRE_DISPATCH)
        staged = any(PRE_DISPATCH in market.inputs.source.stages(table) for table in tables)
        if staged and not ahead.named(*tables).all():
            return True
        stages = [Actuals(Simulator(each)) for each in (market, ahead)[: 1 + staged]]
        limited = market.resources.energy_limited
        read = [(each.published, each.published_by_zone, each.market.schedule[:, limited]) for each in stages]
        return any(np.isnan(values).any() for own in read for values in own)

    def _spans(self, observed: Actuals) -> list[Days]:
        """What is worked out at once, in order to cover some days."""
        days = observed.market.clock.first, observed.market.clock.last
        return self._horizon.covering(*days) if self._horizon.extended else [days]

    def update_history(self, observed: Actuals) -> Iterator[dict[str, object]]:
        """Take in the horizons that end in some days before the first, and give their ratios."""
        for days in self._spans(observed):
            if not self._horizon.extended or self._since <= days[1] <= observed.market.clock.last:
                yield from self._pass_over(Horizons.of(observed, self._horizon, self.names, days))

    def _pass_over(self, horizons: Horizons) -> list[dict[str, object]]:
        if self._levels and horizons.clock.last >= self._levels_since:
            for part in horizons.parts:
                self._levels.update_history(part)
        return list(map(WaerLimits.rows, self._take_in(horizons), _STAGES))

    def _take_in(self, horizons: Horizons) -> list[WaerLimits]:
        """For each stage."""
        limits, lowest = [], self._rules.number("elg.lowest_past_ratio")
        for stage, history in self._history.items():
            allocation = Allocation.of(horizons, stage)
            history.add(horizons.numbers, np.maximum(allocation.waer, lowest))
            limits.append(WaerLimits.of(allocation, history, self._rules))
        self._days_held.update_history(horizons.numbers, limits[0].allocation.energy)
        self._factors.update_history(limits[0].allocation)
        return limits

    def screen(
        self, observed: Actuals, cost_curves: CostCurves, period: Days, continues: bool, report: ResultRecorder
    ) -> None:
        """`period` is that of the whole run. Where this `continues` it, a horizon begun earlier is reported there."""
        for days in self._spans(observed):
            if not self._in_hand or self._in_hand[0] != days:
                told = ResultRecorder(self._rules.tests) if continues and days[0] < self._first else report
                self._in_hand = days, self._work_out(observed, days, cost_curves, period, told)
            if claimed := self._in_hand[1]:
                report.claimed += impact.claims_during(
                    claimed, day_start(days[0], observed.market.clock.timezone), observed
                )

    def _work_out(
        self, observed: Actuals, days: Days, cost_curves: CostCurves, period: Days, report: ResultRecorder
    ) -> Claimed | None:
        rules, unit = self._rules, f"{self._horizon.name}s"
        horizons = Horizons.of(observed, self._horizon, self.names, days)
        if (covered := (max(days[0], period[0]), min(days[1], period[1]))) != days:
            conduct.in_part(Horizons.of(observed, self._horizon, self.names, covered), rules, report)
            report.funnel(TRACK, unit, all=1, screen=0)
            for rows in self._pass_over(horizons) if days[1] < period[1] else ():
                report.add("waer_history", rows)
            return None

        real, ahead = limits = self._take_in(horizons)
        for rows in map(WaerLimits.rows, limits, _STAGES):
            report.add("waer", rows)
        triggered = conduct.test(real, ahead, rules, report) & (
            (horizons.participant == self.only) | (self.only is None)
        )
        marked = self._factors.explain(real, triggered, report)
        reallocation = Reallocation.of(real, triggered, rules, report)
        caveats = {
            at: conduct.caveats(real, ahead, at, self._window, factors, reallocation.slack[at])
            for at, factors in marked.items()
        }
        curves = self._cost_curves(horizons, cost_curves)
        daily = rules.number("elg.impact_hours") * rules.number("impact.amount")
        by_interval = rules.choice("profit.settlement") == "interval"
        judged = impact.Judged(lambda _, days: daily * days, "impact.water", "profit.water", by_interval)
        claimed = impact.follow_up(reallocation, curves, caveats, self._thin(real), judged, rules, report)
        list(curves)  # The reference levels move on whether or not they were needed.
        screened = exceeds(np.fmax.reduce(real.allocation.highest_price, axis=1), rules.number("screen.price"))
        report.funnel(TRACK, unit, all=len(screened), screen=screened)
        return claimed

    def _cost_curves(self, horizons: Horizons, of_window: CostCurves) -> Iterator[CostCurves]:
        """For each part. They hold only until the next are asked for."""
        for part in horizons.parts:
            if self._levels:
                self._levels.update_history(part)
            yield References(self._levels, part.market).curves if self._levels else of_window

    def _thin(self, real: WaerLimits) -> Bools:
        if self._horizon.extended:
            return np.asarray(real.past_ratios < self._rules.integer("elg.reliable_ratios"))
        days = zip(real.allocation.horizons.numbers.tolist(), real.past_ratios, strict=True)
        return np.array([self._days_held.too_thin(day, 24 * past, past) for day, past in days])
