"""What a run came to, as sentences."""

from typing import Any

import pandas as pd

from engine.results import UNTESTABLE
from engine.screens.report import worded
from engine.wording import counted, dollars
from storage.runs import REUSED


def funnel_in_words(funnel: pd.DataFrame) -> list[str]:
    """For each track, how many hours or days were left after each step."""
    said = []
    for track, steps in funnel.groupby("track", sort=False):
        left = (f"{step} {count:,.0f}" for step, count in steps[["step", "count"]].to_numpy())
        said.append(f"{track}, {steps['unit'].iloc[0]} left after each step: {', '.join(left)}.")
    return said


def mitigation_in_words(hours: pd.DataFrame, payments: pd.DataFrame) -> str:
    """The totals of `mitigation_hours` and `mitigation_payments`, whether or not their findings are reliable."""

    def moved(rows: pd.DataFrame, column: str) -> str:
        return worded("from {:$} to {:$}", *(rows[name].sum(min_count=1) for name in (column, f"mitigated_{column}")))

    made_whole = payments[(payments["make_whole"] - payments["mitigated_make_whole"]).abs() > 0]
    return (
        f"Over {counted(len(hours), 'hour')} cleared again, what load pays for energy goes "
        f"{moved(hours, 'load_payment')}."
        + (f" The make-whole payments that change go {moved(made_whole, 'make_whole')}." if len(made_whole) else "")
    )


def reuse_in_words(summary: dict[str, Any]) -> list[str]:
    """Nothing for a run that took nothing from another."""
    return (
        [f"Whatever the changed inputs cannot move was taken from run {summary[REUSED]}."] if REUSED in summary else []
    )


def outcome_in_words(summary: dict[str, Any], counts: pd.DataFrame) -> list[str]:
    """A run's headline figures, and what could not be tested, as sentences."""
    said = []
    if summary["hours"]:
        said.append(f"{counted(summary['hours'], 'hour')} cleared, at an offered cost of {dollars(summary['cost'])}.")
    if "replication_median_error" in summary:
        said.append(f"The median distance from published prices is ${summary['replication_median_error']:,.2f}.")
    if summary["rulebook"] != "dispatch":
        found = counted(summary["reliable_findings"], "reliable finding")
        if not summary["findings"]:
            found = "No findings"
        if "admitted_findings" in summary:
            found += f" and {summary['admitted_findings']:,} admitted"
        if summary["episodes"]:
            found += f" in {counted(summary['episodes'], 'episode')}"
        if summary["cost_to_load"]:
            found += f", at a cost to load of {dollars(summary['cost_to_load'], 0)}"
        if summary["unreliable_findings"]:
            found += f"; {summary['unreliable_findings']:,} more cannot be relied on"
        said.append(found + ".")
    for outcome, test, reason, count in counts[["outcome", "test", "reason", "count"]].to_numpy():
        if outcome == UNTESTABLE:
            said.append(f"{test} could not be applied {counted(count, 'time')}. {reason}.")
    return said
