"""Which of a run's rows a finding rests on."""

from typing import Any

import pandas as pd

from engine.parameters import Rulebook


def counterfactuals_of(finding: Any) -> list[str]:
    """The keys of a finding's counterfactuals. The first gave its figures."""
    return str(finding["counterfactuals"]).split("; ")


def rows_behind(finding: Any, rows: pd.DataFrame, rules: Rulebook) -> pd.DataFrame:
    """Of its hours' `tests`, `counterfactuals`, `competitive_offers` or `gains`, its participant's that bear on it.

    In a run by version 0.2.0 every counterfactual's key is empty, and the test alone tells them apart.
    """
    wanted = rows["test"].isin(["", *rules.tests_behind(finding["kind"])])
    if "counterfactual" in rows:
        wanted &= rows["counterfactual"].isin(counterfactuals_of(finding))
    wanted &= rows["participant"] == finding["participant"]
    own: pd.DataFrame = rows[wanted]
    return own
