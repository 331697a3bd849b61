"""The Ontario Market Surveillance Panel's 2006 framework: fossil units, imports and energy-limited plants."""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Bools, Floats
from engine.compare import exceeds
from engine.dispatch.observed import Observed
from engine.market.clock import DAY
from engine.market.inputs import Inputs
from engine.market.market import Market
from engine.market.tables import REAL_TIME
from engine.parameters import Rulebook
from engine.references.history import History, ReferenceRule
from engine.references.import_index import ImportHistory
from engine.references.levels import References
from engine.references.rolling import Rolling
from engine.results import Result
from engine.screens import drift, economic, import_pricing, imports, physical, screening, water_factors, withholding
from engine.screens.benchmarks import Benchmarks
from engine.screens.exemptions import Exemptions, any_of
from engine.screens.flagged import Flagged
from engine.screens.outages import Outages
from engine.screens.report import Report
from engine.screens.water import Water

_PRICE = "prices|offers+demand"
_BENCHMARK = "costs|reference_levels|schedules|demand"


class Screening(screening.Screening):
    stages = (REAL_TIME,)
    always_pre_dispatch = True
    uniform_price = True

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        peak = rules.whole("reference.peak_first_hour_ending"), rules.whole("reference.peak_last_hour_ending")
        self._history = History(replace(ReferenceRule.of(rules), peak=peak), inputs)
        self._imports = ImportHistory(rules, inputs)
        self._water = Water(rules, inputs)
        count = inputs.table("resources")["resource"].nunique()
        self._largest_offers, self._day_ends = Rolling(count, rules.whole("physical.days")), Rolling(count, 1)
        self._generator_days = max(rules.whole(f"{name}.days") for name in ("reference", "physical", "elg"))
        self._past_ratios: list[dict[str, object]] = []
        self._outages = Outages(rules, inputs)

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
        indexed = len(self._imports.interties) and self.inputs.source.span("external_prices")
        return max(self._generator_days, self.rules.whole("imports.days") if indexed else 0)

    @property
    def look_ahead(self) -> int:
        return self._outages.days

    def remember(self, observed: Observed) -> None:
        market, clock = observed.market, observed.market.clock
        self._imports.remember(observed)
        if clock.last < self.first - DAY * self._generator_days:
            return
        self._history.remember(observed)
        offered = np.where(market.offers.stated, market.offers.quantity, np.nan)
        self._largest_offers.add(clock.ordinals, np.fmax.reduceat(offered, clock.day_edges[:-1], axis=0))
        self._day_ends.add(clock.ordinals, observed.schedule[clock.day_edges[1:] - 1])
        if len(self._water.names):
            self._water.remember(observed)
            self._past_ratios += self._water.ratios() if clock.last < self.first else []

    def screen(self, observed: Observed, report: Report) -> None:
        market, rules, resources = observed.market, self.rules, observed.market.resources
        exempt, references = Exemptions(market, rules), References(self._history, market)
        nothing = np.zeros(0, dtype=np.int64)
        benchmarks = Benchmarks(references, rules, self._starting(market), nothing, nothing)
        flagged = Flagged(
            observed,
            benchmarks,
            economic.conduct(observed, benchmarks, exempt.from_economic, report),
            physical.conduct(observed, benchmarks, exempt.from_physical, self._largest_past_offer(market), report),
            imports.conduct(observed, self._imports, rules, exempt.from_all, report),
        )
        self._follow_up(flagged, exempt, report)
        shown = flagged.units | (report.complete & resources.generates & resources.active)
        report.add("references", benchmarks.of_units(shown).rows())
        if len(self._water.names):
            self._water.screen(observed, references.curves, exempt.from_all, report)

        review = np.array([day.weekday() == 0 or day == self.last for day in market.clock.days])
        drift.review(benchmarks, review, ~any_of(exempt.from_economic), report)
        for owner in np.unique(resources.portfolio[exempt.loads_with_generation]):
            report.note(f"{owner} holds both dispatchable load and generation. A load's bids are not tested (§2.5).")

    def _starting(self, market: Market) -> Bools:
        """By hour and resource: it had no schedule in the last hour of the day before."""
        running = np.array([exceeds(self._day_ends.before(day), 0.0).any(axis=1) for day in market.clock.ordinals])
        return ~running[market.clock.day]

    def _largest_past_offer(self, market: Market) -> Floats:
        """By hour and resource. A standing offer counts, even through an outage that is as old as the case."""
        past = [
            np.fmax.reduce(self._largest_offers.before(day), axis=1, initial=np.nan) for day in market.clock.ordinals
        ]
        return np.asarray(np.fmax(past, market.standing_offer_mw)[market.clock.day])

    def _follow_up(self, flagged: Flagged, exempt: Exemptions, report: Report) -> None:
        """The impact and profit tests, and how many hours each step leaves."""
        observed, market = flagged.observed, flagged.observed.market
        impact, profit, import_impact, import_profit = np.zeros((4, len(market.clock)), dtype=bool)
        for comparison in flagged.comparisons():
            raised, found = withholding.follow_up(flagged, comparison, self._outages, report)
            impact[raised] = profit[found] = True
            if flagged.imports.any():
                raised, found = import_pricing.follow_up(flagged, comparison, report)
                import_impact[raised] = import_profit[found] = True

        def funnel(track: str, price: Floats, conduct: Bools, impact: Bools, profit: Bools) -> None:
            every, screen = np.ones(len(price), dtype=bool), exceeds(price, self.rules.number("screen.price"))
            report.funnel(
                track, "hours", all=every, screen=screen, conduct=np.any(conduct, axis=1), impact=impact, profit=profit
            )

        if not any_of(exempt.from_physical)[market.resources.generates].all():
            funnel("Fossil and nuclear", observed.price, flagged.units, impact, profit)
        if len(self._imports.interties):
            funnel("Imports", imports.pre_dispatch_price(observed), flagged.imports, import_impact, import_profit)

    def finish(self, result: Result, report: Report) -> None:
        for rows in self._past_ratios:
            report.add("waer_history", rows)
        if len(self._imports.interties):
            report.add("import_index", self._imports.table(self.last.toordinal()).assign(date=str(self.last)))
            report.add("import_pooling", self._imports.pooling(self.last.toordinal()).assign(date=str(self.last)))
        if len(self._water.names):
            water_factors.note_common_cause(result, self.rules, report)
        drift.note(result["reference_drift"], report)
        resources = self.inputs.table("resources")
        for name in sorted(set(self.rules.names("exempt.plants")) - {*resources["resource"], *resources["plant"]}):
            report.note(f"exempt.plants names {name}, which is neither a plant nor a resource of this case.")
