"""Why a finding stands: its tests, both steps of its counterfactual and its gains, gathered from a run's tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.market.time_axis import HOUR
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import lists, selected_finding


def bearing_on(view: RunView, finding: "pd.Series[Any] | None", rows: pd.DataFrame) -> pd.DataFrame:
    """The rows less those of tests that the rulebook keeps for other kinds of finding."""
    if finding is None or not view.run.rulebook or "test" not in rows:
        return rows
    return rows[rows["test"].isin(list(view.run.rulebook.tests_behind(finding["kind"])))]


@dataclass(frozen=True)
class Evidence:
    """For one participant's hour. With no finding there, it holds whatever tests the run kept."""

    finding: "pd.Series[Any] | None"
    tests: pd.DataFrame
    steps: pd.DataFrame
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

        def own(rows: pd.DataFrame) -> pd.DataFrame:
            return bearing_on(view, finding, rows[rows["participant"].isin([selection.participant, ""])])

        tests = own(view.of_hour("tests", start))
        order = list(view.run.rulebook.tests) if view.run.rulebook else []
        outages, factors = own(view.table("outages")), own(view.table("water_factors"))
        payments = own(view.table("mitigation_payments"))
        named = [
            name for name in set(payments["resource"]) if finding is not None and lists(finding["resources"], name)
        ]
        applied = set(tests["test"])
        return cls(
            finding,
            tests.sort_values("test", key=lambda names: names.map(order.index), kind="stable"),
            own(view.table("counterfactuals", start, end)),
            own(view.of_hour("gains", start)),
            outages[(outages["start"] < end) & (outages["end"] > start) & ("conduct.physical" in applied)],
            factors[(factors["date"] == view.day(start).isoformat()) & ("conduct.water" in applied)],
            payments[(payments["date"] == view.day(start).isoformat()) & payments["resource"].isin(named)],
        )
