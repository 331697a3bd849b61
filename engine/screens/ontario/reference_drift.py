"""A warning where accepted offers have carried a reference price away from cost (Ontario framework, 3.1.2)."""

import numpy as np
import pandas as pd

from engine.arrays import Bools, ratio
from engine.formatting import first_few
from engine.references.history import TIMES_OF_DAY
from engine.references.levels import ACCEPTED_OFFER
from engine.results.recorder import ResultRecorder
from engine.screens.ontario.cost_benchmarks import Benchmarks
from engine.tolerance import exceeds, raised


def review(benchmarks: Benchmarks, days: Bools, units: Bools, report: ResultRecorder) -> None:
    """On the given days, compare the given units' reference prices with the higher of their MC and AIC."""
    references, rules = benchmarks.references, benchmarks.rules
    market, bands = references.market, references.bands
    first = np.unique(market.clock.day * len(TIMES_OF_DAY) + references.time_of_day, return_index=True)[1]
    chosen = np.zeros(market.costs.known.shape, dtype=bool)
    chosen[first[days[market.clock.day[first]]]] = units
    marks = benchmarks.of_units(chosen & market.costs.known)
    cost = np.maximum(marks.marginal, marks.average)
    limit = np.maximum(raised(cost, rules.number("drift.percent"), np.inf), cost + rules.number("drift.amount"))
    may = references.accepted_at_most(marks.period, marks.band) > limit
    marks, cost, limit = benchmarks.of(marks.period[may], marks.band[may]), cost[may], limit[may]
    level = marks.levels.level
    crept = (marks.levels.method == ACCEPTED_OFFER) & exceeds(level, limit)
    if not crept.any():
        return
    rows = pd.DataFrame(
        {
            "date": market.clock.dates[market.clock.day[marks.period]],
            "participant": market.resources.portfolio[marks.resource],
            "resource": market.resources.names[marks.resource],
            "period": np.array(TIMES_OF_DAY)[references.time_of_day[marks.period]],
            "from_mw": bands.lower[marks.band],
            "to_mw": bands.upper[marks.band],
            "level": level,
            "cost": cost,
            "excess": 100 * ratio(level - cost, np.abs(cost)),
        }
    )[crept]
    # One row tells of a unit's whole drifted range, with the figures of the band that is furthest from cost.
    unit = rows.groupby(["date", "resource", "period"])
    rows = rows.assign(from_mw=unit["from_mw"].transform("min"), to_mw=unit["to_mw"].transform("max"))
    rows = rows.loc[(rows["level"] - rows["cost"]).groupby(unit.ngroup()).idxmax()]
    report.add("reference_drift", rows)


def note(drifted: pd.DataFrame, report: ResultRecorder) -> None:
    if len(names := drifted["resource"].unique()):
        listed = first_few(names, 5, "; ")
        report.note(
            f"Reference prices have crept well above cost for {listed}. The conduct test cannot see offers that rise "
            "slowly: review them in the table of reference drift."
        )
