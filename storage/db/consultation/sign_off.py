"""What a reviewer signs: each of an episode's findings, with the figures on which a decision would rest."""

import math
from typing import Any

import pandas as pd

SIGN_OFF, WITHDRAW_SIGN_OFF = "sign_off", "withdraw_sign_off"
SIGNED, LAPSED = "signed", "lapsed"
_FACTS = ["resources", "kind", "reliable", "admitted"]
_FIGURES = ["price", "competitive_price", "impact", "profit_gain", "cost_to_load"]
_HALF_A_CENT = 0.005

Signed = dict[str, dict[str, Any]]
"""By each finding's lasting key. An unknown figure is None."""


def signed(findings: pd.DataFrame) -> Signed:
    rows = findings.set_index("lasting")[[*_FACTS, *_FIGURES]].astype(object)
    return {str(key): dict(row) for key, row in rows.where(rows.notna(), None).iterrows()}


def holds(then: Signed, findings: pd.DataFrame) -> bool:
    """Whether these are still the findings that were signed."""
    now = signed(findings)
    return now.keys() == then.keys() and all(
        _same(value, then[key].get(name)) for key, row in now.items() for name, value in row.items()
    )


def _same(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, abs_tol=_HALF_A_CENT)
    return one == other
