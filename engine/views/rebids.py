"""A resource's successive offers, with when each was made and why."""

import numpy as np
import pandas as pd

from engine.market.source import Source
from engine.market.tables import CHARGE
from engine.market.time_axis import HOUR

_LOOK_BACK = 24 * HOUR
_SUBMISSION = ["submitted_at", "product"]


def before(source: Source, resource: str, time: int, stage: str, price: float) -> pd.DataFrame:
    """Its submissions for the period at `time` and for the 24 hours before, the latest first.

    `mw` is what stood at or below `price` for that period after each one, and `change` is what that one moved.
    """

    def own(table: str, since: int) -> pd.DataFrame:
        rows = source.rows(table, time - since, time + 1)
        rows = rows[(rows["resource"] == resource) & rows["stage"].isin(["", stage])]
        return rows.assign(covers=~(rows["time"] + 60 * rows["minutes"] <= time))

    offers, limits = own("offers", _LOOK_BACK), own("availability", HOUR)
    offers = offers[offers["product"].isin(["energy", CHARGE]) & offers["submitted_at"].notna()]
    offers = offers.astype({"product": "str", "reason": "str"})
    made = offers.groupby(_SUBMISSION, as_index=False).agg(reason=("reason", "max"))

    now = offers[offers["covers"]]
    counts = now["submitted_at"] == now.groupby("product")["submitted_at"].transform("max")
    # Availability is known only as it finally stood.
    available = limits["available_mw"][limits["covers"]].max()
    top = np.fmin(now["mw"], np.where(counts & (now["product"] != CHARGE), available, np.inf))
    curves = now.assign(top=top, in_force=counts)
    width = curves["top"] - curves.groupby([*_SUBMISSION, "minutes", "stage"], observed=True)["top"].shift(fill_value=0)
    curves = curves.assign(mw=width.where(now["price"] <= price, 0.0))
    made = made.join(curves.groupby(_SUBMISSION).agg(mw=("mw", "sum"), in_force=("in_force", "any")), _SUBMISSION)
    made = made.assign(mw=made.groupby("product")["mw"].ffill(), in_force=made["in_force"].eq(True))
    return made.assign(change=made.groupby("product")["mw"].diff())[::-1].reset_index(drop=True)
