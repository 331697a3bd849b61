"""A run of a rulebook against what the operator really mitigated.

The log is no input to any test, so it is read as the case now has it: importing it needs no new run.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from engine.analysis import operator_log
from engine.analysis.operator_log import BOTH, OPERATOR_ONLY, RULEBOOK_ONLY, UNKNOWN, days_of
from engine.errors import Refusal
from engine.formatting import counted, listed
from engine.market.time_axis import TimeAxis
from engine.parameters import Rulebook
from engine.progress import Progress, no_progress, subrange
from engine.results.tables import UNTESTABLE
from storage.db.case import Case
from storage.db.runs import Run
from storage.services import running

LOG = "mitigation_log"
TABLES = ("operator_comparison", "operator_agreement")


@dataclass(frozen=True)
class OperatorComparison:
    run: Run
    rules: Rulebook
    timezone: str
    rows: pd.DataFrame
    """The `operator_comparison` table. An `operator_only` row has its test only once its day is `explained`."""
    covered: frozenset[date]
    """The run's days for which the log has a row."""
    unexplained: frozenset[date]
    mitigated: bool
    """Whether the run mitigated anything. Otherwise its findings are compared."""

    @classmethod
    def of(cls, case: Case, run: Run) -> "OperatorComparison":
        """From stored results alone, which is quick."""
        if not (rules := run.rulebook):
            raise Refusal(f"Run {run.id} applied no rulebook. Run one, to compare it with the operator's log.")
        if not case.snapshot().holds(LOG):
            raise Refusal(f"The case has no {LOG}. Import what the operator mitigated, as time and resource.")
        inputs = case.inputs(run.revision)
        zone = inputs.settings.timezone
        clock = TimeAxis(run.first, run.last, zone)
        log = case.snapshot().rows(LOG, clock.start, clock.end)
        log = log[log["stage"].isin(["", run.stage])].astype({"resource": "str", "kind": "str"})
        covered = frozenset(days_of(log["time"], zone))
        mitigation = case.result(run, "mitigation_hours")
        rows = operator_log.compared(
            operator_log.by_hour(log, zone),
            set(covered),
            case.result(run, "findings"),
            mitigation,
            inputs.table("resources"),
            zone,
        )
        days, alone = days_of(rows["time"], zone), rows["agreement"] == RULEBOOK_ONLY
        for day, own in rows[alone].groupby(days[alone]):
            assert isinstance(day, date)
            hours = TimeAxis(day, day, zone)
            tests = case.result(run, "tests", hours.start, hours.end)
            rows.loc[own.index] = operator_log.with_partings(own, tests, rules)
        return cls(
            run, rules, zone, rows, covered, frozenset(days[rows["agreement"] == OPERATOR_ONLY]), len(mitigation) > 0
        )

    def with_tests(self, day: date, tests: pd.DataFrame) -> "OperatorComparison":
        """Explained for one more day, given its complete tests."""
        rows = self.rows.copy()
        own = rows[(rows["agreement"] == OPERATOR_ONLY) & (days_of(rows["time"], self.timezone) == day)]
        if len(own):
            rows.loc[own.index] = operator_log.with_partings(own, tests, self.rules)
        return replace(self, rows=rows, unexplained=self.unexplained - {day})

    def explained(
        self, case: Case, progress: Progress = no_progress, days: Collection[date] | None = None
    ) -> "OperatorComparison":
        """A run stores only what triggered, so each day on which the operator alone acted is screened again."""
        found, wanted = self, sorted(day for day in self.unexplained if days is None or day in days)
        for number, day in enumerate(wanted):
            step = subrange(progress, number / len(wanted), (number + 1) / len(wanted))
            found = found.with_tests(day, running.explain(case, self.run, day, step)["tests"])
        return found

    @property
    def by_resource(self) -> pd.DataFrame:
        return operator_log.by_resource(self.rows)

    def in_words(self) -> str:
        run, count = self.run, self.rows["agreement"].value_counts()
        both, theirs, ours, unknown = (
            int(count.get(each, 0)) for each in (BOTH, OPERATOR_ONLY, RULEBOOK_ONLY, UNKNOWN)
        )
        acted, days = "mitigated" if self.mitigated else "flagged", (run.last - run.first).days + 1
        if not self.covered:
            stage = run.stage.replace("_", "-")
            return f"The log has no {stage} row from {run.first} to {run.last}, so what the operator did is not known."
        message = f"On the days that the log covers, the operator mitigated nothing and {run.name} {acted} nothing."
        if both or theirs or ours:
            message = (
                f"The operator mitigated {counted(both + theirs, 'resource-hour')}, and {run.name} {acted} {both:,} of "
                f"those and {ours:,} more."
            )
        stops = self.rows[(self.rows["agreement"] == OPERATOR_ONLY) & (self.rows["test"] != "")]
        untested = stops["outcome"] == UNTESTABLE
        if len(stops) and not self.unexplained:
            each = stops["test"][~untested].value_counts().head(3)
            where = [f"stops at “{self.rules.tests[str(test)].title}” in {hours:,}" for test, hours in each.items()]
            where += [f"lacks the data for a test in {untested.sum():,}"] * bool(untested.any())
            message += f" Where the operator alone acted, the rulebook {listed(where)}."
        if len(self.covered) < days:
            message += f" The log covers {len(self.covered):,} of the run's {days:,} days, and the rest are unknown"
            message += f", with {counted(unknown, 'resource-hour')} that the rulebook {acted}." if unknown else "."
        return message


def table(case: Case, name: str, run: Run, day: date | None, progress: Progress) -> tuple[pd.DataFrame, list[str]]:
    """One of `TABLES` and its sentence. With a `day`, no other is screened again."""
    found = OperatorComparison.of(case, run)
    if name == "operator_agreement":
        return found.by_resource, [found.in_words()]
    found = found.explained(case, progress, [day] if day else None)
    return found.rows, [found.in_words()]
