"""The interface for a rulebook that comes in a package of its own. These names keep working from release to release.

docs/new-market.md explains them.
"""

import traceback
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from engine.arrays import Bools, Floats, Numbers
from engine.dispatch.actuals import Actuals
from engine.errors import Cancelled, Refusal
from engine.market.inputs import Inputs
from engine.parameters import CONDUCT, IMPACT, Rulebook
from engine.references.history import History, ReferenceRule
from engine.references.levels import References
from engine.results.reasons import Exempt, NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.screens import base
from engine.screens.ex_ante.conduct_impact import Mitigation
from engine.screens.ex_ante.funnel import funnel
from engine.screens.ex_ante.reclear import clear_again
from engine.screens.pivotal import Margin
from engine.tolerance import exceeds, reaches

__all__ = ["Days", "Exempt", "NotTriggered", "Refusal", "Screening", "Triggered", "Untestable", "exceeds", "reaches"]

Verdicts = Sequence[tuple[Bools | bool, Verdict]]
_NO_PAST = ReferenceRule(days=1, min_hours=1, band_mw=10, fuel_share=0)


class Days:
    """Some days of the market, and the tests that can be applied to them."""

    def __init__(self, observed: Actuals, history: History, rules: Rulebook, report: ResultRecorder) -> None:
        self._observed, self._history, self._rules, self._report = observed, history, rules, report
        self._market, self._margin = observed.market, Margin.of(observed)
        self.portfolios: list[str] = self._market.resources.portfolios.tolist()
        self.offered_mw: Floats = self._margin.offered
        self.margin_mw: Floats = self._margin.margin[:, None]
        self.demand_mw: Floats = self._market.clock.by_hour(self._market.demand.mean(axis=1))[:, None]
        self.price: Floats = self._market.clock.by_hour(observed.price)[:, None]

    def column(self, name: str) -> np.ndarray:
        """By resource, a column of the resources table."""
        return self._market.resources.rows[name].to_numpy()

    def test_portfolios(self, test: str, verdicts: Verdicts, value: Numbers, threshold: Numbers) -> Bools:
        """Give each hour and portfolio the first verdict whose condition it meets, and return those that trigger."""
        shape = self.offered_mw.shape

        def each(values: Numbers | Bools) -> np.ndarray:
            return np.broadcast_to(values, shape).ravel()

        subjects = Subjects.portfolio_hours(self._market, *np.indices(shape).reshape(2, -1))
        options = [(each(condition), verdict) for condition, verdict in verdicts]
        return self._report.test(test, subjects, options, value=each(value), threshold=each(threshold)).reshape(shape)

    def by_resource(self, of_portfolios: Bools) -> Bools:
        """Values by hour and portfolio, by hour and resource."""
        return of_portfolios[:, self._market.resources.owner]

    def mitigate(self, kind: str, left_out: Verdicts = ()) -> None:
        """Apply `conduct.KIND` and `impact.KIND` to generators' offers, and record the findings and the mitigation."""
        market, report = self._market, self._report
        shape = len(self.offered_mw), len(market.resources)
        grounds = [(market.clock.by_period(np.broadcast_to(mask, shape)), verdict) for mask, verdict in left_out]
        references = References(self._history, market)
        mitigation = Mitigation(kind, self._observed, references, self._rules, report)
        failed = mitigation.conduct(grounds)
        shadow = mitigation.impact(failed)
        shadow.record(report, references)
        clear_again(self._observed, report, replace(shadow.offers, units=shadow.mitigated))
        funnel(report, market, kind.replace("_", " ").capitalize(), conduct=failed, impact=shadow.mitigated)


class Screening(base.Screening):
    """A package subclasses this, and writes `apply`."""

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        self._looks_back = "reference.days" in rules.parameters
        self.history: History = History(ReferenceRule.of(rules) if self._looks_back else _NO_PAST, inputs)

    def apply(self, days: Days) -> None:
        raise Refusal(f"The package of the rulebook {self.rules.base} has no method apply. Ask its author to add one.")

    @classmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        levels = () if "reference.days" in rules.parameters else ("costs|reference_levels",)
        return {
            name: ("offers", *{CONDUCT: levels, IMPACT: ("demand",)}.get(test.step, ()))
            for name, test in rules.tests.items()
        }

    @property
    def look_back(self) -> int:
        return self.history.rule.days * self._looks_back

    def update_history(self, observed: Actuals) -> None:
        if self._looks_back:
            self.history.update_history(observed)

    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        days = Days(observed, self.history, self.rules, report)
        try:
            self.apply(days)
        except (Refusal, Cancelled, MemoryError):
            raise
        except Exception as error:
            # The first frame is this one, and the second is that of `apply`, if it could be called at all.
            place = traceback.extract_tb(error.__traceback__, limit=2)[-1]
            raise Refusal(
                f"The rulebook {self.rules.base} failed at line {place.lineno} of {place.filename} "
                f"({type(error).__name__}: {str(error).strip()}). The case is as it was. Tell the package's author."
            ) from error
