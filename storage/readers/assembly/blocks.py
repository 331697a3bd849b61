"""Curves given as the sizes of their blocks become running totals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.market.tables import CHARGE
from storage.db.group_keys import ranks
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.rows import Rows


def added_up(rows: Rows, resources: pd.DataFrame, report: ImportDiagnostics) -> Rows:
    """Blocks are stacked from the cheapest; those of a bid, from the dearest."""
    frame = rows.frame
    buyers = resources["resource"][resources["kind"].isin(["export", "load"])]
    bids = frame["resource"].isin(buyers) & (frame["product"] == "energy") | (frame["product"] == CHARGE)
    curve = ranks(frame, [*rows.table.key, "piece"])
    again = frame[["price", "mw"]].assign(curve=curve).duplicated() & (frame["mw"] > 0)
    if again.any():
        report.note(
            f"Some blocks have the price and size of another in their curve, and were added to it (for example "
            f"{rows.where(int(again.to_numpy().argmax()))}). If those rows are mere repeats, delete them."
        )
    order = np.lexsort((np.where(bids, -frame["price"], frame["price"]), curve))
    frame, curve = rows.take(order).frame, curve[order]
    totals = frame["mw"].groupby(curve).cumsum().round(6)
    # An empty block adds nothing, but a curve of nothing else must stay, to say that nothing is offered.
    nothing = (totals.groupby(curve).transform("max") == 0) & ~pd.Series(curve).duplicated()
    return replace(rows, frame=frame.assign(mw=totals)[(frame["mw"] > 0) | nothing].reset_index(drop=True))
