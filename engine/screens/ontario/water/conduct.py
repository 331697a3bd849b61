"""Energy-limited plants, day by day: their history and the conduct test (Ontario framework, section 3.3)."""

import numpy as np

from engine.arrays import Bools
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.parameters import Rulebook
from engine.references.rolling import Rolling
from engine.references.standard import DaysHeld, HistoryStandard
from engine.results.recorder import ResultRecorder, Subjects, Verdict
from engine.results.tables import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.screens.exemptions import ExemptionMasks
from engine.screens.ontario.water import impact
from engine.screens.ontario.water.other_causes import Factors
from engine.screens.ontario.water.reallocation import Reallocation
from engine.screens.ontario.water.waer import Allocation, Plants, WaerLimits, plant_names
from engine.screens.profit import CostCurves
from engine.tolerance import exceeds

TRACK = "Water"

_REAL = (
    "In real time it is {value:.2f}%, against {threshold:.2f}%: the lower of {bottom:.2f}% (the bottom of {days} past "
    "ratios) and {share:g} × their average of {average:.2f}%."
)
_BOTH = _REAL + " In pre-dispatch it is {ahead:.2f}%, against {ahead_threshold:.2f}%."
_ALONE = _REAL + " This rests on real time alone."
_NO_PRICE = Verdict(UNTESTABLE, "An hour of the day has no price")
_LOW_PRICE = Verdict(
    EXEMPT, "No price of the day is above the materiality screen", "The highest is {highest:$}, against {screen:$}."
)
_NO_SCHEDULE = Verdict(UNTESTABLE, "An hour of the day has no schedule")
_NO_RATIO = Verdict(UNTESTABLE, "No energy, or no ideal revenue above zero, so no ratio")
_THIN = Verdict(UNTESTABLE, "Too few past ratios", "There are {days}.")
_NO_PRE_DISPATCH = Verdict(
    UNTESTABLE,
    "No pre-dispatch ratio, or too few past ones",
    "Import pre-dispatch prices and schedules, or set elg.require_pre_dispatch to false. " + _REAL,
)
_LOW, _NOT_LOW = "The ratio is unusually low", "The ratio is not unusually low"
_LOW_IN_REAL_TIME_ONLY = Verdict(NOT_TRIGGERED, "The ratio is low in real time, but not in pre-dispatch", _BOTH)


class Water:
    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules, self.names = rules, plant_names(inputs)
        days = rules.integer("elg.days")
        self._history = {stage: Rolling(len(self.names), days) for stage in (REAL_TIME, PRE_DISPATCH)}
        self._days_held = DaysHeld(HistoryStandard.of(rules), days)
        self._factors = Factors(rules, len(self.names))
        self._standing: dict[str, WaerLimits] = {}

    def update_history(self, observed: Actuals) -> None:
        plants, ahead = Plants(observed.market, self.names), observed.at(PRE_DISPATCH)
        allocations = {
            REAL_TIME: Allocation.of(observed, plants),
            PRE_DISPATCH: Allocation.of(ahead, plants, ahead.market.named("prices", "schedules", "demand")),
        }
        lowest = self._rules.number("elg.lowest_past_ratio")
        self._days_held.update_history(observed.market.clock.ordinals, allocations[REAL_TIME].energy)
        for stage, allocation in allocations.items():
            self._history[stage].add(observed.market.clock.ordinals, np.maximum(allocation.waer, lowest))
            self._standing[stage] = WaerLimits.of(allocation, self._history[stage], self._rules)
        self._factors.update_history(observed, allocations[REAL_TIME])

    def ratios(self) -> list[dict[str, object]]:
        """The rows of the block last remembered, for each stage."""
        return [standing.rows(stage) for stage, standing in self._standing.items()]

    def screen(
        self, observed: Actuals, cost_curves: CostCurves, exempt: ExemptionMasks, report: ResultRecorder
    ) -> None:
        """Test the block last remembered."""
        real, rules = self._standing[REAL_TIME], self._rules
        for rows in self.ratios():
            report.add("waer", rows)
        triggered = self._conduct(exempt, report)
        marked = self._factors.explain(real, triggered, report)
        reallocation = Reallocation.of(real, triggered, rules, report)
        caveats = {
            (day, plant): self._caveats(day, plant, factors, reallocation.slack[day, plant])
            for (day, plant), factors in marked.items()
        }
        ordinals = observed.market.clock.ordinals.tolist()
        thin = np.array(
            [self._days_held.too_thin(day, 24 * past, past) for day, past in zip(ordinals, real.past_days, strict=True)]
        )
        impact.follow_up(observed, reallocation, cost_curves, caveats, thin, rules, report)
        screened = exceeds(real.allocation.highest_price, rules.number("screen.price"))
        report.funnel(TRACK, "days", all=len(screened), screen=screened)

    def _conduct(self, exempt: ExemptionMasks, report: ResultRecorder) -> Bools:
        """By day and plant: the ratio is unusually low in both stages."""
        real, ahead, rules = self._standing[REAL_TIME], self._standing[PRE_DISPATCH], self._rules
        allocation, plants = real.allocation, real.allocation.plants
        clock, screen = plants.clock, rules.number("screen.price")
        day, plant = at = np.nonzero(np.broadcast_to(plants.present, real.waer.shape))
        highest, alone, low = allocation.highest_price[day], ~ahead.tested[at], real.low[at]
        triggered = np.zeros(real.waer.shape, dtype=bool)
        triggered[at] = report.test(
            "conduct.water",
            Subjects(
                clock.times[clock.day_edges[day]],
                plant,
                plants.participant,
                plants.names.to_numpy(),
                minutes=60 * np.diff(clock.day_edges)[day],
            ),
            [
                *((plants.wholly(units)[plant], verdict) for units, verdict in exempt),
                (np.isnan(highest), _NO_PRICE),
                (~exceeds(highest, screen), _LOW_PRICE),
                (np.isnan(allocation.energy[at]), _NO_SCHEDULE),
                (np.isnan(real.waer[at]), _NO_RATIO),
                (np.isnan(real.threshold[at]), _THIN),
                (alone & rules.flag("elg.require_pre_dispatch"), _NO_PRE_DISPATCH),
                (alone & low, Verdict(TRIGGERED, _LOW, _ALONE)),
                (alone, Verdict(NOT_TRIGGERED, _NOT_LOW, _ALONE)),
                (~low, Verdict(NOT_TRIGGERED, _NOT_LOW, _BOTH)),
                (~ahead.low[at], _LOW_IN_REAL_TIME_ONLY),
                (True, Verdict(TRIGGERED, _LOW, _BOTH)),
            ],
            keep=low,
            value=real.waer[at],
            threshold=real.threshold[at],
            bottom=real.bottom[at],
            average=real.average[at],
            days=real.past_days[at],
            share=rules.number("elg.materiality"),
            ahead=ahead.waer[at],
            ahead_threshold=ahead.threshold[at],
            highest=highest,
            screen=screen,
        )
        return triggered

    def _caveats(self, day: int, plant: int, factors: list[str], slack: float) -> list[str]:
        """What a finding must say of one of its plants."""
        name, wanted = self.names[plant], self._rules.integer("elg.days")
        both_stages = self._standing[PRE_DISPATCH].tested[day, plant]
        days = self._standing[REAL_TIME].past_days[day, plant]
        sentences = [
            (bool(factors), f"Other factors to weigh for {name}: {'; '.join(factors)}."),
            (not both_stages, f"The conduct test for {name} rests on real time alone."),
            (days < wanted, f"The limits for {name} rest on {days} of the {wanted} days that the rule asks for."),
            (slack > 0, f"Within its limits {name} falls ${slack:,.2f} short of its usual ratio."),
        ]
        return [sentence for applies, sentence in sentences if applies]
