"""Why a finding stands: its tests, its counterfactuals and its gains, gathered from a run's tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.formatting import is_among
from engine.market.time_axis import HOUR
from engine.parameters import CAPACITY, WATER
from engine.results.evidence import counterfactuals_of, rows_behind
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import selected_finding


def bearing_on(view: RunView, finding: "pd.Series[Any] | None", rows: pd.DataFrame) -> pd.DataFrame:
    """Those of the rows on which a finding rests. With no finding, they all bear."""
    return rows_behind(finding, rows, view.run.rulebook) if finding is not None and view.run.rulebook else rows


@dataclass(frozen=True)
class Evidence:
    """For one participant's hour. With no finding there, it holds whatever tests the run kept."""

    finding: "pd.Series[Any] | None"
    tests: pd.DataFrame
    counterfactuals: list[pd.DataFrame]
    """The hours of each. The first gave the finding's figures, and the `gains`."""
    gains: pd.DataFrame
    outages: pd.DataFrame
    factors: pd.DataFrame
    payments: pd.DataFrame
    """The day of the finding's resources, before and after mitigation."""

    @classmethod
    def of(cls, view: RunView, selection: Selection) -> "Evidence":
        finding = selected_finding(view, selection)
        start = selection.time if finding is None else int(finding["time"])
        end = start + HOUR * (1 if finding is None else int(finding["hours"]))

        def own(table: str, *span: float) -> pd.DataFrame:
            rows = view.table(table, *span)
            rows = rows[rows["participant"] == selection.participant]
            return bearing_on(view, finding, rows) if "test" in rows else rows

        specs = view.run.rulebook.tests if view.run.rulebook else {}
        tests, steps, gains = (own(name, start, end) for name in ("tests", "counterfactuals", "gains"))
        keys = list(dict.fromkeys(steps["counterfactual"])) if finding is None else counterfactuals_of(finding)
        # A day's tests are stored at its first hour.
        tests, gains = (rows[rows["time"] < start + HOUR] for rows in (tests, gains))
        outages, factors, payments = map(own, ("outages", "water_factors", "mitigation_payments"))
        named = [name for name in payments["resource"] if finding is not None and is_among(name, finding["resources"])]
        subjects, day = {specs[test].subject for test in tests["test"]}, view.day(start).isoformat()
        return cls(
            finding,
            tests.sort_values("test", key=lambda names: names.map(list(specs).index), kind="stable"),
            [steps[steps["counterfactual"] == key] for key in keys],
            gains[gains["counterfactual"].isin(keys[:1]) | (finding is None)],
            outages[(outages["start"] < end) & (outages["end"] > start) & (CAPACITY in subjects)],
            factors[(factors["date"] == day) & (WATER in subjects)],
            payments[(payments["date"] == day) & payments["resource"].isin(named)],
        )
