"""Energy-limited plants, day by day: their history and the conduct test (Ontario framework, section 3.3)."""

from typing import Any

import numpy as np

from engine.arrays import Bools
from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.market.tables import PRE_DISPATCH, REAL_TIME
from engine.parameters import Rulebook
from engine.references.rolling import Rolling
from engine.references.standard import DaysHeld, HistoryStandard
from engine.references.waer import Allocation, Plants, WaerLimits, plant_names
from engine.results.reasons import Caveat, Exempt, NotTriggered, Triggered, Untestable
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens.exemptions import ExemptionMasks
from engine.screens.findings import SHORT_OF_DAYS, Remark
from engine.screens.ontario.water import impact
from engine.screens.ontario.water.other_causes import Factors
from engine.screens.ontario.water.reallocation import Reallocation
from engine.screens.profit import CostCurves
from engine.tolerance import exceeds

TRACK = "Water"

_REAL = (
    "In real time it is {value:.2f}%, against {threshold:.2f}%: the lower of {bottom@history:.2f}% (the bottom of "
    "{days@history} past ratios) and {share@public:g} × their average of {average@history:.2f}%."
)
_BOTH = _REAL + " In pre-dispatch it is {ahead@history:.2f}%, against {ahead_threshold@history:.2f}%."
_ALONE = _REAL + " This rests on real time alone."
_NO_PRICE = Untestable("no_price", "An hour of the day has no price")
_LOW_PRICE = Exempt(
    "low_price",
    "No price of the day is above the materiality screen",
    "The highest is {highest:$}, against {screen:$}.",
)
_NO_SCHEDULE = Untestable("no_schedule", "An hour of the day has no schedule")
_NO_RATIO = Untestable("no_ratio", "No energy, or no ideal revenue above zero, so no ratio")
_THIN = Untestable("few_ratios", "Too few past ratios", "There are {days@history}.")
_NO_PRE_DISPATCH = Untestable(
    "no_pre_dispatch",
    "No pre-dispatch ratio, or too few past ones",
    "Import pre-dispatch prices and schedules, or set elg.require_pre_dispatch to false. " + _REAL,
)
_LOW, _NOT_LOW = "The ratio is unusually low", "The ratio is not unusually low"
_LOW_IN_REAL_TIME_ONLY = NotTriggered(
    "low_in_real_time", "The ratio is low in real time, but not in pre-dispatch", _BOTH
)
_OTHER_FACTORS = Caveat("other_factors", "Other factors to weigh for {plant@own}: {factors@public}.")
_REAL_TIME_ALONE = Caveat("real_time_alone", "The conduct test for {plant@own} rests on real time alone.")
_FEW_RATIOS = Caveat("few_ratios", f"The limits for {{plant@own}} rest {SHORT_OF_DAYS}")
_SLACK = Caveat("slack", "Within its limits {plant@own} falls {slack:$} short of its usual ratio.")


class Water:
    def __init__(self, rules: Rulebook, inputs: Inputs) -> None:
        self._rules, self.names = rules, plant_names(inputs)
        days = rules.integer("elg.days")
        self._history = {stage: Rolling(len(self.names), days) for stage in (REAL_TIME, PRE_DISPATCH)}
        self._days_held = DaysHeld(HistoryStandard.of(rules), days)
        self._factors = Factors(rules, len(self.names))
        self._limits: dict[str, WaerLimits] = {}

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
            self._limits[stage] = WaerLimits.of(allocation, self._history[stage], self._rules)
        self._factors.update_history(observed, allocations[REAL_TIME])

    def ratios(self) -> list[dict[str, object]]:
        """The rows of the block last taken into history, for each stage."""
        return [limits.rows(stage) for stage, limits in self._limits.items()]

    def screen(
        self, observed: Actuals, cost_curves: CostCurves, exempt: ExemptionMasks, report: ResultRecorder
    ) -> None:
        """Test the block last taken into history."""
        real, rules = self._limits[REAL_TIME], self._rules
        for rows in self.ratios():
            report.add("waer", rows)
        triggered = self._conduct(exempt, report)
        marked = self._factors.explain(real, triggered, report)
        reallocation = Reallocation.of(observed, real, triggered, rules, report)
        caveats = {
            (day, plant): self._caveats(day, plant, factors, reallocation.slack[day, plant])
            for (day, plant), factors in marked.items()
        }
        ordinals = observed.market.clock.ordinals.tolist()
        thin = np.array(
            [self._days_held.too_thin(day, 24 * past, past) for day, past in zip(ordinals, real.past_days, strict=True)]
        )
        impact.follow_up(observed, reallocation, cost_curves, caveats, thin, rules, report)
        screened = exceeds(np.fmax.reduce(real.allocation.highest_price, axis=1), rules.number("screen.price"))
        report.funnel(TRACK, "days", all=len(screened), screen=screened)

    def _conduct(self, exempt: ExemptionMasks, report: ResultRecorder) -> Bools:
        """By day and plant: the ratio is unusually low in both stages."""
        real, ahead, rules = self._limits[REAL_TIME], self._limits[PRE_DISPATCH], self._rules
        allocation, plants = real.allocation, real.allocation.plants
        clock, screen = plants.clock, rules.number("screen.price")
        day, plant = at = np.nonzero(np.broadcast_to(plants.present, real.waer.shape))
        highest, alone, low = allocation.highest_price[at], ~ahead.tested[at], real.low[at]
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
                (alone & low, Triggered("low_alone", _LOW, _ALONE)),
                (alone, NotTriggered("not_low_alone", _NOT_LOW, _ALONE)),
                (~low, NotTriggered("not_low", _NOT_LOW, _BOTH)),
                (~ahead.low[at], _LOW_IN_REAL_TIME_ONLY),
                (True, Triggered("low", _LOW, _BOTH)),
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

    def _caveats(self, day: int, plant: int, factors: list[str], slack: float) -> list[Remark]:
        """What a finding must say of one of its plants."""
        days, wanted = int(self._limits[REAL_TIME].past_days[day, plant]), self._rules.integer("elg.days")
        name = {"plant": self.names[plant]}
        remarks: list[tuple[bool, Caveat, dict[str, Any]]] = [
            (bool(factors), _OTHER_FACTORS, {"factors": "; ".join(factors)}),
            (not self._limits[PRE_DISPATCH].tested[day, plant], _REAL_TIME_ALONE, {}),
            (days < wanted, _FEW_RATIOS, {"days": days, "wanted": wanted}),
            (slack > 0, _SLACK, {"slack": float(slack)}),
        ]
        return [(caveat, name | figures) for applies, caveat, figures in remarks if applies]
