"""The Ontario Market Surveillance Panel's 2006 framework: fossil units, imports and energy-limited plants."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats
from engine.dispatch.actuals import Actuals
from engine.dispatch.simulation import Simulator
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.ownership import Ownership
from engine.market.resources import IMPORT, Resources
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.market.time_axis import DAY, day_start, hour_starts
from engine.parameters import CAPACITY, CONDUCT, ENERGY, IMPACT, IMPORTS, PROFIT, WATER, Rulebook
from engine.references.downtime import Downtime, temperature
from engine.references.history import History, ReferenceRule
from engine.references.import_index import ImportHistory, Moments
from engine.references.levels import References
from engine.references.rolling import Rolling
from engine.results.recorder import ResultRecorder
from engine.results.tables import TRIGGERED, Result
from engine.screens import base
from engine.screens.exemptions import any_of
from engine.screens.ontario import (
    economic_withholding,
    generator_impact,
    import_conduct,
    import_impact,
    physical_withholding,
    reference_drift,
)
from engine.screens.ontario.cost_benchmarks import Benchmarks
from engine.screens.ontario.exemptions import Exemptions
from engine.screens.ontario.flagged_offers import Flagged
from engine.screens.ontario.outages import OutageFinding, Outages
from engine.screens.ontario.water import other_causes
from engine.screens.ontario.water.track import TRACK as WATER_TRACK
from engine.screens.ontario.water.track import Water
from engine.tolerance import exceeds

_PRICE = "prices|offers+demand"
_BENCHMARK = "costs|reference_levels|schedules|demand"
_GENERATORS, _IMPORTS = "Fossil and nuclear", "Imports"
_TRACKS = {_GENERATORS: (ENERGY, CAPACITY), _IMPORTS: (IMPORTS,), WATER_TRACK: (WATER,)}
"""The subjects of the tests behind each track of the funnel."""
_STEPS = CONDUCT, IMPACT, PROFIT


@dataclass(frozen=True)
class _PartialState:
    past_ratios: list[dict[str, object]]
    outages: list[OutageFinding]
    imports: tuple[pd.DataFrame, Moments] | None
    """The index on the last day, and its ratios by band."""


class Screening(base.Screening):
    stages = (REAL_TIME,)
    always_pre_dispatch = True
    uniform_price = True
    days_independent = True
    can_follow = True

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        peak = rules.integer("reference.peak_first_hour_ending"), rules.integer("reference.peak_last_hour_ending")
        self.history: History = History(replace(ReferenceRule.of(rules), peak=peak), inputs)
        self._imports = ImportHistory(rules, inputs)
        self._water = Water(rules, inputs, first, self.history.rule)
        count = inputs.table("resources")["resource"].nunique()
        self._largest_offers, self._day_ends = Rolling(count, rules.integer("physical.days")), Rolling(count, 1)
        self._downtime = Downtime(inputs)
        self._generator_days = max(
            self._downtime.days, *map(rules.integer, ("reference.days", "physical.days", "elg.days", "elg.trend_days"))
        )
        self._past_ratios: list[dict[str, object]] = []
        self._outages = Outages(rules, inputs)
        self._simulator: Simulator | None = None
        self._followed = inputs.table("resources")
        """Every version of the resources that are wanted."""

    @classmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        fossil = ("offers", _PRICE, _BENCHMARK)
        trade = ("import resources", "offers", _PRICE, "external_prices")
        ahead = ("pre-dispatch data",) if rules.flag("elg.require_pre_dispatch") else ()
        water = ("energy-limited resources", _PRICE, "schedules|offers+demand", *ahead)
        return {
            "conduct.economic": fossil,
            "conduct.physical": fossil,
            **dict.fromkeys(("impact", "profit"), ("offers", "demand")),
            "conduct.import": trade,
            **dict.fromkeys(
                ("impact.import", "profit.import"), ("import resources", "offers", "demand", "external_prices")
            ),
            "conduct.water": water,
            **dict.fromkeys(("impact.water", "profit.water"), ("energy-limited resources", "offers", "demand")),
        }

    @property
    def look_back(self) -> int:
        indexed = self._has_imports and self.inputs.source.span("external_prices")
        return max(self._water_days, self.rules.integer("imports.days") if indexed else 0)

    @property
    def _water_days(self) -> int:
        return max(self._generator_days, self._water.look_back if len(self._water.names) else 0)

    def follow(self, portfolio: str) -> None:
        self.only = self._water.only = portfolio
        # A plant is tested for its whole horizon, and an import is listed with its threshold even after it has lapsed.
        horizon, resources = self.rules.horizon, self.inputs.resources_on(self.first)
        days = horizon.around(self.first)[0], horizon.around(self.last)[1]
        held = Ownership(self.inputs).names("resource", portfolio, *days)
        held |= set(resources.names[(resources.portfolio == portfolio) & (resources.kind == IMPORT)])
        self._followed = self._followed[self._followed["resource"].isin(held)]
        self.history = History(self.history.rule, self.inputs, held)

    def needs_history_of(self, resources: Resources, day: date) -> Bools:
        needed = (resources.trades | self._imports.ever) & self._has_imports
        if day >= self.first - DAY * self._generator_days:
            needed |= resources.index.isin(self._followed["resource"]) | (Water.reads(resources) & self._has_water)
        return needed

    def clears_for_history(self, part: Market) -> bool:
        return self._has_water and part.clock.last >= self.first - DAY * self._generator_days and Water.has_gaps(part)

    def update_history(self, observed: Actuals) -> None:
        market, clock, widened = observed.market, observed.market.clock, observed.market.resources.widened
        if self._has_imports:
            self._imports.update_history(observed)
        if self._has_water and self.first - DAY * self._water_days <= clock.last < self.first:
            self._past_ratios += self._water.update_history(observed)
        if clock.last < self.first - DAY * self._generator_days:
            return
        self.history.update_history(observed)
        offered = np.where(market.offers.stated, market.offers.quantity, np.nan)
        self._largest_offers.add(clock.ordinals, widened(np.fmax.reduceat(offered, clock.day_edges[:-1], axis=0)))
        self._day_ends.add(clock.ordinals, widened(clock.over_hour(observed.schedule)[clock.day_edges[1:] - 1]))
        if self._has_warm_starts:
            self._downtime.update_history(market, exceeds(observed.schedule, 0.0))

    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        market, rules, resources = observed.market, self.rules, observed.market.resources
        # With a market that has read nothing, so that this one's arrays are let go.
        unread = Market(market.inputs, market.clock, resources, market.stage)
        self._simulator = replace(observed.simulator, market=unread, committing=None)
        exempt, references = Exemptions(market, rules), References(self.history, market)
        nothing, wanted = np.zeros(0, dtype=np.int64), (resources.portfolio == self.only) | (self.only is None)
        benchmarks = Benchmarks(references, rules, self._start_up(observed), nothing, nothing)
        flagged = Flagged(
            observed,
            benchmarks,
            economic_withholding.conduct(observed, benchmarks, exempt.from_economic, wanted, report),
            physical_withholding.conduct(
                observed, benchmarks, exempt.from_physical, wanted, self._largest_past_offer(market), report
            ),
            import_conduct.conduct(observed, self._imports, rules, exempt.from_all, wanted, report),
        )
        self._follow_up(flagged, exempt, report)
        shown = flagged.units | (report.complete & resources.generates & resources.active & wanted)
        report.add("references", benchmarks.of_units(shown).rows())
        if self._has_water:
            self._water.screen(observed, references.curves, self.period, self.continues, report)

        review = np.array([day.weekday() == 0 or day == self.last for day in market.clock.days])
        reference_drift.review(benchmarks, review, wanted & ~any_of(exempt.from_economic), report)
        for owner in np.unique(resources.portfolio[exempt.loads_with_generation]):
            report.note(f"{owner} holds both dispatchable load and generation. A load's bids are not tested (§2.5).")

    def _holds(self, column: str, value: str) -> bool:
        """Whether the portfolios that are wanted ever hold such a resource."""
        return bool((self._followed[column] == value).any())

    @cached_property
    def _has_imports(self) -> bool:
        return self._holds("kind", "import")

    @cached_property
    def _has_water(self) -> bool:
        return bool(len(self._water.names)) and (
            self._holds("energy_limited", "true") or self._holds("kind", "storage")
        )

    @cached_property
    def _has_warm_starts(self) -> bool:
        return bool(self.inputs.table("costs")[["startup_hot", "startup_intermediate"]].notna().any(axis=None))

    def _start_up(self, observed: Actuals) -> Floats:
        """By period and resource, S / H* for a unit that had no schedule in the last hour of the day before."""
        market, resources = observed.market, observed.market.resources
        running = np.array([exceeds(self._day_ends.before(day), 0.0).any(axis=1) for day in market.clock.ordinals])
        hourly = market.costs.startup
        if self._has_warm_starts:
            kind = temperature(resources, self._downtime.hours(market, exceeds(observed.schedule, 0.0)))
            cost = np.nan_to_num(market.costs.by_temperature[np.arange(len(resources)), kind])
            hourly = market.clock.by_period(cost / np.maximum(resources.number("min_run_hours", 1.0), 1.0))
        return np.where(running[market.clock.day], 0.0, hourly)

    def _largest_past_offer(self, market: Market) -> Floats:
        """By period and resource. A standing offer counts, even through an outage that is as old as the case."""
        past = [
            np.fmax.reduce(self._largest_offers.before(day), axis=1, initial=np.nan) for day in market.clock.ordinals
        ]
        return np.asarray(np.fmax(past, market.standing_offer_mw)[market.clock.day])

    def _follow_up(self, flagged: Flagged, exempt: Exemptions, report: ResultRecorder) -> None:
        """The impact and profit tests, and how many hours pass the price screen."""
        observed = flagged.observed
        for comparison in flagged.comparisons():
            generator_impact.follow_up(flagged, comparison, self._outages, report)
            if flagged.imports.any():
                import_impact.follow_up(flagged, comparison, report)

        def funnel(track: str, price: Floats) -> None:
            hourly = observed.market.clock.by_hour(price)
            report.funnel(track, "hours", all=len(hourly), screen=exceeds(hourly, self.rules.number("screen.price")))

        if not any_of(exempt.from_physical)[observed.market.resources.generates].all():
            funnel(_GENERATORS, np.fmax.reduce(observed.zone_price, axis=1))
        if self._has_imports:
            funnel(_IMPORTS, import_conduct.pre_dispatch_price(observed))

    def partial_state(self) -> _PartialState:
        day = self.last.toordinal()
        imports = (self._imports.table(day), self._imports.moments(day)) if self._has_imports else None
        return _PartialState(self._past_ratios, self._outages.met, imports)

    def merge(self, ends: list[_PartialState], report: ResultRecorder) -> None:
        for rows in ends[0].past_ratios:
            report.add("waer_history", rows)
        if ends[-1].imports:
            index, by_band = ends[-1].imports
            for name, table in ("import_index", index), ("import_pooling", self._imports.pooling(by_band)):
                report.add(name, table.assign(date=str(self.last)))

        def observed(day: date) -> Actuals:
            assert self._simulator
            return Actuals(replace(self._simulator, market=Market.of(self.inputs, day, day)))

        self._outages.report([each for end in ends for each in end.outages], observed, report)

    def needs_level(self, resources: Resources) -> Bools:
        return np.asarray(~resources.energy_limited & ~resources.has_fuel(self.rules.names("exempt.fuels")))

    def gaps(self) -> Iterator[base.Gap]:
        source = self.inputs.source
        if self._has_imports and not source.span("external_prices"):
            detail = "The case has imports, and no prices of neighbouring markets to test them against."
            yield base.Gap("neighbouring prices", detail, "Import external_prices.", "conduct.import")
        scheduled_ahead = PRE_DISPATCH in source.stages("schedules") | source.stages("demand")
        if self._has_water and self.rules.flag("elg.require_pre_dispatch") and not scheduled_ahead:
            detail = "The water test needs each plant's ratio in pre-dispatch too."
            remedy = "Import pre-dispatch prices and schedules, or set elg.require_pre_dispatch to false."
            yield base.Gap("pre-dispatch schedules", detail, remedy, "conduct.water")

    def finish(self, result: Result, report: ResultRecorder) -> None:
        tests = result["tests"]
        triggered = tests.loc[tests["outcome"] == TRIGGERED, ["test", "time"]].drop_duplicates()
        hours = hour_starts(triggered["time"], day_start(self.first, self.inputs.settings.timezone))
        for track, unit in result["funnel"][["track", "unit"]].drop_duplicates().to_numpy():
            own = {name for name, test in self.rules.tests.items() if test.subject in _TRACKS[track]}
            left = {
                step: hours[triggered["test"].isin(own & {*self.rules.tests_of(step)})].nunique() for step in _STEPS
            }
            report.funnel(track, unit, **left)
        if len(self._water.names):
            if self.rules.horizon.extended:
                report.note(self.rules.horizon.notice)
            other_causes.note_common_cause(result, self.rules, report)
        reference_drift.note(result["reference_drift"], report)
        resources = self.inputs.table("resources")
        for name in sorted(set(self.rules.names("exempt.plants")) - {*resources["resource"], *resources["plant"]}):
            report.note(f"exempt.plants names {name}, which is neither a plant nor a resource of this case.")
