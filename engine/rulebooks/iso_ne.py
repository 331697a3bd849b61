"""ISO New England's mitigation: the pivotal supplier test and General Threshold Energy mitigation."""

from dataclasses import replace
from datetime import date

import numpy as np

from engine.dispatch.observed import Observed
from engine.market.inputs import Inputs
from engine.market.tables import DAY_AHEAD, REAL_TIME
from engine.parameters import Rulebook
from engine.references.history import History, ReferenceRule
from engine.references.levels import References
from engine.results import EXEMPT, UNTESTABLE, Result
from engine.screens import pivotal, screening
from engine.screens.mitigated import clear_again
from engine.screens.mitigation import Mitigation
from engine.screens.report import Report, Verdict


class Screening(screening.Screening):
    stages = (REAL_TIME, DAY_AHEAD)

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        cheapest = rules.number("reference.cheapest_percent")
        self._history = History(replace(ReferenceRule.of(rules), cheapest_percent=cheapest, cost_is_floor=True), inputs)

    @classmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(rules.tests, ("offers", "demand"))

    @property
    def look_back(self) -> int:
        return self.rules.whole("reference.days")

    def remember(self, observed: Observed) -> None:
        """Offers accepted in either market count, on the days for which the case tells the two apart."""
        self._history.remember(observed)
        other = observed.at(DAY_AHEAD if observed.market.stage == REAL_TIME else REAL_TIME)
        self._history.remember(other, other.market.named("offers", "schedules"))

    def screen(self, observed: Observed, report: Report) -> None:
        market = observed.market
        is_pivotal = pivotal.test(observed, report)
        of_pivotal = is_pivotal[:, market.resources.owner]
        unknown = np.broadcast_to(np.isnan(pivotal.Margin.of(observed).margin)[:, None], of_pivotal.shape)
        wrong_stage = np.full(of_pivotal.shape, market.stage == DAY_AHEAD and not self.rules.flag("gte.day_ahead"))
        gte = Mitigation("gte", observed, References(self._history, market), self.rules, report)
        flagged = gte.conduct(
            [
                (wrong_stage, Verdict(EXEMPT, "It applies in real time only")),
                (unknown, Verdict(UNTESTABLE, "The pivotal supplier test could not be applied")),
                (~of_pivotal, Verdict(EXEMPT, "Its owner is not pivotal")),
            ]
        )
        shadow = gte.impact(flagged)
        shadow.record(report, gte.references)
        clear_again(observed, report, replace(shadow.offers, units=shadow.mitigated))
        steps = {"pivotal": is_pivotal, "conduct": flagged, "impact": shadow.mitigated}
        every = np.ones(len(market.clock), dtype=bool)
        report.funnel(
            "General threshold energy",
            "hours",
            all=every,
            **{step: np.any(left, axis=1) for step, left in steps.items()},
        )

    def finish(self, result: Result, report: Report) -> None:
        """Every result of this rulebook belongs to its own hour."""
