"""A run that takes from an earlier one whatever a change to some participants' own tables cannot move."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.market.inputs import Inputs
from engine.progress import Progress, portion
from engine.results import Result, summary_table
from engine.run.conclusion import concluded
from engine.run.request import Request
from engine.run.spread import Cores, walk_on_cores
from engine.run.touched import Touched
from engine.run.walk import Leg
from engine.screens import episodes
from engine.screens.as_offered import of_findings
from engine.screens.report import Report
from engine.screens.screening import Screening

_CONCLUSIONS = ("summary", "notes", "funnel", "counts", "episodes", "persistence", "structure_summary")
_OF_THE_MARKET = ("structure",)
"""Everyone's costs enter these, so their hours are taken afresh whoever is touched."""
_OF_EACH = (
    *("tests", "counts_by_month", "findings", "references", "counterfactuals", "competitive_offers", "gains"),
    *("outages", "reference_drift", "structure_by_participant"),
)
"""Each row of these rests on its own portfolio's costs and no other's. No cost enters any other table."""


def run_again(
    inputs: Inputs,
    request: Request,
    earlier: Result,
    changed: Mapping[str, pd.DataFrame],
    progress: Progress,
    cores: Cores,
) -> Result:
    """`earlier` is what the same settled request gave before the `changed` rows of its rulebook's `own_tables`."""
    rules, zone = request.rulebook, inputs.settings.timezone
    assert rules and request.first and request.last
    touched = Touched.by(changed, inputs, earlier["outages"], request.first, request.last)
    if touched.first > touched.last:
        return earlier
    leg = replace(Leg.of(inputs, request, touched.first, touched.last), only=touched.portfolios)
    prices = earlier["hours"].set_index("time")["price"]
    screening, walked = walk_on_cores(inputs, leg, cores, portion(progress, 0, 0.9), prices=prices)
    assert screening

    progress(0.9, "Summing up")
    report, fresh = Report(rules.tests, timezone=zone), walked.report.result()
    report.blocks = earlier.blocks
    for name in (name for name in {**earlier.tables, **fresh.tables} if name not in _CONCLUSIONS):
        rows = earlier[name]
        if name in (*_OF_EACH, *_OF_THE_MARKET):
            rows = _spliced(name, rows, fresh[name], touched, zone)
        report.add(name, rows.assign(competitive_price=np.nan) if name == "hours" else rows)
    _carry_over_remarks(earlier, screening, report)
    result = concluded(report, screening, inputs)
    result.tables["summary"] = summary_table(dict(earlier["summary"].to_numpy()) | of_findings(result))
    return result


def reusable_after(request: Request) -> tuple[str, ...]:
    """The input tables that may have changed since a run, for the same request to reuse it."""
    return rulebooks.screening(request.rulebook).own_tables if request.rulebook and not request.commit else ()


def _spliced(name: str, old: pd.DataFrame, new: pd.DataFrame, touched: Touched, timezone: str) -> pd.DataFrame:
    """In an order that the report's own sorting turns into that of a whole run."""

    def theirs(rows: pd.DataFrame) -> "pd.Series[bool]":
        if name in _OF_THE_MARKET:
            return pd.Series(True, rows.index)
        if "participant" in rows:
            return rows["participant"].isin(touched.portfolios)
        return rows["resource"].isin(touched.resources)

    if when := next((column for column in ("date", "month") if column in old), None):
        first, last = (day.isoformat()[: 7 if when == "month" else 10] for day in (touched.first, touched.last))
        before, after = old[when] < first, old[when] > last
    else:
        start, end = touched.times(timezone)
        before = old["time"] < start if "time" in old else old["end"] <= start
        after = old["time" if "time" in old else "start"] >= end
    rows = pd.concat([old[before | (~theirs(old) & ~after)], new[theirs(new)], old[after]], ignore_index=True)
    if name != "references":
        return rows
    # In each hour the imports' levels come before the generators'.
    order = rows.assign(later=rows["method"] != "import_index").sort_values(["later", "resource"], kind="stable")
    return rows.loc[order.index]


def _carry_over_remarks(earlier: Result, screening: Screening, report: Report) -> None:
    """The notes and the funnel's steps that the days gave. Those that the period's end gave are made anew."""
    ending = Report(screening.rules.tests)
    screening.finish(earlier, ending)
    ended = ending.result()
    concluding = {*ended["notes"]["note"], *episodes.habits(earlier["persistence"])}
    for note in earlier["notes"]["note"]:
        if note not in concluding:
            report.note(note)
    last_steps = set(zip(ended["funnel"]["track"], ended["funnel"]["step"], strict=True))
    for track, step, count, unit in earlier["funnel"].to_numpy():
        if (track, step) not in last_steps:
            report.funnel(track, unit, **{step: int(count)})
