"""The Ontario Market Surveillance Panel's 2006 framework: fossil units, imports and energy-limited plants."""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.compare import exceeds
from engine.dispatch.observed import Observed
from engine.market.clock import DAY
from engine.market.inputs import Inputs
from engine.market.tables import REAL_TIME
from engine.parameters import Rulebook
from engine.references.history import History, ReferenceRule
from engine.references.import_index import ImportHistory
from engine.references.levels import References
from engine.references.rolling import Rolling
from engine.results import Result
from engine.screens import drift, economic, imports, outages, physical, screening, water_factors
from engine.screens.benchmarks import Benchmarks
from engine.screens.exemptions import Exemptions, any_of
from engine.screens.report import Report
from engine.screens.water import Water
from engine.screens.withholding import Withholding

_PRICE = "prices|offers+demand"
_BENCHMARK = "costs|reference_levels|schedules|demand"


class Screening(screening.Screening):
    stages = (REAL_TIME,)
    always_pre_dispatch = True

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
        self._outages: list[outages.FlaggedOutage] = []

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
        market, rules, clock = observed.market, self.rules, observed.market.clock
        exempt, references = Exemptions(market, rules), References(self._history, market)
        running = np.array([exceeds(self._day_ends.before(day), 0.0).any(axis=1) for day in clock.ordinals])
        nothing = np.zeros(0, dtype=np.int64)
        benchmarks = Benchmarks(references, rules, ~running[clock.day], nothing, nothing)
        past = np.array(
            [np.fmax.reduce(self._largest_offers.before(day), axis=1, initial=np.nan) for day in clock.ordinals]
        )
        past = np.where(np.isnan(past), market.standing_offer_mw, past)[clock.day]

        priced_up = economic.conduct(observed, benchmarks, exempt.from_economic, report)
        withheld = physical.conduct(observed, benchmarks, exempt.from_physical, past, report)
        import_levels = imports.conduct(observed, self._imports, rules, exempt.from_all, report)
        flagged = Withholding(observed, benchmarks, priced_up, withheld, import_levels, report)
        flagged.follow_up()
        self._outages += flagged.outages
        shown = flagged.units | (report.complete & market.resources.generates & market.resources.active)
        report.add("references", benchmarks.of_units(shown).rows())

        every, screen, left = np.ones(len(clock), dtype=bool), rules.number("screen.price"), flagged.left
        if not any_of(exempt.from_physical)[market.resources.generates].all():
            steps = {"conduct": np.any(flagged.units, axis=1), "impact": left["impact"], "profit": left["profit"]}
            report.funnel("Fossil and nuclear", "hours", all=every, screen=exceeds(observed.price, screen), **steps)
        if len(self._imports.interties):
            steps = {
                "conduct": np.any(flagged.imports, axis=1),
                "impact": left["impact.import"],
                "profit": left["profit.import"],
            }
            report.funnel(
                "Imports", "hours", all=every, screen=exceeds(imports.pre_dispatch_price(observed), screen), **steps
            )
        if len(self._water.names):
            self._water.screen(observed, references.curves, exempt.from_all, report)
        review = np.array([day.weekday() == 0 or day == self.last for day in clock.days])
        drift.review(benchmarks, review, ~any_of(exempt.from_economic), report)

    def finish(self, result: Result, report: Report) -> None:
        for rows in self._past_ratios:
            report.add("waer_history", rows)
        outages.report_whole(self._outages, self.inputs, self.rules, report)
        report.add("import_index", self._imports.table(self.last.toordinal()).assign(date=self.last.isoformat()))
        report.add("import_pooling", self._imports.pooling(self.last.toordinal()).assign(date=self.last.isoformat()))
        water_factors.note_common_cause(result, self.rules, report)
        drift.note(result["reference_drift"], report)
        resources = self.inputs.table("resources")
        for name in set(self.rules.names("exempt.plants")) - {*resources["resource"], *resources["plant"]}:
            report.note(f"exempt.plants names {name}, which is neither a plant nor a resource of this case.")
