"""How far past its threshold each test behind a finding is."""

import numpy as np
import pandas as pd

from engine.analysis.tables import ANALYSIS_TABLES
from engine.arrays import ratio
from engine.currency import Currency
from engine.market.time_axis import hour_starts
from engine.parameters import Rulebook
from engine.results.tables import TRIGGERED


def margins(findings: pd.DataFrame, tests: pd.DataFrame, rules: Rulebook, currency: Currency) -> pd.DataFrame:
    """A margin is a distance, whichever way its test faces. It has no percentage where the threshold is zero."""
    triggered = tests[tests["outcome"] == TRIGGERED]
    hour = hour_starts(triggered["time"], findings["time"].min())
    found = findings[["time", "participant", "kind", "key"]].rename(columns={"time": "hour"})
    rows = found.merge(triggered.assign(hour=hour))
    behind = [test in rules.tests_behind(kind) for test, kind in rows[["test", "kind"]].to_numpy()]
    rows, order = rows[np.array(behind, dtype=bool)], list(rules.tests)
    rows = rows.assign(place=rows["test"].map(order.index)).sort_values(
        ["hour", "participant", "kind", "place", "time"]
    )
    margin = (rows["value"] - rows["threshold"]).abs().to_numpy()
    rows = rows.assign(
        margin=margin,
        margin_percent=100 * ratio(margin, rows["threshold"].abs().to_numpy()),
        unit=rows["test"].map(lambda test: currency.unit(rules.tests[test].unit)),
    )
    return ANALYSIS_TABLES["margins"].frame(rows[list(ANALYSIS_TABLES["margins"].columns)])
