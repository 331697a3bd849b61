"""Why a finding stands: its tests, both steps of its counterfactual and its gains, gathered from a run's tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.market.clock import HOUR
from gui.model.run_view import RunView
from gui.model.selection import Selection
from gui.model.workspace import selected_finding

_ONTARIO_TESTS = ("conduct.economic", "conduct.physical", "impact", "profit")
_TESTS_OF_KIND = {
    "economic_withholding": _ONTARIO_TESTS,
    "pricing_up": _ONTARIO_TESTS,
    "physical_withholding": _ONTARIO_TESTS,
    "import_pricing": ("conduct.import", "impact.import", "profit.import"),
    "water_allocation": ("conduct.water", "impact.water", "profit.water"),
}


def tests_behind(kind: str) -> tuple[str, ...]:
    """The tests of an ex-ante rulebook are named after its kinds of finding."""
    return _TESTS_OF_KIND.get(kind, ("pivotal", "pivotal.tps", f"conduct.{kind}", f"impact.{kind}"))


@dataclass(frozen=True)
class Evidence:
    """For one participant's hour. With no finding there, it holds whatever tests the run kept."""

    finding: "pd.Series[Any] | None"
    tests: pd.DataFrame
    steps: pd.DataFrame
    gains: pd.DataFrame
    outages: pd.DataFrame
    factors: pd.DataFrame

    @classmethod
    def of(cls, view: RunView, selection: Selection) -> "Evidence":
        finding = selected_finding(view, selection)
        start = selection.time if finding is None else int(finding["time"])
        end = start + HOUR * (1 if finding is None else int(finding["hours"]))

        def own(rows: pd.DataFrame) -> pd.DataFrame:
            mine = rows[rows["participant"] == selection.participant]
            return (
                mine
                if finding is None or "test" not in rows
                else mine[mine["test"].isin(tests_behind(finding["kind"]))]
            )

        tests = own(view.of_hour("tests", start))
        order = list(view.run.rulebook.tests) if view.run.rulebook else []
        outages, factors = own(view.table("outages")), own(view.table("water_factors"))
        applied = set(tests["test"])
        return cls(
            finding,
            tests.sort_values("test", key=lambda names: names.map(order.index), kind="stable"),
            own(view.table("counterfactuals", start, end)),
            own(view.of_hour("gains", start)),
            outages[(outages["start"] < end) & (outages["end"] > start) & ("conduct.physical" in applied)],
            factors[(factors["date"] == view.day(start).isoformat()) & ("conduct.water" in applied)],
        )
