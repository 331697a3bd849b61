"""The IESO's ex-ante mitigation of energy offers: conduct and impact, with thresholds by class of constrained area."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from engine.dispatch.actuals import Actuals
from engine.market.inputs import Inputs
from engine.parameters import Rulebook
from engine.references.history import History, ReferenceRule
from engine.references.levels import References
from engine.references.standard import judged_by_cost
from engine.results.recorder import ResultRecorder
from engine.results.tables import Result
from engine.screens import base
from engine.screens.ex_ante import areas
from engine.screens.ex_ante.conduct_impact import Mitigation, at_reference, report_levels
from engine.screens.ex_ante.funnel import funnel
from engine.screens.ex_ante.reclear import clear_again
from engine.screens.ex_ante.shadow import shadow_run

_BROAD = "bca"


class Screening(base.Screening):
    days_independent = True

    def __init__(self, rules: Rulebook, inputs: Inputs, first: date, last: date) -> None:
        super().__init__(rules, inputs, first, last)
        self.history: History = History(replace(ReferenceRule.of(rules), cost_is_floor=True), inputs)
        self._classes = rules.names("areas")

    @classmethod
    def needs(cls, rules: Rulebook) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(rules.tests, ("offers", "demand"))

    @property
    def look_back(self) -> int:
        return self.rules.integer("reference.days")

    def update_history(self, observed: Actuals) -> None:
        self.history.update_history(observed)

    def screen(self, observed: Actuals, report: ResultRecorder) -> None:
        if not self._classes:
            return
        # The IESO's own levels are costs. Those of stored energy hold its value, which past offers show better.
        at_cost = judged_by_cost(observed.market) & self.rules.flag("reference.cost_first")
        references = References(self.history, observed.market, at_cost=at_cost)
        congestion = self.rules.number("congestion.amount")
        within, tests, flagged = {}, {}, {}
        for name in self._classes:
            within[name] = areas.by_class(observed, name, self._classes, congestion if name == _BROAD else None)
            tests[name] = Mitigation(name, observed, references, self.rules, report)
            flagged[name] = tests[name].conduct(within[name].left_out, with_levels=False)
            within[name].report(report, f"area.{name}", flagged[name])
        failed = np.any(list(flagged.values()), axis=0)
        report_levels([(tests[name], within[name].inside) for name in tests], failed)

        # One reference level run serves every class. Pre-processing keeps it from raising any lamination.
        offers = at_reference(references, failed, self.rules.flag("mitigation.never_raise"))
        run = shadow_run(observed, offers)
        shadows = {name: tests[name].impact(flagged[name], run, failed) for name in tests}
        mitigated = np.any([shadow.mitigated for shadow in shadows.values()], axis=0)
        clear_again(observed, report, replace(offers, units=mitigated))
        for name, shadow in shadows.items():
            shadow.record(report, references)
            funnel(
                report,
                observed.market,
                name.upper(),
                area=within[name].inside,
                conduct=flagged[name],
                impact=shadow.mitigated,
            )

    def finish(self, result: Result, report: ResultRecorder) -> None:
        named = {area for area in self.inputs.table("resources")["area"] if area}
        if unknown := sorted(area for area in named if area.lower() not in self._classes):
            report.note(
                f"The case names areas that are no class of this rulebook: {'; '.join(unknown)}. To give one "
                "thresholds of its own, add it to the parameter areas."
            )

    def gaps(self) -> Iterator[base.Gap]:
        named = self.inputs.table("resources")["area"].str.lower().isin(self._classes)
        if not named.any() and not self.inputs.network.has_locations:
            detail = "The case has no network, and places no resource in a constrained area."
            yield base.Gap(
                "constrained areas", detail, "Import buses and branches, or set the area of those in one to BCA."
            )
