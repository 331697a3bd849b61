"""NYISO's start-up bids and its minimum generation bids, which come in two reports, as whole commitment offers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.arrays import Ints
from engine.market.time_axis import local_times
from storage.readers.joining.kept_tables import KeptTables
from storage.readers.operators.common import NYISO
from storage.readers.rows import Rows

_STARTS = ["startup_cold", "startup_intermediate", "startup_hot"]
_BID = ["resource", "stage", "time"]
_UNDATED = 0
_STARTUPS, _MINIMUMS, _MONTHS = "start-up bids", "minimum generation bids", "months of minimum generation bids"


def with_whole_commitments(parts: Sequence[Rows], kept: KeptTables) -> list[Rows]:
    """The case keeps both halves, so they may come in either order. A start whose cost is not known is not free, so
    a minimum generation bid alone gives no row."""
    starts = [part for part in parts if part.half and (part.frame["stage"] == "").all()]
    minimums = [part for part in parts if part.half and (part.frame["stage"] != "").all()]
    whole = [part for part in parts if not part.half] + starts
    if not (starts or minimums):
        return whole
    # The part that brought news of each month.
    fresh: dict[int, Rows] = {}
    for part in starts:
        rows = part.frame.assign(month=_months(part)).drop_duplicates(["month", "resource"])
        kept.updated(_STARTUPS, rows[["month", "resource", *_STARTS]], ["month", "resource"])
        served = rows if rows["month"].all() else kept.now(_MONTHS).reindex(columns=["month"])
        fresh |= dict.fromkeys(map(int, served["month"]), part)
    for part in minimums:
        for month in np.unique(months := _months(part)).tolist():
            rows = part.frame.loc[months == month, [*_BID, "min_gen_cost", "no_load", "startup_cold"]]
            kept.updated(f"{_MINIMUMS} {month}", rows, _BID)
            kept.updated(_MONTHS, pd.DataFrame({"month": [month]}), ["month"])
            fresh[month] = part
    joined = (_joined(month, part, kept) for month, part in fresh.items())
    return whole + [part for part in joined if part and len(part.frame)]


def _months(part: Rows) -> Ints:
    """Each row's, as in 201912."""
    codes, times = pd.factorize(part.frame["time"], use_na_sentinel=False)
    local = local_times(np.asarray(times), NYISO.timezone)
    return np.nan_to_num(local.year * 100 + local.month, nan=_UNDATED).astype(np.int64)[codes]


def _joined(month: int, source: Rows, kept: KeptTables) -> Rows | None:
    bids, starts = kept.now(f"{_MINIMUMS} {month}"), kept.now(_STARTUPS)
    if bids.empty or starts.empty:
        return None
    starts = starts[starts["month"].isin((_UNDATED, month))].drop_duplicates("resource", keep="last")
    rows = bids.rename(columns={"startup_cold": "waived"}).merge(starts, on="resource")
    rows.loc[rows["waived"] == 0, _STARTS] = 0.0
    lines = rows["resource"].map(source.frame.groupby("resource")["line"].min()).fillna(0).to_numpy(dtype=np.int64)
    return Rows.of(source.table, rows, source.origins[0], lines)
