"""Every test of the selected hour or interval, whatever its outcome: the answer to "why was this not flagged?"."""

import pandas as pd

from engine.formatting import is_among
from engine.market.time_axis import HOUR
from engine.parameters import CONDUCT, IMPACT, PROFIT
from engine.progress import Progress
from engine.results.tables import EXEMPT, TRIGGERED, UNTESTABLE
from engine.views.intervals import overlapping
from gui.background.threads import Jobs
from gui.model.formatting import span_in_words
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import Workspace, covering
from gui.panels.base import RulebookPanel
from gui.widgets.layout import boxed, column, label
from gui.widgets.table import Table
from storage.services import tables
from storage.text.labels import title_of_test, words


class WhyNotPanel(RulebookPanel[pd.DataFrame]):
    def __init__(self, workspace: Workspace, jobs: Jobs) -> None:
        super().__init__(workspace, jobs)
        self.answer, self.table = label(wrap=True), Table(wrap=True)
        self.set_content(boxed(column(self.answer, self.table, grow=self.table)))

    def fetch(self, view: RunView, selection: Selection, progress: Progress) -> pd.DataFrame:
        tests = view.explained(selection.time, progress, selection.participant)["tests"]
        specs = view.run.rulebook.tests if view.run.rulebook else {}
        daily = tests["test"].isin([name for name, spec in specs.items() if spec.period == "day"])
        tests = tests[tests["time"].between(selection.time, selection.time + HOUR, "left") | daily]
        if selection.participant:
            tests = tests[tests["participant"].isin([selection.participant, ""])]
        if selection.resource:
            resources = view.resources(selection.time)
            plant = resources.plant[resources.names == selection.resource]
            tests = tests[tests["resource"].isin(["", selection.resource, *plant])]
        return tests.sort_values(
            "test", key=lambda names: pd.Series(pd.Index(list(specs)).get_indexer(pd.Index(names))), kind="stable"
        )

    def draw(self, view: RunView, selection: Selection, data: pd.DataFrame) -> None:
        who = selection.resource or selection.participant
        self.table.set_title(f"{who or 'Everyone'}, {span_in_words(selection.span, view.timezone)}")
        shown = "resource test from_mw to_mw value threshold outcome clause reason"
        empty = "No test of this rulebook applies to it."
        self.table.explain_tests(view.run.rulebook)
        # The hour's tests give the answer, since a finding is made for an hour. The table narrows to the interval.
        short = data[data["minutes"] < 60]
        outside = short.index.difference(overlapping(short, selection.span).index)
        shown = "participant " * (not who) + "time minutes " * (not short.empty) + shown
        self.table.set_rows(data.drop(outside), "tests", view.timezone, shown, empty)
        sentences = _answer(view, selection, data), *_in_the_interval(view, selection, short, short.drop(outside))
        self.answer.setText(" ".join([*sentences, *tables.other_version(view.run)]))


def _in_the_interval(
    view: RunView, selection: Selection, of_hour: pd.DataFrame, of_interval: pd.DataFrame
) -> list[str]:
    """Say whether the interval had a part in what triggered in its hour."""
    in_hour, in_interval = (
        (view.headline.of_steps(tests, CONDUCT)["outcome"] == TRIGGERED).any() for tests in (of_hour, of_interval)
    )
    if not (selection.participant and selection.interval and in_hour):
        return []
    return [f"That is the answer for the hour. {'A' if in_interval else 'No'} conduct test triggered in this interval."]


def _answer(view: RunView, selection: Selection, tests: pd.DataFrame) -> str:
    if not selection.participant:
        return "Choose an hour, a participant and a resource in the bar above to narrow these down."
    findings = covering(view.findings, selection.time)
    findings = findings[findings["participant"] == selection.participant]
    named = any(
        is_among(name, names) for names in findings["resources"] for name in {selection.resource, *tests["resource"]}
    )
    conduct = view.headline.of_steps(tests, CONDUCT)
    triggered = conduct[conduct["outcome"] == TRIGGERED]
    if len(findings) and (not selection.resource or named):
        return f"Flagged: every test for {' and '.join(words(kind) for kind in findings['kind'])} triggered."
    others = " Its owner's finding in this hour rests on other resources." if len(findings) else ""
    mitigated = view.mitigation["resources"][view.mitigation["time"] == selection.time]
    if any(is_among(selection.resource, names) for names in mitigated if names):
        others += " Its offer is still mitigated, because of an earlier finding."
    later = view.headline.of_steps(tests[tests["outcome"] != TRIGGERED], IMPACT, PROFIT)
    stopping = later if len(triggered) else conduct if len(conduct) else tests
    if len(lacking := stopping[stopping["outcome"] == UNTESTABLE]):
        first = lacking.iloc[0]
        test = f"“{title_of_test(first['test'], view.run.rulebook)}” could not be applied"
        subject = f" to {first['resource']}" if first["resource"] else ""
        return f"Not flagged, but not cleared: {test}{subject}. {first['reason']}{others}"
    if (stopping["outcome"] == EXEMPT).all() and triggered.empty:
        return f"Not tested: it is exempt from every conduct test, or none applies to it.{others}"
    if conduct.empty:
        return f"Not flagged: the tests below did not all trigger.{others}"
    if triggered.empty:
        return f"Not flagged: no conduct test triggered, so the later tests were not applied to it.{others}"
    reason = "".join(f" {text}" for text in later["reason"].head(1))
    return f"Not flagged: a conduct test triggered, but a later test did not.{reason}{others}"
